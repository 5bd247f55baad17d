"""Where an individual of a user's own loop comes from.

A log marks each individual that it records. DEAP clones by `deepcopy`, so an offspring carries the
mark of its first parent, and operators add what they do to it.
"""

from typing import NamedTuple, Self

from evoplastic.agents.encoding import Operator
from evoplastic.search.offspring import NO_PARENT

# A name that none of a user's own attributes is likely to have.
_ATTRIBUTE = "_evoplastic_descent"


class Descent(NamedTuple):
    """An individual's mark."""

    log: str
    """Tells the log that made the mark from any other."""
    parent: int
    """The id under which the individual, or the one that it is a clone of, was last recorded."""
    genes_hash: int
    """A hash of the genes that were recorded."""
    mate: int = NO_PARENT
    operators: int = 0
    """The bits of the operators that have been applied since."""

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # It never changes, so clones can share it.


def descent_of(individual: object) -> Descent | None:
    """An individual's mark, or None if no log has recorded it or an ancestor."""
    return getattr(individual, _ATTRIBUTE, None)


def mark(individual: object, descent: Descent) -> None:
    """Give an individual a mark, in place of any that it has."""
    setattr(individual, _ATTRIBUTE, descent)


def note_mutation(individual: object, before: Descent | None, operators: int) -> None:
    """Add some operators' bits to the mark that an individual had before them, if it had one."""
    if before is not None:
        log, parent, genes_hash, mate, earlier_operators = before
        mark(individual, Descent(log, parent, genes_hash, mate, earlier_operators | operators))


def note_crossover(child: object, own: Descent | None, mate: Descent | None) -> None:
    """Mark a child of two individuals with these marks."""
    if own is None:
        return

    mate_id = NO_PARENT
    if mate is not None and mate.log == own.log:
        mate_id = mate.parent
    mark(child, own._replace(mate=mate_id, operators=own.operators | Operator.CROSSOVER.value))


def note_pair(first: object, second: object) -> None:
    """Mark two individuals that have been crossed in place."""
    first_descent = descent_of(first)
    second_descent = descent_of(second)
    note_crossover(first, first_descent, second_descent)
    note_crossover(second, second_descent, first_descent)
