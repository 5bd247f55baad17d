"""Lifetimes per core-second in the bee field, and the time of one whole run."""

import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from benchmarking import print_machine, print_rates, side_by_side
from numba.extending import register_jitable

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds, derive_each
from tests.models.bees.worlds import reference

POPULATION = 100

# The scalar version is the plain one, with every help that numba offers short of SIMD.
FAST = {"forceinline": True, "error_model": "numpy", "fastmath": True}
for name in ("brain_step", "turn_probability", "colour_at", "heading_of", "random_heading", "look"):
    register_jitable(**FAST, _nrt=False)(getattr(reference, name))
register_jitable(**FAST)(reference.lifetime)


@numba.njit(error_model="numpy", fastmath=True)
def scalar_generation(genomes, flowers):
    return sum([reference.lifetime(genes, flowers)[0] for genes in genomes])


def compare(title, task, genomes):
    """One generation at a time, as evolution asks for them."""
    seeds = Seeds.derive(POPULATION, 1, shared_world=True)
    flowers = np.random.default_rng(1).integers(2, size=(60, 60))

    def plain():
        return len([reference.lifetime(genes, flowers) for genes in genomes[::20]])

    def scalar():
        return len([scalar_generation(genomes, flowers) for _ in range(5)]) * POPULATION

    def lanes():
        return len([task.evaluate(genomes, seeds) for _ in range(20)]) * POPULATION

    rates = side_by_side({"plain Python": plain, "scalar numba": scalar, "evoplastic": lanes})
    print_rates(f"Lifetimes per core-second, {title}", rates, "scalar numba")


def main():
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        short = {"search.generations": 2}
        evoplastic.run("bee-field", Path(folder, "compile"), overrides=short, workers=1)
        started = time.process_time()
        (run,) = evoplastic.run("bee-field", Path(folder, "run"), workers=1)
        print(f"\n500 generations of 100 bees, with the log: {time.process_time() - started:.1f} s")
        evolved = np.array([genome.genes for genome in run.last_generation()])
    task = load_experiment("bee-field").conditions[""].task
    compare("random bees", task, task.encoding.create(derive_each(POPULATION, 1)))
    compare("the last generation", task, evolved)


if __name__ == "__main__":
    main()
