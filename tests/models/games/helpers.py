"""Short ways to set up and play the two-player games."""

import numpy as np

from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds

LEARNERS = ("prl", "td", "pcov", "re1", "re3", "fixed")
SMALL = {"neurons": 5, "duration": 30}


def game(name, controller, genome=None, **settings):
    table = {"task": {"name": name, **settings}, "controller": controller, "genome": genome or {}}
    return Condition.resolve(table).task


def play(name, controller, seed=1, **settings):
    return game(name, controller, **settings).record(np.empty(0), Seeds.derive(1, seed))
