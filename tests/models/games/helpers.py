"""Short ways to set up and play the two-player games."""

import numpy as np
import pytest

import evoplastic
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds

LEARNERS = ("prl", "td", "pcov", "re1", "re3", "fixed")
SMALL = {"neurons": 5, "duration": 30}


def game(name, controller, genome=None, **settings):
    table = {"task": {"name": name, **settings}, "controller": controller, "genome": genome or {}}
    return Condition.resolve(table).task


def play(name, controller, seed=1, **settings):
    return game(name, controller, **settings).record(np.empty(0), Seeds.derive(1, seed))


class OneGene(evoplastic.NetworkEncoding):
    def create(self, seeds):
        return np.zeros((len(seeds), 1))

    def mutate(self, genomes, seeds, generation):
        pass


class Scripted(evoplastic.NetworkController):
    """A user's network in Python, whose output is a known function of its inputs."""

    encoding = OneGene
    output: float = 1.0
    stop_at: int = 22
    most_draws: int = 9

    def newborn(self, encoding, genome, seed):
        return {"names": list(encoding.inputs), "decisions": 0}

    def update(self, state, inputs):
        seen = dict(zip(state["names"], inputs, strict=True))
        state["decisions"] = 0 if seen.get("deal", 1) else state["decisions"] + 1

        is_high = any(seen.get(f"hand_{hand}") for hand in range(self.stop_at, 20))
        stops = is_high or state["decisions"] > self.most_draws
        return [-1.0 if stops else self.output]


def play_script(name, script, seed=1, **settings):
    task = game(name, {"name": f"{__name__}:Scripted", **script}, **settings)
    return task.record(np.zeros(1), Seeds.derive(1, seed))


def assert_same_tables(ours, theirs):
    assert list(ours) == list(theirs)
    for name, table in theirs.items():
        assert list(ours[name]) == list(table)
        for column, values in table.items():
            assert ours[name][column].dtype == values.dtype
            assert ours[name][column].tolist() == pytest.approx(values.tolist())
