"""A DEAP toolbox whose `map` works on a Ray cluster."""

import os
import subprocess
import sys

import pytest

from tests.execution.cluster import Cluster

SCRIPT = """
import random, sys, evoplastic, ray
from deap import algorithms

def evolve(**resources):
    random.seed(1)
    with evoplastic.toolbox("single-tmaze", {"task.trials": 10}, **resources) as box:
        population, _ = algorithms.eaSimple(box.population(40), box, 0.1, 1.0, 3)
        assert ray.is_initialized() == bool(resources)
    return [(list(one), one.fitness.values) for one in population]

assert evolve(ray=sys.argv[1]) == evolve()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
def test_ray_gives_the_same_evolution_as_the_calling_thread(tmp_path):
    cluster = Cluster()
    try:
        cluster.add_node().ready()
        command = [sys.executable, "-c", SCRIPT, cluster.address]
        subprocess.run(command, cwd=tmp_path, env=os.environ | cluster.env, check=True, timeout=300)
    finally:
        cluster.close()
