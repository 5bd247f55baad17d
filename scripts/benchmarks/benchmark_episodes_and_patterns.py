"""Measure the scores that evolution reaches on the tasks of episodes and of patterns.

Each experiment gets one run on each of five seeds that nothing was tuned on.

Usage: python scripts/benchmarks/benchmark_episodes_and_patterns.py [FOLDER [NAME]...]

The runs are kept in FOLDER, if one is given. With no names, all are measured.
"""

import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from benchmarking import print_machine

import evoplastic

SEEDS = range(101, 106)

CHAMPIONS = (
    "principal-component",
    "cue-reward",
    "familiarity",
    "random-mdp",
    "random-mdp-long",
    "sparse-mdp",
    "dark-room",
    "dark-room-map",
)

# Each study's experiment, and the settings that it changes.
STUDIES = {
    "cue-reward-recurrence": ("cue-reward-recurrence", {}),
    "familiarity-recurrence": ("familiarity-recurrence", {}),
    "familiarity-recurrence-1": ("familiarity-recurrence", {"task.interval": 1}),
}

# The champion of such a run has the genes with which the experiment starts.
UNEVOLVED = {"search.generations": 1, "search.sigma": 1e-6, "test.lifetimes": 2000}


def median_and_range(scores: list[float]) -> str:
    return f"{np.median(scores):.2f} ({min(scores):.2f} to {max(scores):.2f})"


def cost(run: evoplastic.Run, seconds: list[float]) -> str:
    return f"{len(run.champion.genes)} genes, {np.median(seconds):.1f} core-seconds a run"


def measure_champions(name: str, folder: Path) -> None:
    """Print an experiment's scores: before evolution, after it, and then without plasticity."""
    unevolved = []
    evolved = []
    frozen = []
    seconds = []

    for seed in SEEDS:
        out = folder / f"unevolved-{seed}"
        (run,) = evoplastic.run(name, out, seed=seed, overrides=UNEVOLVED, workers=1)
        unevolved.append(run.test_score)

        started = time.process_time()
        (run,) = evoplastic.run(name, folder / str(seed), seed=seed, workers=1)
        seconds.append(time.process_time() - started)
        evolved.append(run.test_score)

        replay = evoplastic.replay(run, lifetimes=2000, lesions=["plasticity"], workers=1)
        frozen.append(replay.mean)

    print(f"\n{name}: {median_and_range(evolved)}")
    print(f"  before evolution: {median_and_range(unevolved)}")
    print(f"  without plasticity: {median_and_range(frozen)}")
    print(f"  {cost(run, seconds)}", flush=True)


def measure_study(name: str, folder: Path) -> None:
    """Print the scores of a study's conditions. They run one by one, so that each can be timed."""
    experiment, overrides = STUDIES[name]
    study = tomllib.loads(evoplastic.new_experiment(experiment))

    print(f"\n{name}")
    for condition, table in study["conditions"].items():
        alone = study | {"conditions": {condition: table}}
        scores = []
        seconds = []

        for seed in SEEDS:
            out = folder / f"{condition}-{seed}"
            started = time.process_time()
            (run,) = evoplastic.run(alone, out, seed=seed, overrides=overrides, workers=1)
            seconds.append(time.process_time() - started)
            scores.append(run.test_score)

        print(f"  {condition}: {median_and_range(scores)}; {cost(run, seconds)}", flush=True)


def measure_all(folder: Path, names: list[str]) -> None:
    for name in names or [*CHAMPIONS, *STUDIES]:
        measure = measure_study if name in STUDIES else measure_champions
        measure(name, folder / name)


def main() -> None:
    print_machine()
    if len(sys.argv) > 1:
        measure_all(Path(sys.argv[1]), sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            measure_all(Path(scratch), [])


if __name__ == "__main__":
    main()
