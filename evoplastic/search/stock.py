"""DEAP's stock operators, named in an experiment file and applied to our genomes."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from deap import tools

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import EvoplasticError, UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import derive_each
from evoplastic.search.individual import scored_population

_PREFIX = {"selection": "sel", "crossover": "cx", "mutation": "mut"}
_TRIALS = 8
_PERMUTING = "works on permutations or on bits, and would turn real genes into nonsense"
_SELF_ADAPTING = "needs a step size in each individual. Use algorithm = 'pgpe' or 'cma-es' for that"
_REFUSED = {
    **dict.fromkeys(["cxMessyOnePoint", "cxOrdered", "cxPartialyMatched"], _PERMUTING),
    **dict.fromkeys(["cxUniformPartialyMatched", "mutFlipBit"], _PERMUTING),
    **dict.fromkeys(["cxESBlend", "cxESTwoPoint", "cxESTwoPoints"], _SELF_ADAPTING),
    "mutESLogNormal": _SELF_ADAPTING,
    "selWorst": "would fight the elite and the champion, which are the best. Negate the fitness",
    "selTournamentDCD": "ranks by several objectives, and there is one. Use selTournament",
    "selNSGA3": "ranks by several objectives, and there is one. Use selBest",
    "selNSGA3WithMemory": "ranks by several objectives, and there is one. Use selBest",
}
# Asked for as many as there are, these return everyone, in order.
_TRUNCATING = ("selbest", "selnsga2", "selspea2")
_PROPORTIONAL = ("selroulette", "selstochasticuniversalsampling")


def stock_operator(role: str, name: str, options: Mapping[str, Any]) -> Callable[..., Any]:
    """A function of `deap.tools`, in any letter case, with its options bound."""
    return functools.partial(getattr(tools, _stock_names(role)[name.lower()]), **options)


def stock_selection(name: str, options: Mapping[str, Any], parents: int) -> Callable[..., Any]:
    """A stock selection that really selects, whatever the sign of the fitness."""
    operator = stock_operator("selection", name, options)

    def select(individuals: Sequence[Any], k: int) -> list[Any]:
        if name.lower() in _TRUNCATING:
            best = operator(individuals, max(1, min(parents, len(individuals) // 2)))
            return [best[place % len(best)] for place in range(k)]
        fitness = np.array([individual.fitness.wvalues[0] for individual in individuals])
        if name.lower() not in _PROPORTIONAL or (fitness.min() >= 0 and fitness.any()):
            return list(operator(individuals, k))
        lead = fitness - fitness.min() if np.ptp(fitness) else np.ones(len(fitness))
        stand_ins = scored_population(np.empty((len(lead), 0)), lead)
        return [individuals[chosen.position] for chosen in operator(stand_ins, k)]

    return select


def check_operator(role: str, name: str, options: Mapping[str, Any], ours: list[str]) -> None:
    """Raise `ValueError` for an operator that is unknown, or that can work on no genome."""
    if name.lower() in ours:
        if options:
            raise ValueError(f"{role}_options is for DEAP's stock operators, not for {name!r}.")
    elif (stock := _stock_names(role).get(name.lower())) is None:
        known = [*ours, *(each for each in _stock_names(role).values() if each not in _REFUSED)]
        raise ValueError(f"{role}: unknown operator {name!r}. {suggestion(name, known)}")
    elif stock in _REFUSED:
        raise ValueError(f"{role}: {stock} {_REFUSED[stock]}.")


def check_on(encoding: Encoding, settings: Any) -> None:
    """Try the stock operators on real genomes, so that none fails in the middle of a run."""
    genomes, seeds = encoding.create(derive_each(_TRIALS, 0)), derive_each(_TRIALS, 1)
    for role in _PREFIX:
        name, options = getattr(settings, role), getattr(settings, f"{role}_options")
        if name.lower() not in _stock_names(role):
            continue
        genes = len(encoding.tunable(genomes[0]))
        for key in (k for k, v in options.items() if isinstance(v, list) and len(v) != genes):
            raise UserError(
                f"search.{role}_options.{key}: needs {genes} values, one for each gene."
            )
        try:
            with seeded_globals(0):
                operator = stock_operator(role, name, options)
                if role == "selection":
                    scored = scored_population(genomes, np.linspace(-1, 1, _TRIALS))
                    stock_selection(name, options, settings.parents)(scored, _TRIALS)
                elif role == "crossover":
                    cross_with(operator, encoding, genomes.copy(), genomes[::-1].copy(), seeds)
                else:
                    mutate_with(operator, encoding, genomes.copy(), seeds, 1)
        except Exception as error:
            raise UserError(
                f"search: {role} {name!r} does not work with {role}_options: {error}"
            ) from None


def cross_with(
    operator: Callable[..., Any], encoding: Encoding, first: Array, second: Array, seeds: Array
) -> None:
    """A stock crossover as a batch operator, on the real genes that both parents use."""
    with seeded_globals(int(seeds[0]) if len(seeds) else 0):
        for one, other in zip(first, second, strict=True):
            shared = np.intersect1d(encoding.tunable(one), encoding.tunable(other))
            if len(shared) > 1:
                one[shared], other[shared] = operator(
                    *(_within_bounds(operator, each[shared]) for each in (one, other))
                )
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
            (genome[tunable],) = operator(_within_bounds(operator, genome[tunable]))
    encoding.repair(genomes)
    return np.asarray((genomes != before).any(axis=1) * np.uint8(Operator.MUTATION))


def _within_bounds(operator: Any, genes: Array) -> list[float]:
    """The bounded operators give complex numbers for a gene that starts outside their bounds."""
    options = operator.keywords
    for key, value in options.items():
        if isinstance(value, list) and len(value) != len(genes):
            raise EvoplasticError(
                f"The option {key} has {len(value)} values, and a genome has come to have "
                f"{len(genes)} genes. Give one value for all."
            )
    if {"eta", "low", "up"} <= options.keys():
        genes = np.clip(genes.astype(float), options.get("low"), options.get("up"))
    return list(genes.tolist())


def _stock_names(role: str) -> dict[str, str]:
    names, prefix = dir(tools), _PREFIX[role]
    return {n.lower(): n for n in names if n.startswith(prefix) and n[len(prefix)].isupper()}
