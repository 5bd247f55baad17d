"""The log of a user's own DEAP loop."""

import random

import numpy as np
import pytest
from deap import algorithms, base, tools

import evoplastic
from evoplastic import operators
from evoplastic.agents.encoding import Operator
from evoplastic.numerics.global_random import seeded_globals
from tests.search.deap_individuals import Arrayed, Listed, scored
from tests.support import Halt

SMALL = {"task.trials": 10, "test.lifetimes": 8}
ALL = SMALL | {"log.keep_genomes": "all"}


@pytest.fixture(autouse=True)
def seeded():
    with seeded_globals(0):
        yield


def evolve(out, overrides=SMALL, generations=8):
    random.seed(1)
    box = evoplastic.toolbox("single-tmaze", overrides)
    population = box.population(20)
    with evoplastic.LineageLog(box, out) as log:
        _, logbook = algorithms.eaSimple(population, box, 0.3, 0.8, generations, log, verbose=False)
    return population, logbook, evoplastic.load_runs(out)[0]


def test_the_log_holds_what_the_loop_did_and_does_not_change_it(tmp_path):
    population, logbook, run = evolve(tmp_path)
    assert (run.status, run.generations) == ("finished", 9)
    assert run.table()["best"].tolist() == logbook.select("best")
    assert [genome.genes.tolist() for genome in run.last_generation()] == [*map(list, population)]
    assert evoplastic.replay(tmp_path, workers=1).mean == pytest.approx(run.test_score)
    assert evoplastic.inspect(tmp_path)["runs"][0]["champion"]["validation_score"] is not None
    assert evoplastic.lineage(tmp_path).table["generation"][0] == 0

    random.seed(1)
    box = evoplastic.toolbox("single-tmaze", SMALL)
    assert algorithms.eaSimple(box.population(20), box, 0.3, 0.8, 8)[0] == population


def test_commits_and_the_planned_length_do_not_change_the_log(tmp_path):
    *_, whole = evolve(tmp_path / "whole")
    often = SMALL | {"log.commit_seconds": 0, "search.generations": 2, "runs": 3}
    *_, joined = evolve(tmp_path / "often", often)
    assert joined.status == "finished"
    assert (joined.digest, joined.test_score) == (whole.digest, whole.test_score)
    assert joined.table("genomes")["id"].tolist() == whole.table("genomes")["id"].tolist()


@pytest.mark.parametrize("kind", [None, Listed, Arrayed])
def test_the_pedigree_of_deap_s_operators_tells_the_truth(kind, tmp_path):
    box = evoplastic.toolbox("single-tmaze", ALL)
    mine = base.Toolbox()
    mine.register("evaluate", box.evaluate)
    mine.register("select", tools.selRandom)
    mine.register("mate", tools.cxUniform, indpb=0.5)

    def mutate(one):  # Only this changes the first gene to a value that neither parent has.
        one[0] = random.uniform(-1, 1)
        return (one,)

    mine.register("mutate", mutate)
    mate = mine.mate
    population = [kind(one) if kind else one for one in box.population(20)]
    with evoplastic.LineageLog(mine, tmp_path) as log:
        algorithms.eaSimple(population, mine, 0.5, 0.5, 4, log)
    assert mine.mate is mate

    (run,) = evoplastic.load_runs(tmp_path)
    people, genes = run.table("individuals"), run.table("genomes")["genes"]
    first, second = people["parents"][20:].T
    bits = people["operators"][20:]
    crossed = bits & Operator.CROSSOVER.value > 0
    mutated = bits & Operator.MUTATION.value > 0
    assert (people["parents"][:20] == -1).all()
    assert np.array_equal(first // 20, np.arange(80) // 20)
    assert np.array_equal(crossed, second >= 0)
    assert 0.2 < crossed.mean() < 0.8

    inherited = (genes[20:] == genes[first]) | (genes[20:] == genes[second]) & crossed[:, None]
    assert inherited[:, 1:].all()
    assert np.array_equal(mutated, ~inherited[:, 0])
    assert np.array_equal(bits == Operator.ELITE.value, ~crossed & ~mutated)


def test_our_operators_say_what_they_did_even_outside_a_toolbox(tmp_path):
    box = evoplastic.toolbox("single-tmaze", ALL)
    population = scored(box, [Listed(one) for one in box.population(6)])
    with evoplastic.LineageLog(box, tmp_path) as log:
        log.record(population)
        operators.mutInsertNeuron(population[0], 5, 1)
        operators.mutDeleteNeuron(population[1], 5, 1)
        operators.cxMatrix(population[2], population[3], 5)
        population[4][0] = 0.25
        population[5] = Listed(box.individual())
        log.record(scored(box, population))

    (run,) = evoplastic.load_runs(tmp_path)
    children = [run.individual(child) for child in range(6, 12)]
    assert [child["parents"] for child in children] == [[0], [1], [2, 3], [3, 2], [4], []]
    names = ["insertion", "deletion", "crossover", "crossover", "mutation", ""]
    assert ["+".join(child["operators"]) for child in children] == names


def test_an_interrupted_loop_leaves_an_unfinished_run_that_resume_refuses(tmp_path):
    box = evoplastic.toolbox("single-tmaze", SMALL | {"search.generations": 2})
    population = box.population(10)

    def interrupted():
        with evoplastic.LineageLog(box, tmp_path) as log:
            algorithms.eaMuPlusLambda(population, box, 10, 30, 0.3, 0.5, 3, log)
            raise Halt

    with pytest.raises(Halt):
        interrupted()
    (run,) = evoplastic.load_runs(tmp_path)
    assert (run.status, run.generations) == ("unfinished", 4)
    assert [box.individual(genome) for genome in run.last_generation()] == population
    assert len(run.champion.genes) == 221
    with pytest.raises(evoplastic.UserError, match="loop of your own"):
        evoplastic.resume(tmp_path)


def test_a_mistake_is_explained(tmp_path):
    box = evoplastic.toolbox("single-tmaze", SMALL)
    with pytest.raises(evoplastic.UserError, match="needs to know the experiment"):
        evoplastic.LineageLog(base.Toolbox(), tmp_path)

    with evoplastic.LineageLog(box, tmp_path) as log:
        with pytest.raises(evoplastic.UserError, match="no fitness"):
            log.record(box.population(4))
        log.record(scored(box, box.population(4)))
        with pytest.raises(evoplastic.UserError, match="size of the first, 4"):
            log.record(scored(box, box.population(5)))

    with pytest.raises(evoplastic.UserError, match="closed"):
        log.record(scored(box, box.population(4)))
    with pytest.raises(evoplastic.UserError, match="already holds a run"):
        evoplastic.LineageLog(box, tmp_path)
