"""Shortcuts for the tests of bees."""

import numpy as np

from evoplastic.experiment.condition import Condition
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.learners.genes import genome_with
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.numerics.seeds import derive_each

LEARNER = PredictiveHebbian().genome()
NEVER_TURNS = genome_with({"action.b": 100.0})
ALWAYS_TURNS = genome_with({"action.b": -100.0})


def task_of(name, controller=None, **settings):
    table = {"task": {"name": name, **settings}, "controller": controller or {}}
    return Condition.resolve(table).task


def random_bees(count, seed=100):
    return BeeEncoding().create(derive_each(count, seed))


def copies(genome, count):
    return np.tile(genome, (count, 1))
