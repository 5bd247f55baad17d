"""Compare the paper's double-maze run with C, on the same networks and in the same lifetimes.

Every 20th generation of one run is also given to `maze_rival.c`. That is built twice: with our
arithmetic, when it must give our scores, and with multiplications and additions fused. C is handed
its networks decoded, pruned and sorted into blocks, and is not charged for that.

Usage: python scripts/benchmarks/benchmark_maze_in_c.py [GENERATIONS]
"""

import ctypes
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
from benchmarking import print_machine

import evoplastic
from evoplastic.models.tmaze.maze import new_walkers
from evoplastic.models.tmaze.task import TMaze
from evoplastic.networks.modulatory.block import new_block
from evoplastic.numerics.lanes import LANES

SOURCE = Path(__file__).with_name("maze_rival.c")
POPULATION = 1000
GENERATIONS_BETWEEN_SAMPLES = 20

EXACT = "C, with our arithmetic"
FUSED = "C, fused"
OURS = "evoplastic, its lifetimes"


class Rival:
    """One build of the C program. `fusing` is the compiler's setting: `off` or `fast`."""

    def __init__(self, fusing: str, folder: Path) -> None:
        library = folder / f"maze-{fusing}.so"
        options = ["-O3", "-march=native", f"-ffp-contract={fusing}", "-shared", "-fPIC"]
        subprocess.run(["cc", SOURCE, *options, "-o", library], check=True)
        self._run_lifetimes = ctypes.CDLL(str(library)).run_lifetimes

    def evaluate(
        self, task: TMaze, genomes: np.ndarray, seeds: evoplastic.Seeds
    ) -> tuple[np.ndarray, float]:
        """Return the fitness, and the processor time that C itself took."""
        maze = task.settings.maze()
        batch = task.controller.batch(task.encoding, genomes, seeds.agent)

        fitness = np.empty(len(genomes))
        seconds = 0.0
        for start in range(0, len(genomes), LANES):
            members = batch.order[start : start + LANES]
            block = new_block(batch, members)
            walkers = new_walkers(maze, seeds.world[members])

            arrays = (block.constants, block.weights, block.connected, block.generators)
            networks = [len(block.outputs), block.first_modulatory, *map(pointer, arrays)]
            world = [maze.trials, pointer(walkers.high_ends), pointer(walkers.counts)]

            started = time.thread_time()
            self._run_lifetimes(*networks, *world)
            seconds += time.thread_time() - started

            fitness[members] = task.settings.score(walkers.counts)[: len(members)]
        return fitness, seconds


def pointer(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Comparison:
    """Times a run's calls of its task, and repeats some of them in C."""

    def __init__(self, folder: Path) -> None:
        self.rivals = {EXACT: Rival("off", folder), FUSED: Rival("fast", folder)}
        self.generations = 0

        self.sampled_seconds: Counter[str] = Counter()
        self.training_seconds = 0.0
        self.other_lifetimes_seconds = 0.0
        self.comparing_seconds = 0.0

    def run(self, generations: int) -> float:
        """Evolve, and return the processor time without that of the comparisons."""
        evaluate = TMaze.evaluate

        def timed_evaluate(task: TMaze, genomes: np.ndarray, seeds: evoplastic.Seeds) -> np.ndarray:
            started = time.thread_time()
            fitness = evaluate(task, genomes, seeds)
            self._note(task, genomes, seeds, fitness, time.thread_time() - started)
            return fitness

        started = time.process_time()
        with mock.patch.object(TMaze, "evaluate", timed_evaluate):
            evolve(generations)
        return time.process_time() - started - self.comparing_seconds

    def _note(
        self,
        task: TMaze,
        genomes: np.ndarray,
        seeds: evoplastic.Seeds,
        fitness: np.ndarray,
        seconds: float,
    ) -> None:
        # In training, unlike in validation and the test, all lifetimes share one world.
        is_training = len(genomes) == POPULATION and len(set(seeds.world)) == 1
        if not is_training:
            self.other_lifetimes_seconds += seconds
            return

        self.training_seconds += seconds
        self.generations += 1
        if self.generations % GENERATIONS_BETWEEN_SAMPLES:
            return

        started = time.thread_time()
        self.sampled_seconds[OURS] += seconds
        for name, rival in self.rivals.items():
            their_fitness, their_seconds = rival.evaluate(task, genomes, seeds)
            self.sampled_seconds[name] += their_seconds
            if name == EXACT and not np.array_equal(their_fitness, fitness):
                raise AssertionError("C has other scores, so the comparison does not hold")
        self.comparing_seconds += time.thread_time() - started


def evolve(generations: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        overrides = {"search.generations": generations}
        evoplastic.run("double-tmaze", folder, overrides=overrides, workers=1)


def main(generations: int = 1000) -> None:
    print_machine()
    evolve(2)  # This compiles.

    with tempfile.TemporaryDirectory() as folder:
        comparison = Comparison(Path(folder))
        whole_run = comparison.run(generations)

    # The samples' ratios turn our time for all training lifetimes into C's.
    sampled = comparison.sampled_seconds
    scale = comparison.training_seconds / sampled[OURS]
    seconds = {name: scale * sampled[name] for name in (FUSED, EXACT, OURS)}
    seconds["with validation and the test"] = seconds[OURS] + comparison.other_lifetimes_seconds
    seconds["with breeding and the log"] = whole_run

    print(f"\n{comparison.generations} generations: core-seconds, and ratios to both builds of C")
    for name, value in seconds.items():
        print(f"  {name:32}{value:8.1f}{value / seconds[FUSED]:8.2f}{value / seconds[EXACT]:8.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
