"""The paper's double-maze run, and its kernel beside JAX, scalar numba, plain Python and C.

Usage: benchmark_tmaze.py [FOLDER] [--yardstick FILE.c]

With the FOLDER of a finished `double-tmaze` run, the run is skipped and that population is used.
On first use, JAX is installed into an environment of its own.
"""

import argparse
import contextlib
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np
from benchmarking import compiled_c, jax_rival, medians, print_machine, print_rates, side_by_side

import evoplastic
from evoplastic.evolution import study
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.workers import Threads
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds
from tests.models.tmaze import plain_tmaze


def timed_run(folder: Path, **options: Any) -> tuple[evoplastic.Run, float, float, list[float]]:
    """A run, its seconds, the share outside evaluation, and the peak MB after each generation."""
    evaluating, peaks = [], []

    def timed(*arguments: Any, **more: Any) -> Scores:
        started = time.perf_counter()
        scores = evaluate(*arguments, **more)
        evaluating.append(time.perf_counter() - started)
        return scores

    def note_peak(*_: object) -> None:
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    started = time.perf_counter()
    with mock.patch.object(study, "evaluate", timed):
        (run,) = evoplastic.run("double-tmaze", folder, callbacks=[note_peak], **options)
    seconds = time.perf_counter() - started
    note_peak()
    return run, seconds, 1 - sum(evaluating) / seconds, peaks


def paper_run(folder: Path) -> evoplastic.Run:
    run, seconds, outside, peaks = timed_run(folder)
    print(f"\nA million lifetimes on all cores: {seconds:.0f} s")
    print(f"  variation, selection and logging: {outside:.1%}")
    print(f"  log: {run.path.stat().st_size / 1e6:.1f} MB")
    for generation in (100, 300, 1000):
        print(f"  peak memory after {generation} generations: {peaks[generation]:.0f} MB")
    print(f"  and after joining the log: {peaks[-1]:.0f} MB")
    return run


def beside_c(source: Path, scratch: Path) -> None:
    """Both at once, so that they meet the same machine. Neither validates."""
    arguments = (
        "2 2 1000 1000 1 2 180 1 3 1 1"  # The paper's double maze, as the yardstick takes it.
    )
    command = [compiled_c(source, scratch), *arguments.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as yardstick:
        started, unvalidated = time.process_time(), {"search.validation_share": 0.0}
        evoplastic.run("double-tmaze", scratch / "beside", overrides=unvalidated, workers=1)
        ours = time.process_time() - started
        theirs = float(yardstick.communicate()[0].partition("|")[2].partition("s/run")[0])
    print(f"\nA run's core-seconds: {ours:.0f}, against {theirs:.0f} in C: {ours / theirs:.2f}x")


def save_for_jax(networks: list, high_ends: np.ndarray, file: Path) -> None:
    """JAX needs one shape, so all are padded to the largest."""
    units = max(len(weights) for weights, _, _ in networks)
    weights = [np.pad(w, [(0, units - len(w)), (0, units - len(w))]).T for w, _, _ in networks]
    modulatory = [np.pad(kinds, (0, units - len(kinds))) for _, kinds, _ in networks]
    np.savez(file, weights, modulatory, [rule for _, _, rule in networks], high_ends)


def kernels(population: list[evoplastic.Genome], scratch: Path) -> None:
    task = Condition.resolve(population[0].experiment).task
    genomes = np.array([genome.genes for genome in population])
    seeds = Seeds.derive(len(genomes), "benchmark", shared_world=True)
    networks = [plain_tmaze.arrays(genome.describe()["network"]) for genome in population]
    high_ends = task.record(genomes[0], seeds[:1]).tables["trials"]["high_end"].copy()
    world = (plain_tmaze.CONDITIONS["modulatory"], plain_tmaze.route(2, True), 3, high_ends, 0.01)
    scalar = numba.njit(plain_tmaze.live, error_model="numpy")

    def one_by_one(live, sample):
        return lambda: len([live(network, *world) for network in sample])

    def alone(times: int = 1) -> int:
        return sum(len(task.evaluate(genomes, seeds)) for _ in range(times))

    contenders = {
        "plain Python (every 200th genome)": one_by_one(plain_tmaze.live, networks[::200]),
        "scalar numba": one_by_one(scalar, networks),
        "evoplastic": lambda: alone(5),
    }
    print_rates("Lifetimes per core-second", side_by_side(contenders, rounds=3), "scalar numba")

    save_for_jax(networks, high_ends, scratch / "population.npz")
    with jax_rival("tmaze", scratch / "population.npz") as jax:
        ours = lambda: side_by_side({"": lambda: alone(5)}, 1)[""]  # noqa: E731
        print_rates("The same", medians({"JAX": lambda: jax()[0], "evoplastic": ours}, 3), "JAX")
        print(f"  mean scores: {jax()[1]:.1f} and {task.evaluate(genomes, seeds).mean():.1f}")

    with contextlib.closing(Threads(2)) as threads:
        contenders = {
            "1 thread": alone,
            "2 threads": lambda: len(evaluate(task, genomes, seeds, threads, 8).fitness),
            "2 unrelated jobs (the machine's limit)": lambda: sum(
                call.result() for call in [threads.submit(alone), threads.submit(alone)]
            ),
        }
        rates = side_by_side(contenders, rounds=60, clock=time.perf_counter)
    print_rates("Lifetimes per second", rates, "1 thread")


def populations(founders: list[evoplastic.Genome], scratch: Path) -> None:
    print("\nTime for 20 generations from that population, by its size")
    seconds = {}
    for size in (1000, 3000, 10_000):
        sizes = {"search.population": size, "search.generations": 20}
        _, seconds[size], _, _ = timed_run(
            scratch / str(size), overrides=sizes, start_from=founders
        )
        print(f"  {size:6}: {seconds[size]:5.1f} s, {seconds[size] / seconds[1000]:.1f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--yardstick", type=Path, help="the same run as a C program")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        evoplastic.run("double-tmaze", scratch / "compile", overrides={"search.generations": 2})
        run = (
            evoplastic.load_runs(options.folder)[0]
            if options.folder
            else paper_run(scratch / "run")
        )
        population = run.last_generation()
        kernels(population, scratch)
        populations(population[::20], scratch)
        if options.yardstick:
            beside_c(options.yardstick, scratch)


if __name__ == "__main__":
    main()
