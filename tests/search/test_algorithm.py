"""A user's algorithm, which only asks and tells."""

import itertools
import random

import numpy as np
import pytest

import evoplastic
from tests.search.vectors import LibraryCma, evolve
from tests.support import Halt, halting_at


class GlobalClimber(evoplastic.Algorithm):
    def start(self, genes, seed):
        self.best = genes

    def ask(self):
        steps = np.random.normal(size=(self.settings.population, len(self.best)))
        return self.best + 0.2 * random.random() * steps

    def tell(self, asked, fitness):
        self.best = asked[fitness.argmax()]


@pytest.mark.parametrize("algorithm", [LibraryCma, GlobalClimber])
def test_it_gets_resume_validation_and_the_log_for_nothing(algorithm, tmp_path):
    task, search = {"agent_noise": 0.01}, {"algorithm": algorithm, "validation_share": 0.5}
    whole = evolve(tmp_path / "whole", task, generations=40, **search)
    assert min(whole.test_score, whole.validation_score) > -0.05
    folder, often = tmp_path / "pieces", {"log.commit_seconds": 0}
    with pytest.raises(Halt):
        evolve(folder, task, overrides=often, callbacks=[halting_at(12)], **search)
    (folder / "run-000.parts" / "00000005-00000005.h5").unlink()
    evoplastic.resume(folder, workers=2)
    (resumed,) = evoplastic.resume(folder, overrides={"search.generations": 40})
    assert (resumed.digest, resumed.champion.origin) == (whole.digest, whole.champion.origin)


def test_it_tunes_a_network_s_real_genes_within_their_bounds(tmp_path):
    search = {"algorithm": GlobalClimber, "population": 10, "generations": 20}
    (run,) = evoplastic.run({"task": {"name": "tmaze", "trials": 5}, "search": search}, tmp_path)
    for genome in run.last_generation():
        assert genome.encoding.neuron_names(genome.genes) == ["out", "std1", "mod1"]
        assert abs(genome.genes[genome.encoding.tunable(genome.genes)]).max() <= 1


def test_one_that_ignores_its_seed_is_not_resumed_in_silence(tmp_path):
    draws = itertools.count()

    class Unseeded(GlobalClimber):
        def ask(self):
            return super().ask() + next(draws)

    evolve(tmp_path, algorithm=Unseeded, generations=3)
    with pytest.raises(evoplastic.EvoplasticError, match="asks for other genomes than it did"):
        evoplastic.resume(tmp_path, overrides={"search.generations": 4})


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: np.zeros((3, 5)), r"20 rows .* of 5 finite numbers. It gave shape \(3, 5\)"),
        (lambda: np.full((20, 5), np.nan), "finite numbers"),
        (lambda: evoplastic.Offspring.mutants(np.zeros((20, 5)), range(20)), "names a parent"),
        (lambda: 1 / 0, r"generation 0: ZeroDivisionError.*test_algorithm\.py, line"),
    ],
)
def test_a_wrong_answer_is_named(answer, message, tmp_path):
    wrong = type("Wrong", (GlobalClimber,), {"ask": lambda self: answer(), "__module__": "<cell>"})
    with pytest.raises(evoplastic.EvoplasticError, match=message):
        evolve(tmp_path, algorithm=wrong)
