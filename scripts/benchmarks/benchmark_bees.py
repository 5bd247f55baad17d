"""Measure the time of a whole `bee-field` run, and the bee kernel's lifetimes per core-second.

The kernel is compared with the tests' reference version, in plain Python and under numba. A
modulatory network in the same field is compared with the bee.

Usage: python scripts/benchmarks/benchmark_bees.py
"""

import tempfile
import time
from collections.abc import Callable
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
FIELD_SHAPE = (60, 60)

# The scalar contender is the reference version, with every help that numba offers short of SIMD.
NUMBA_OPTIONS = {"forceinline": True, "error_model": "numpy", "fastmath": True}
for helper in (
    reference.brain_step,
    reference.turn_probability,
    reference.colour_at,
    reference.heading_of,
    reference.random_heading,
    reference.look,
):
    # These allocate no arrays, so they can do without numba's reference counting.
    register_jitable(**NUMBA_OPTIONS, _nrt=False)(helper)
register_jitable(**NUMBA_OPTIONS)(reference.lifetime)


@numba.njit(error_model="numpy", fastmath=True)
def scalar_generation(genomes: np.ndarray, flowers: np.ndarray) -> float:
    """Evaluate the genomes one after another, and return the sum of their scores."""
    return sum([reference.lifetime(genes, flowers)[0] for genes in genomes])


def compare_kernels(title: str, task: evoplastic.Task, genomes: np.ndarray) -> None:
    """Print each contender's rate, when it gets one generation at a time as in evolution."""
    seeds = Seeds.derive(POPULATION, 1, shared_world=True)
    flowers = np.random.default_rng(1).integers(2, size=FIELD_SHAPE)

    # The faster a contender is, the more lifetimes it gets. Each returns their number.
    def plain_python() -> int:
        sample = genomes[::20]
        for genes in sample:
            reference.lifetime(genes, flowers)
        return len(sample)

    def scalar_numba(generations: int = 5) -> int:
        for _ in range(generations):
            scalar_generation(genomes, flowers)
        return generations * POPULATION

    def ours(generations: int = 20) -> int:
        for _ in range(generations):
            task.evaluate(genomes, seeds)
        return generations * POPULATION

    contenders = {"plain Python": plain_python, "scalar numba": scalar_numba, "evoplastic": ours}
    print_rates(f"Lifetimes per core-second, {title}", side_by_side(contenders), "scalar numba")


def compare_network(title: str, bees: np.ndarray, networks: np.ndarray) -> None:
    """Print the rates of Niv's bees and of modulatory networks, a generation at a time."""
    seeds = Seeds.derive(POPULATION, 1, shared_world=True)

    def contender(experiment: str, genomes: np.ndarray) -> Callable[[], int]:
        task = load_experiment(experiment).conditions[""].task

        def evaluate(generations: int = 10) -> int:
            for _ in range(generations):
                task.evaluate(genomes, seeds)
            return generations * POPULATION

        return evaluate

    contenders = {
        "Niv's bee": contender("bee-field", bees),
        "modulatory network": contender("bee-field-network", networks),
    }
    print_rates(f"Lifetimes per core-second, {title}", side_by_side(contenders), "Niv's bee")


def compare_networks() -> None:
    """Compare networks with bees, both in generation zero and as the shipped champions."""
    bee = evoplastic.load_genome("bee-field")
    network = evoplastic.load_genome("bee-field-network")

    seeds = derive_each(POPULATION, 1)
    compare_network("random genomes", bee.encoding.create(seeds), network.encoding.create(seeds))

    copies = (POPULATION, 1)
    compare_network("the champions", np.tile(bee.genes, copies), np.tile(network.genes, copies))


def time_whole_run(scratch: Path) -> np.ndarray:
    """Print the time of a run, and return the genomes of its last generation."""
    evoplastic.run("bee-field", scratch / "compile", overrides={"search.generations": 2}, workers=1)

    started = time.process_time()
    (run,) = evoplastic.run("bee-field", scratch / "run", workers=1)
    seconds = time.process_time() - started
    print(f"\n500 generations of 100 bees, with the log: {seconds:.1f} s")

    return np.array([genome.genes for genome in run.last_generation()])


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        evolved_genomes = time_whole_run(Path(scratch))

    task = load_experiment("bee-field").conditions[""].task
    random_genomes = task.encoding.create(derive_each(POPULATION, 1))
    compare_kernels("random bees", task, random_genomes)
    compare_kernels("the last generation", task, evolved_genomes)
    compare_networks()


if __name__ == "__main__":
    main()
