import random
from typing import Literal

import numpy as np
import pytest
from deap import algorithms, tools
from hypothesis import given
from hypothesis import strategies as st

import evoplastic
from evoplastic.agents.encoding import Operator
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.search.individual import scored_population
from evoplastic.search.selection import select_roulette, select_segments
from tests.support import SMALL


def scored(values):
    return scored_population(np.zeros((len(values), 1)), np.array(values, float))


@given(st.permutations(range(13)), st.integers(0, 99))
def test_each_segment_is_filled_with_its_best(values, seed):
    with seeded_globals(seed):
        chosen = [values[one.position] for one in select_segments(scored(values), 13)]
    cuts = [[(place - offset) % 13 // 5 for place in range(13)] for offset in range(5)]
    best = [[max(np.array(values)[np.equal(cut, part)]) for part in cut] for cut in cuts]
    assert chosen in best


@pytest.mark.parametrize(
    ("values", "shifted", "shares"),
    [
        ([1, 2, 5], False, [1 / 8, 2 / 8, 5 / 8]),
        ([1, 2, 5], True, [0, 1 / 5, 4 / 5]),
        ([-1, 0, 3], False, [0, 0, 1]),
        ([-4, -3, -1], False, [0, 1 / 4, 3 / 4]),
        ([2, 2, 2], True, [1 / 3] * 3),
    ],
)
def test_roulette_draws_in_proportion(values, shifted, shares):
    with seeded_globals(0):
        chosen = [one.position for one in select_roulette(scored(values), 10_000, shifted)]
    assert np.bincount(chosen, minlength=3) / 10_000 == pytest.approx(shares, abs=0.015)


def test_the_operators_run_inside_deap_s_own_algorithm():
    toolbox = evoplastic.toolbox("single-tmaze", {"task.trials": 10})
    hall, statistics = tools.HallOfFame(1), tools.Statistics(lambda one: one.fitness.values[0])
    statistics.register("mean", np.mean)
    with seeded_globals(0):
        _, log = algorithms.eaSimple(toolbox.population(60), toolbox, 0.1, 1, 8, statistics, hall)
    assert log[-1]["mean"] > log[0]["mean"] + 2
    assert hall[0].fitness.values[0] >= max(log.select("mean"))


@pytest.mark.parametrize("mating", ["random", "pairs"])
def test_the_pedigree_tells_the_truth(mating, tmp_path):
    still = {f"genome.{name}_probability": 0 for name in ("insertion", "duplication", "deletion")}
    search = {"mating": mating, "crossover_probability": 0.5}
    overrides = SMALL | still | {"genome.mutation_size": 0, "log.keep_genomes": "all"}
    (run,) = evoplastic.run("single-tmaze", tmp_path, overrides=overrides | {"search": search})
    people, genes = run.table("individuals"), run.table("genomes")["genes"]
    first, second = people["parents"][40:].T
    crossed = people["operators"][40:] & Operator.CROSSOVER.value > 0
    assert np.array_equal(crossed, second >= 0)
    assert crossed.mean() == pytest.approx(0.5, abs=0.1)
    assert np.array_equal(genes[40:][~crossed], genes[first][~crossed])
    assert ((genes[40:] == genes[first]) | (genes[40:] == genes[second]))[crossed].all()
    assert (genes[40:] != genes[first]).any()
    elite = people["operators"][40:] == Operator.ELITE.value
    assert first[elite].tolist() == run.table()["best_id"][:-1].tolist()


class Point(evoplastic.Controller):
    name: Literal["point"] = "point"
    x: float = 0.0
    n: int = 0


class Bowl(evoplastic.Task):
    controllers, compiled = (Point,), True

    def evaluate(self, genomes, seeds):
        points = [self.controller.evolved(self.encoding, genome) for genome in genomes]
        return np.array([-((point.x - 3) ** 2) - abs(point.n - 7) for point in points])


BOWL = {
    "task": {"name": Bowl},
    "genome": {
        "parameters": {"x": {"low": -5, "high": 5}, "n": {"low": 0, "high": 9, "integer": True}}
    },
    "search": {"population": 20, "generations": 40},
    "test": {"lifetimes": 1},
}
STOCK = {
    "selection": "selTournament",
    "selection_options": {"tournsize": 3},
    "crossover": "cxBlend",
    "crossover_options": {"alpha": 0.5},
    "mutation": "mutGaussian",
    "mutation_options": {"mu": 0.0, "sigma": 0.1, "indpb": 0.5},
}


@pytest.mark.parametrize("search", [{}, STOCK, {"algorithm": "cma-es"}], ids=["ga", "stock", "cma"])
def test_each_search_finds_a_known_optimum_and_resumes_exactly(search, tmp_path):
    overrides = {f"search.{key}": value for key, value in search.items()}
    states = random.getstate(), np.random.get_state()[1].tolist()
    (run,) = evoplastic.run(BOWL, tmp_path / "whole", overrides=overrides)
    assert run.champion.describe()["parameters"] == pytest.approx({"x": 3, "n": 7}, abs=0.05)
    evoplastic.run(BOWL, tmp_path / "parts", overrides=overrides | {"search.generations": 7})
    (resumed,) = evoplastic.resume(tmp_path / "parts", overrides={"search.generations": 40})
    assert resumed.digest == run.digest
    assert states == (random.getstate(), np.random.get_state()[1].tolist())


@pytest.mark.parametrize("search", [STOCK, {"algorithm": "cma-es"}], ids=["stock", "cma"])
def test_foreign_operators_tune_a_network_and_keep_its_topology(search, tmp_path):
    overrides = SMALL | {"search": search, "search.generations": 25}
    (run,) = evoplastic.run("single-tmaze", tmp_path, overrides=overrides)
    for genome in run.last_generation():
        assert genome.encoding.neuron_names(genome.genes) == ["out", "std1", "mod1"]
        assert np.abs(genome.genes[genome.encoding.tunable(genome.genes)]).max() <= 1
    assert run.table()["mean"][-1] > run.table()["mean"][0] + 2


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"search.selection": "selTornament"}, "Did you mean 'selTournament'"),
        ({"search.selection": "selTournament"}, "selection_options.*tournsize"),
        ({"search.mutation": "mutFlipBit"}, "mutFlipBit works on permutations or on bits"),
        ({"genome.parameters.y": {"low": 0, "high": 1}}, "not a setting of point"),
        ({"genome.parameters.n.integer": False}, "Add `integer = true`"),
        ({"genome.parameters": {}}, "at least one setting to evolve"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_it_starts(overrides, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evoplastic.run(BOWL, tmp_path / "out", overrides=overrides)
    assert not (tmp_path / "out").exists()
