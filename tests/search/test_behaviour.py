"""Measures and descriptors, on their way from each kind of task to an algorithm and the log."""

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.execution.evaluation import evaluate
from tests.search.vectors import Landscape, evolve, noise
from tests.support import Halt, halting_at


class Measured(Landscape):
    measured = ("first gene", "luck")

    def evaluate_measures(self, genomes, seeds):
        return self.evaluate(genomes, seeds), np.column_stack([genomes[:, 0], noise(seeds.agent)])

    def evaluate_descriptors(self, genomes, seeds):
        return self.evaluate(genomes, seeds), (genomes[:, 0] > 1) | (seeds.agent & np.uint64(2))


class FollowsMeasures(evoplastic.Algorithm):
    """Its next samples depend on the behaviour alone, so a digest shows whether that arrived."""

    uses_measures = True

    def start(self, genes, seed):
        self.centre = genes

    def ask(self):
        rng = np.random.default_rng(self.generation_info.seed)
        return self.centre + rng.normal(0, 0.1, (self.settings.population, len(self.centre)))

    def tell(self, asked, fitness):
        self.centre = asked[np.nanargmax(self.generation_info.measures.sum(axis=1))]


class FollowsDescriptors(FollowsMeasures):
    uses_measures = False
    uses_descriptors = True

    def tell(self, asked, fitness):
        self.centre = asked[self.generation_info.descriptors.argmax()]


class SavesState(FollowsMeasures):
    saves_state = True

    def get_state(self):
        return {"centre": self.centre}

    def set_state(self, state):
        self.centre = state["centre"]


@pytest.mark.parametrize("algorithm", [FollowsMeasures, FollowsDescriptors, SavesState])
def test_behaviour_survives_a_resume(algorithm, tmp_path):
    task, search = {"name": Measured}, {"algorithm": algorithm, "generations": 8, "lifetimes": 2}
    whole = evolve(tmp_path / "whole", task, **search)
    with pytest.raises(Halt):
        evolve(tmp_path / "halted", task, callbacks=[halting_at(3)], **search)
    (resumed,) = evoplastic.resume(tmp_path / "halted", workers=2)
    assert resumed.digest == whole.digest
    assert resumed.table("behaviour")["id"].tolist() == list(range(160))


def test_measures_are_averaged_and_a_subgoal_counts_if_it_is_always_reached(tmp_path):
    seeds_seen = []

    class Watched(Measured):
        def evaluate(self, genomes, seeds):
            seeds_seen.append(seeds.agent)
            return super().evaluate(genomes, seeds)

    search = {"generations": 1, "lifetimes": 3}
    run = evolve(tmp_path / "a", {"name": Watched}, algorithm=FollowsMeasures, **search)
    first_genes = run.table("genomes")["genes"][:, 0]
    luck = noise(seeds_seen[0]).reshape(20, 3).mean(axis=1)
    assert run.table("behaviour")["measures"] == pytest.approx(np.column_stack([first_genes, luck]))

    run = evolve(tmp_path / "b", {"name": Watched}, algorithm=FollowsDescriptors, **search)
    always_lucky = (seeds_seen[0] & np.uint64(2)).reshape(20, 3).all(axis=1)
    expected = (first_genes > 1) + 2 * always_lucky
    assert run.table("behaviour")["descriptors"].tolist() == expected.tolist()


@pytest.mark.parametrize("fault", ["raises", "is not finite"])
def test_a_failed_individual_has_no_measures(fault, tmp_path):
    class Faulty(Measured):
        def evaluate_measures(self, genomes, seeds):
            fitness, measures = super().evaluate_measures(genomes, seeds)
            is_faulty = genomes[:, 1] > 1.05
            if fault == "raises" and is_faulty.any():
                raise RuntimeError
            measures[is_faulty, 0] = np.inf
            return fitness, measures

    search = {"algorithm": FollowsMeasures, "generations": 2, "on_failure": "worst"}
    run = evolve(tmp_path, {"name": Faulty}, **search)
    failed = run.table("individuals")["failed"]
    assert 0 < failed.sum() < len(failed)
    assert np.isnan(run.table("behaviour")["measures"]).tolist() == [[f, f] for f in failed]


def test_missing_or_misshapen_measures_are_named(tmp_path):
    with pytest.raises(evoplastic.UserError, match=r"uses measures, and the task .* has none"):
        evolve(tmp_path / "none", algorithm=FollowsMeasures)
    assert not (tmp_path / "none").exists()

    class TooFew(Measured):
        measured = ("one", "two", "three")

    with pytest.raises(evoplastic.EvoplasticError, match=r"the 3 measures .* shape \(1, 2\)"):
        evolve(tmp_path / "few", {"name": TooFew}, algorithm=FollowsMeasures)


@evoplastic.function_task(inputs=1, outputs=1, measured=["output", "steps"])
def as_a_function(controller, rng):
    outputs = [float(controller.step([1.0])[0]) for _ in range(3)]
    return sum(outputs), [outputs[-1], 3]


class AsAWorld(evoplastic.World):
    inputs, outputs, measured = 1, 1, ("output", "steps")

    def reset(self, rng):
        self.steps = 0
        return [1.0]

    def step(self, outputs):
        self.output, self.steps = outputs[0], self.steps + 1
        return [1.0], outputs[0], self.steps == 3


class AsACompiledWorld(evoplastic.CompiledWorld):
    inputs, outputs, measured = 1, 1, {"output": 2, "steps": 0}

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[0] = 1.0

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        state[0] += 1
        state[2] = outputs[0]
        return outputs[0], state[0] == 3


def test_every_kind_of_task_gives_the_same_measures_and_its_usual_fitness():
    seeds, results = evoplastic.Seeds.derive(40, 1), []
    for kind in (as_a_function, AsAWorld, AsACompiledWorld):
        task = load_experiment({"task": {"name": kind}}).conditions[""].task
        genomes = task.encoding.create(seeds.agent)
        for generation in range(20):  # Networks of unequal size change places within a block.
            task.encoding.mutate(genomes, evoplastic.Seeds.derive(40, generation).agent, 1)

        scores = evaluate(task, genomes, seeds, measures=True)
        assert scores.failures == {}
        assert np.array_equal(scores.fitness, task.evaluate(genomes, seeds))
        assert task.record(genomes[0], seeds[:1]).fitness == scores.fitness[0]
        results.append(scores.measures)

    assert len(set(results[0][:, 0])) > 30
    assert (results[0][:, 1] == 3).all()
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])
