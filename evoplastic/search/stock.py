"""DEAP's stock operators, named in an experiment file and applied to our genomes."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from deap import tools

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import suggestion
from evoplastic.common.tables import Array
from evoplastic.search.global_random import seeded_globals
from evoplastic.search.individual import scored_population

_PREFIX = {"selection": "sel", "crossover": "cx", "mutation": "mut"}
# These work on permutations or on bits, and would turn real genes into nonsense.
_NOT_FOR_REALS = {
    "cxMessyOnePoint",
    "cxOrdered",
    "cxPartialyMatched",
    "cxUniformPartialyMatched",
    "mutFlipBit",
}


def stock_operator(role: str, name: str, options: Mapping[str, Any]) -> Callable[..., Any]:
    """A function of `deap.tools`, in any letter case, with its options bound."""
    return functools.partial(getattr(tools, _stock_names(role)[name.lower()]), **options)


def check_operator(role: str, name: str, options: Mapping[str, Any], ours: list[str]) -> None:
    """Try an operator on a toy population. Raises `ValueError` if it cannot work."""
    if name.lower() in ours:
        if options:
            raise ValueError(f"{role}_options is for DEAP's stock operators, not for {name!r}.")
        return
    if name.lower() not in _stock_names(role):
        known = [*ours, *_stock_names(role).values()]
        raise ValueError(f"{role}: unknown operator {name!r}. {suggestion(name, known)}")
    genes = np.linspace(-0.5, 0.5, 64).reshape(8, 8)
    trial: dict[str, tuple[Any, ...]] = {
        "selection": (scored_population(genes, np.arange(1.0, 9.0)), 8),
        "crossover": (genes[0].tolist(), genes[1].tolist()),
        "mutation": (genes[0].tolist(),),
    }
    try:
        with seeded_globals(0):
            stock_operator(role, name, options)(*trial[role])
    except Exception as error:
        raise ValueError(f"{role} {name!r} does not work with {role}_options: {error}") from None


def cross_with(
    operator: Callable[..., Any], encoding: Encoding, first: Array, second: Array, seeds: Array
) -> None:
    """A stock crossover as a batch operator, on the real genes that both parents use."""
    with seeded_globals(int(seeds[0]) if len(seeds) else 0):
        for one, other in zip(first, second, strict=True):
            shared = np.intersect1d(encoding.tunable(one), encoding.tunable(other))
            if len(shared) > 1:
                one[shared], other[shared] = operator(one[shared].tolist(), other[shared].tolist())
    encoding.repair(first)
    encoding.repair(second)


def mutate_with(
    operator: Callable[..., Any], encoding: Encoding, genomes: Array, seeds: Array, generation: int
) -> Array:
    """A stock mutation as a batch operator, on the real genes in use."""
    before = genomes.copy()
    with seeded_globals(int(seeds[0])):
        for genome in genomes:
            tunable = encoding.tunable(genome)
            (genome[tunable],) = operator(genome[tunable].tolist())
    encoding.repair(genomes)
    return np.asarray((genomes != before).any(axis=1) * np.uint8(Operator.MUTATION))


def _stock_names(role: str) -> dict[str, str]:
    names = (name for name in dir(tools) if name not in _NOT_FOR_REALS)
    prefix = _PREFIX[role]
    return {n.lower(): n for n in names if n.startswith(prefix) and n[len(prefix)].isupper()}
