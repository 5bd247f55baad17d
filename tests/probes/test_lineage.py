import dataclasses

import numpy as np
import pytest

import evoplastic
from evoplastic.agents.encoding import Operator
from tests.networks.examples import built
from tests.support import SMALL


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return evoplastic.run("single-tmaze", tmp_path_factory.mktemp("run"), overrides=SMALL)[0]


@pytest.fixture(scope="module")
def childless(run):
    return int(np.setdiff1d(np.arange(80, 120), run.table("genomes")["id"])[0])


def test_the_line_of_descent_follows_the_log(run):
    lineage, logged = evoplastic.lineage(run), run.table("individuals")
    ids = lineage.table["id"]
    assert (ids[-1], len(ids), lineage.lifetimes) == (run.champion.origin.id, 12, 2)
    assert logged["parents"][ids, 0].tolist() == [-1, *ids[:-1]]
    assert any(jump["changes"] for jump in lineage.jumps)
    for jump in lineage.jumps:
        parent = logged["parents"][jump["id"], 0]
        names = jump["operators"].upper().split("+")
        assert sum(Operator[name] for name in names) == logged["operators"][jump["id"]]
        assert jump["after"] > jump["before"]
        differences = evoplastic.compare(run, jump["id"], individual=parent)["differences"]
        assert all(change in differences for change in jump["changes"])


def test_ancestors_meet_the_same_lifetimes_so_an_unchanged_one_never_jumps(tmp_path):
    still = {"search.crossover_probability": 0.0, "genome.mutation_size": 0.0}
    still |= {f"genome.{op}_probability": 0.0 for op in ("insertion", "duplication", "deletion")}
    still |= {"start_from": ["single-tmaze"], "task.trials": 60}
    (run,) = evoplastic.run("single-tmaze", tmp_path, overrides=SMALL | still)
    retested, logged = evoplastic.lineage(run), evoplastic.lineage(run, retest=False)
    assert len(set(retested.table["score"])) == 1 < len(set(logged.table["score"]))
    assert retested.jumps == []


def test_an_individual_without_its_genome_still_has_a_pedigree(run, childless):
    document = evoplastic.inspect(run.path, individual=childless)
    assert "network" not in document
    assert document["individual"]["fitness"] == run.table("individuals")["fitness"][childless]
    assert evoplastic.lineage(run, individual=childless).lifetimes == 0
    parent = document["individual"]["parents"][0]
    comparison = evoplastic.compare(run, parent, individual=childless)
    assert (comparison["differences"], comparison["common_ancestor"]["id"]) == (None, parent)
    with pytest.raises(evoplastic.UserError, match="has individuals 0 to 479"):
        evoplastic.compare(run, 480)


def test_a_difference_is_in_decoded_values_with_the_largest_first(run):
    first, second = (
        dataclasses.replace(run.champion, genes=built(weights))
        for weights in (
            {("turn", "out"): 5, ("bias", "out"): 1},
            {("turn", "out"): 4, ("bias", "out"): 1, ("home", "out"): -3},
        )
    )
    assert evoplastic.compare(first, second)["differences"] == [
        {"name": "home:out", "first": None, "second": pytest.approx(-3)},
        {"name": "turn:out", "first": pytest.approx(5), "second": pytest.approx(4)},
    ]
    with pytest.raises(evoplastic.UserError, match="network genome cannot be compared with a bee"):
        evoplastic.compare(first, "bee-field")
