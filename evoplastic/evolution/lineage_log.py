"""Let a user's own DEAP loop write the log that `run` writes."""

import atexit
import contextlib
import functools
import uuid
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
from deap import base

from evoplastic.agents.encoding import Operator
from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path
from evoplastic.common.tables import Array
from evoplastic.evolution.fitness_function import FitnessFunction, unwrap
from evoplastic.evolution.log_writer import LogWriter
from evoplastic.search.descent import Descent, descent_of, mark, note_crossover, note_mutation
from evoplastic.search.offspring import Offspring
from evoplastic.search.selection import objective
from evoplastic.search.sequences import Genes
from evoplastic.store.folder import Folder


class LineageLog:
    """The HDF5 log of a DEAP loop of your own, which `inspect`, `replay` and `report` open.

    Call `record` with each evaluated generation, or give the log to one of DEAP's algorithms as its
    `stats`. When the `with` block ends, a champion is chosen and tested, as in `run`. After an
    exception, the generations so far are kept as an unfinished run.

    An individual's first parent is the one that it was cloned from. To learn of mates and
    mutations, the log wraps the toolbox's `mate` and `mutate` while it is open.

    Args:
        toolbox: What `evoplastic.toolbox` returned, or a toolbox of your own in which its
            `evaluate` or its `genome` is registered.
        out: The output folder, which must not hold a run yet.

    Example:
        >>> from deap import algorithms
        >>> box = evoplastic.toolbox("single-tmaze")
        >>> population = box.population(20)
        >>> with evoplastic.LineageLog(box, "mine") as log:
        ...     _ = algorithms.eaSimple(population, box, 0.1, 1.0, 3, stats=log, verbose=False)
        >>> evoplastic.load_runs("mine")
        [<Run run-000: finished, 4 generations>]
    """

    def __init__(self, toolbox: base.Toolbox, out: FileName) -> None:
        self.fields = ["best", "mean", "sd", "worst"]
        """The statistics that `record` returns. DEAP's algorithms print these."""

        self._fitness = _fitness_function_of(toolbox)
        self._token = uuid.uuid4().hex
        self._folder = Folder(user_path(out))
        self._writer: LogWriter | None = None
        self._is_open = True

        self._folder.check_unused()
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._folder.writing())
            # Another process may have used the folder before we held its lock.
            self._folder.check_unused()

            _wrap(toolbox, "mate", _watched_mate, stack)
            _wrap(toolbox, "mutate", _watched_mutate, stack)
            self._cleanup = stack.pop_all()

        # A script that forgets to close its log still keeps every generation.
        atexit.register(self._abandon)

    def record(self, population: Iterable[Genes]) -> dict[str, float]:
        """Add a generation, and return the `best`, `mean`, `sd` and `worst` of its fitness.

        Args:
            population: Evaluated individuals, equally many in each generation. Their first
                objective is logged, times its weight.
        """
        individuals = list(population)
        if not self._is_open:
            raise UserError(f"The log in {self._folder.path} is closed. Record within its block.")
        self._check_size(len(individuals))

        fitness = _fitness_of(individuals)
        genomes = self._fitness.genomes(individuals)
        hashes = [hash(genome.tobytes()) for genome in genomes]
        offspring = self._pedigree(individuals, genomes, hashes)

        if self._writer is None:
            self._writer = LogWriter(self._fitness, self._folder, len(individuals))
        ids, statistics = self._writer.add(offspring, fitness)

        for individual, new_id, genes_hash in zip(individuals, ids.tolist(), hashes, strict=True):
            mark(individual, Descent(self._token, new_id, genes_hash))
        return {name: statistics[name] for name in self.fields}

    def compile(self, population: Iterable[Genes]) -> dict[str, float]:
        """The same as `record`. DEAP's algorithms call their `stats` by this name.

        Args:
            population: Evaluated individuals.
        """
        return self.record(population)

    def close(self) -> None:
        """Choose and test the champion, and finish the log. A `with` block ends with this."""
        try:
            if self._is_open and self._writer is not None:
                self._writer.finish()
        finally:
            self._abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._abandon()

    def _abandon(self) -> None:
        """Commit what is still in memory, and release the folder and the toolbox."""
        if not self._is_open:
            return
        self._is_open = False
        atexit.unregister(self._abandon)

        with self._cleanup:
            if self._writer is not None:
                self._writer.commit()

    def _check_size(self, size: int) -> None:
        if size < 2:
            raise UserError(f"A logged generation needs at least 2 individuals, not {size}.")
        if self._writer is not None and size != self._writer.size:
            raise UserError(
                f"Every generation of a log has the size of the first, {self._writer.size}, and "
                f"this one has {size}. With eaMuPlusLambda or eaMuCommaLambda, start from mu "
                "individuals."
            )

    def _pedigree(self, individuals: list[Genes], genomes: Array, hashes: list[int]) -> Offspring:
        """Read each individual's parents and operators from its mark."""
        offspring = Offspring.without_parents(genomes)

        for position, individual in enumerate(individuals):
            descent = descent_of(individual)
            if descent is None or descent.log != self._token:
                continue

            operators = descent.operators
            if not operators & Operator.CROSSOVER.value and descent.genes_hash == hashes[position]:
                operators = Operator.ELITE.value
            elif not operators:  # Something that the log did not see has changed its genes.
                operators = Operator.MUTATION.value

            offspring.parents[position] = (descent.parent, descent.mate)
            offspring.operators[position] = operators
        return offspring


def _fitness_function_of(toolbox: base.Toolbox) -> FitnessFunction:
    for name in ("evaluate", "genome"):
        if hasattr(toolbox, name):
            method, _ = unwrap(getattr(toolbox, name))
            owner = getattr(method, "__self__", None)
            if isinstance(owner, FitnessFunction):
                return owner

    raise UserError(
        "A log needs to know the experiment, and this toolbox does not say. Give it one from "
        '`box = evoplastic.toolbox(...)`, or add `toolbox.register("genome", box.genome)` to yours.'
    )


def _fitness_of(individuals: list[Genes]) -> Array:
    for position, individual in enumerate(individuals):
        if not hasattr(individual, "fitness") or not individual.fitness.valid:
            raise UserError(f"Individual {position} has no fitness. Evaluate before you record.")

    fitness = np.array([objective(individual) for individual in individuals], np.float64)
    if not np.isfinite(fitness).all():
        raise UserError("A fitness is NaN or infinite. Give such individuals a low, finite one.")
    return fitness


def _wrap(
    toolbox: base.Toolbox, name: str, watcher: Callable[..., Any], stack: contextlib.ExitStack
) -> None:
    """Let `watcher` call one of a toolbox's operators, until `stack` closes."""
    if not hasattr(toolbox, name):
        return

    operator = getattr(toolbox, name)
    watched = functools.partial(watcher, operator)
    setattr(toolbox, name, watched)

    def restore() -> None:
        if getattr(toolbox, name, None) is watched:  # The loop may have registered another since.
            setattr(toolbox, name, operator)

    stack.callback(restore)


def _watched_mate(
    mate: Callable[..., Any], first: Genes, second: Genes, /, *arguments: Any, **keywords: Any
) -> Any:
    first_descent = descent_of(first)
    second_descent = descent_of(second)
    children = mate(first, second, *arguments, **keywords)

    # DEAP's algorithms need the children back, but a user's loop may rely on changes in place.
    first_child, second_child = children or (first, second)
    note_crossover(first_child, first_descent, second_descent)
    note_crossover(second_child, second_descent, first_descent)
    return children


def _watched_mutate(
    mutate: Callable[..., Any], individual: Genes, /, *arguments: Any, **keywords: Any
) -> Any:
    before = descent_of(individual)
    result = mutate(individual, *arguments, **keywords)
    mutant = result[0] if isinstance(result, tuple) else individual

    # Our own operators have already said what they did, which may be more or less than this.
    after = descent_of(mutant)
    if after is before or after is None:
        note_mutation(mutant, before, Operator.MUTATION.value)
    return result
