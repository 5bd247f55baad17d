import numpy as np

from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds

COUNTS = ("B1", "B2", "R1", "R2", "changeovers")


def task_for(schedules, controller=None, genome=None, **settings):
    """A schedule is a table, or a list of alternatives."""
    tables = [s if isinstance(s, dict) else {"alternatives": s} for s in schedules]
    experiment = {
        "task": {"name": "schedules", "schedules": tables, **settings},
        "controller": controller or {},
        "genome": genome or {},
    }
    return load_experiment(experiment).conditions[""].task


def run_lifetime(schedules, controller=None, seed=1, **settings):
    return task_for(schedules, controller, **settings).record(np.empty(0), Seeds.derive(1, seed))
