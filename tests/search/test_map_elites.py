"""The manual's MAP-Elites, which uses a task's measures and breeds from an archive."""

import re

import numpy as np
import pytest

import evoplastic
from evoplastic.analysis import pedigree
from tests.support import ROOT, Halt, committed, digests, flags, halting_at, start, wait_until

POPULATION = 12
GENERATIONS = 25
SIZES = {
    "search.population": POPULATION,
    "search.generations": GENERATIONS,
    "search.lifetimes": 2,
    "test.lifetimes": 3,
}
EVERY_GENERATION = {"log.commit_seconds": 0}
FILE_BLOCK = re.compile(r"^<!-- file: (\S+) -->\n```\w+\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    for name, text in FILE_BLOCK.findall((ROOT / "docs" / "algorithms.md").read_text()):
        (folder / name).write_text(text)
    return folder / "reversal.toml"


@pytest.fixture(scope="module")
def whole(experiment):
    settings = SIZES | {"log.keep_genomes": "all"}
    return evoplastic.run(experiment, experiment.parent / "whole", overrides=settings, workers=1)[0]


@pytest.fixture(scope="module")
def resumed(experiment):
    """The same run, committed in every generation, halted, with one commit lost, and extended."""
    folder = experiment.parent / "resumed"
    settings = SIZES | EVERY_GENERATION | {"search.generations": 18}
    with pytest.raises(Halt):
        evoplastic.run(experiment, folder, overrides=settings, callbacks=[halting_at(9)], workers=1)
    (folder / "run-000.parts" / "00000004-00000004.h5").unlink()
    evoplastic.resume(folder, workers=1)
    return evoplastic.resume(folder, overrides={"search.generations": GENERATIONS}, workers=1)[0]


def elites_before(run, generation):
    """The best individual of each cell, found without pyribs."""
    fitness = run.table("individuals")["fitness"]
    cells = np.minimum((10 * run.table("behaviour")["measures"] + 1e-6).astype(int), 9)
    elites = {}
    for individual in range(generation * POPULATION):
        cell = tuple(cells[individual])
        if cell not in elites or fitness[individual] > fitness[elites[cell]]:
            elites[cell] = individual
    return set(elites.values())


def test_the_archive_fills_and_its_elites_of_any_age_are_the_parents(whole):
    assert len(elites_before(whole, GENERATIONS)) > 2 * len(elites_before(whole, 1))

    parents = whole.table("individuals")["parents"][:, 0].reshape(GENERATIONS, POPULATION)
    for generation in range(1, GENERATIONS):
        assert set(parents[generation]) <= elites_before(whole, generation)
    assert (parents[-1] // POPULATION < GENERATIONS - 5).any()


def test_a_resumed_run_has_the_same_digest_and_measures(whole, resumed):
    assert (resumed.digest, resumed.test_score) == (whole.digest, whole.test_score)
    for name, column in whole.table("behaviour").items():
        assert np.array_equal(resumed.table("behaviour")[name], column)


def test_the_log_keeps_every_elite_with_its_ancestors(whole, resumed):
    parents = whole.table("individuals")["parents"][:, 0]
    kept = resumed.table("genomes")
    for elite in elites_before(whole, GENERATIONS):
        assert np.isin(pedigree.line_of_descent(parents, elite), kept["id"]).all()

    assert len(kept["id"]) < len(parents) / 2
    assert np.array_equal(kept["genes"], whole.table("genomes")["genes"][kept["id"]])


def test_lineage_inspect_and_the_report_follow_parents_across_generations(resumed):
    parents = resumed.table("individuals")["parents"][:, 0]
    last_generation = range(len(parents) - POPULATION, len(parents))
    lines = [pedigree.line_of_descent(parents, individual) for individual in last_generation]
    longest = max(lines, key=len)

    lineage = evoplastic.lineage(resumed, individual=int(longest[-1]), workers=1)
    assert lineage.table["id"].tolist() == longest.tolist()
    assert np.diff(lineage.table["generation"]).max() > 1
    assert lineage.lifetimes > 0  # It has found every ancestor's genome.

    shared = set.intersection(*(set(line.tolist()) for line in lines))
    assert (lineage.common_ancestor or {}).get("id") == max(shared, default=None)

    document = evoplastic.inspect(resumed.path, individual=int(longest[-1]))
    assert document["individual"]["parents"] == [longest[-2]]

    page = evoplastic.write_report(resumed.path.parent, workers=1).read_text()
    assert "descends from the founder" in page
    assert "left out, because" not in page


@pytest.mark.slow
def test_it_survives_a_kill_on_worker_processes(experiment, whole, cli, tmp_path):
    arguments = ["run", experiment, "--out", "out", "--workers", 2]
    driver = start(*arguments, *flags(SIZES | EVERY_GENERATION), cwd=tmp_path)
    wait_until(lambda: committed(tmp_path / "out") > [2], driver, pause=0.01)
    driver.kill()
    driver.communicate()
    assert committed(tmp_path / "out") < [GENERATIONS]

    cli("resume", "out", "--workers", 2)
    assert digests(tmp_path / "out") == [(whole.digest, whole.test_score)]
