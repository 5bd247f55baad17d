"""A formula's values as a graph, in which each is computed in the outermost loop that it allows.

In `w += eta * reward * post * pre`, the product `eta * reward` is computed once for the layer, its
product with `post` once for each neuron, and only the rest for each synapse. Nothing is reordered,
so the bits are those of computing it all for each synapse.
"""

import copy
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self

from evoplastic.networks.layered.compiler.memory import Axes, Grid, Place, Storage
from evoplastic.numerics.lanes import Floats
from evoplastic.numerics.traced_control import loop

_serial_numbers = itertools.count()


@dataclass(frozen=True, eq=False)
class Term:
    """One value of a formula."""

    emit: Callable[..., Floats]
    """Takes a `Place` and the operands' values, and emits the code for this value."""
    axes: Axes = Axes.NONE
    operands: tuple["Term", ...] = ()
    is_constant: bool = False
    """Whether it stays the same for life, as what follows from genes and numbers does."""
    is_costly: bool = False
    """Whether computing it takes a division, or a function such as exp."""
    storage: Storage | None = None
    """Where it is, if it is simply loaded."""
    serial_number: int = field(default_factory=lambda: next(_serial_numbers))
    """Larger than those of its operands."""

    @classmethod
    def stored_in(cls, storage: Storage, is_constant: bool = False) -> Self:
        """Return the term whose value is loaded from memory."""
        return cls(storage.load, storage.axes, is_constant=is_constant, storage=storage)


class Scope:
    """The inside of some loops, which holds the values of all terms that are fixed there.

    These are computed as it is entered, so what is stored afterwards does not change them.
    """

    def __init__(self, grid: Grid, results: Iterable[Term]) -> None:
        self.grid = grid
        self.place = Place()
        self.axes = Axes.NONE

        self._terms = _in_order(results)
        self._values: dict[Term, Floats] = {}
        self._evaluate()

    def __getitem__(self, term: Term) -> Floats:
        return self._values[term]

    def along(self, axis: Axes) -> Iterator["Scope"]:
        """Emit a loop over the rows of neurons or over the sources, and yield its inside."""
        for index in loop(self.grid.rows if axis is Axes.POST else self.grid.sources):
            inner = copy.copy(self)
            inner.axes = self.axes | axis
            inner._values = dict(self._values)

            if axis is Axes.POST:
                inner.place = self.place._replace(row=index)
            else:
                inner.place = self.place._replace(source=index)

            inner._evaluate()
            yield inner

    def over(self, axes: Axes) -> Iterator["Scope"]:
        """Emit a loop for each of some axes, and yield the innermost scope."""
        rows = self.along(Axes.POST) if Axes.POST in axes else [self]
        for row in rows:
            yield from row.along(Axes.PRE) if Axes.PRE in axes else [row]

    def _evaluate(self) -> None:
        for term in self._terms:
            if term.axes in self.axes and term not in self._values:
                operands = [self._values[operand] for operand in term.operands]
                self._values[term] = term.emit(self.place, *operands)


def fill(storage: Storage, term: Term) -> None:
    """Emit the loops that compute a term and store it."""
    for scope in Scope(storage.grid, [term]).over(storage.axes):
        storage.store(scope.place, scope[term])


def _in_order(results: Iterable[Term]) -> list[Term]:
    """Return some terms with all that they need, each after its operands."""
    # Not by recursion, since a chain of statements may be deeper than Python's stack.
    needed = set(results)
    unvisited = list(needed)
    while unvisited:
        new_operands = set(unvisited.pop().operands) - needed
        needed |= new_operands
        unvisited += new_operands

    return sorted(needed, key=lambda term: term.serial_number)
