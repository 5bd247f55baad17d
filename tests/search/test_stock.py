"""Every operator of `deap.tools` does what its user meant, or is refused before the run."""

import re

import numpy as np
import pytest
import threadpoolctl
from deap import tools

import evoplastic
from tests.search.vectors import evolve

BOUNDED = {"eta": 5.0, "low": 0.0, "up": 1.0}
OPTIONS = {
    "selTournament": {"tournsize": 3},
    "selEpsilonLexicase": {"epsilon": 0.01},
    "selDoubleTournament": {"fitness_size": 2, "parsimony_size": 1.4, "fitness_first": True},
    "cxBlend": {"alpha": 0.5},
    "cxUniform": {"indpb": 0.5},
    "cxSimulatedBinary": {"eta": 5.0},
    "cxSimulatedBinaryBounded": BOUNDED,
    "mutGaussian": {"mu": 0.0, "sigma": [0.1, 0.2, 0.1, 0.2, 0.1], "indpb": 0.5},
    "mutPolynomialBounded": BOUNDED | {"indpb": 0.5},
    "mutShuffleIndexes": {"indpb": 0.5},
    "mutUniformInt": {"low": -1, "up": 1, "indpb": 0.1},
    "mutESLogNormal": {"c": 1.0, "indpb": 0.01},
}
REFUSED = re.compile(r"ES|Messy|Ordered|Matched|FlipBit|Worst|DCD|NSGA3|DoubleTournament")
ROLES = {"sel": "selection", "cx": "crossover", "mut": "mutation"}
OPERATORS = [
    (ROLES[m[1]], name) for name in dir(tools) if (m := re.match("(sel|cx|mut)[A-Z]", name))
]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("role", "name"), OPERATORS)
def test_an_operator_works_on_negative_fitness_or_is_refused(role, name, tmp_path):
    search = {role: name, f"{role}_options": OPTIONS.get(name, {}), "population": 31, "elite": 0}
    if REFUSED.search(name):
        with pytest.raises(evoplastic.UserError, match=name):
            evolve(tmp_path / "out", **search)
        assert not (tmp_path / "out").exists()
        return
    means = evolve(tmp_path, {}, {"start": -1.0}, **search).table()["mean"]
    # Drift selects nothing, and to reorder equal genes changes nothing.
    idle = name in ("selRandom", "mutShuffleIndexes", "mutInversion")
    assert (means[-1] > -2.5) != idle


def test_our_roulette_selects_among_negative_scores(tmp_path):
    assert evolve(tmp_path, selection="roulette", elite=0).table()["mean"][-1] > -2


def test_a_list_of_the_wrong_length_is_refused(tmp_path):
    options = {"mu": 0.0, "sigma": [0.1] * 8, "indpb": 0.01}
    with pytest.raises(evoplastic.UserError, match=r"mutation_options\.sigma: needs 5 values"):
        evolve(tmp_path, mutation="mutGaussian", mutation_options=options)


def test_cma_es_gives_one_digest_whatever_the_threads_of_blas(tmp_path):
    digests = set()
    for threads in (1, 2):
        with threadpoolctl.threadpool_limits(threads):
            search = {"algorithm": "cma-es", "population": 10, "generations": 6}
            digests.add(evolve(tmp_path / str(threads), {}, {"length": 209}, **search).digest)
    assert len(digests) == 1


def test_a_task_may_return_a_tuple_of_one_objective(tmp_path):
    def in_a_tuple(controller, rng):
        return (controller.step([1.0])[0],)

    def bare(controller, rng):
        return controller.step([1.0])[0]

    search, runs = {"population": 6, "generations": 2}, []
    for task in (in_a_tuple, bare):
        experiment = {"task": {"name": task, "inputs": 1}, "search": search}
        runs += evoplastic.run(experiment, tmp_path / task.__name__, workers=1)
    assert runs[0].digest == runs[1].digest
    assert np.isfinite(evoplastic.replay(runs[0], workers=1).record().fitness)
