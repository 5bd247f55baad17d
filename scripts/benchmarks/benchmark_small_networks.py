"""Measure the steps per core-second of small layered networks, beside JAX and C.

Ours are whole runs, with the search, validation, the test and the log. Only the steps of training
lifetimes count as work. The rivals only evaluate. All three also score the run's champion, which
shows that they do the same job.

Usage: python scripts/benchmarks/benchmark_small_networks.py [bandit|cart|dark-room|harlow|ctrnn]...

On first use, JAX is installed into an environment of its own.
"""

import contextlib
import functools
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from benchmarking import (
    Round,
    compile_c,
    jax_rival,
    median_rates,
    print_machine,
    print_rates,
    side_by_side,
)

import evoplastic
from evoplastic.evolution.loading import load_experiment

OURS = "evoplastic, a whole run"

CART_STEPS = 100
POSITION, SPEED, ANGLE, SPIN = range(4)


class Cart(evoplastic.CompiledWorld):
    """A cart and pole, as a user would write it. The reward is the height of the pole's tip."""

    inputs = ("position", "speed", "angle", "spin")
    outputs = ("push",)
    state_size = 1  # The number of steps so far. The inputs hold the rest.

    @staticmethod
    def reset(settings, state, stream, inputs):
        for index in range(len(inputs)):
            inputs[index] = 0.1 * evoplastic.uniform(stream) - 0.05

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        sine = math.sin(inputs[ANGLE])
        cosine = math.cos(inputs[ANGLE])

        force = (10 * outputs[0] + 0.05 * inputs[SPIN] * inputs[SPIN] * sine) / 1.1
        turning = (9.8 * sine - cosine * force) / (0.5 * (4 / 3 - cosine * cosine / 11))
        acceleration = force - 0.05 * turning * cosine / 1.1

        inputs[POSITION] += 0.02 * inputs[SPEED]
        inputs[SPEED] += 0.02 * acceleration
        inputs[ANGLE] += 0.02 * inputs[SPIN]
        inputs[SPIN] += 0.02 * turning

        state[0] += 1
        return cosine, state[0] == CART_STEPS


CART = {
    "task": {"name": Cart},
    "controller": {
        "name": "layered",
        "hidden": [16],
        "birth": "shared",
        "rule": "abcd",
        "sharing": "synapse",
    },
}

DARK_ROOM = {
    "task": {"name": "dark-room"},
    "controller": {
        "name": "layered",
        "inputs": ["place*"],
        "output": "choice",
        "rule": """
            error = reward + gamma * layer_max(post.next_drive) - layer_sum(post * post.drive)
            trace = max(decay * trace, pre * post)
            w += eta * error * trace
        """,
        "genes": {
            "eta": {"start": 0.3, "low": 0, "high": 0.5},
            "gamma": {"start": 0.8, "low": 0, "high": 0.9},
            "decay": {"start": 0.5, "low": 0, "high": 0.7},
        },
    },
}


class Job(NamedTuple):
    experiment: str | dict
    steps: int  # Of a lifetime.
    has_c_rival: bool
    overrides: dict | None = None


JOBS = {
    "bandit": Job("bernoulli-bandit", 100, has_c_rival=True),
    "cart": Job(CART, CART_STEPS, has_c_rival=True),
    "dark-room": Job(DARK_ROOM, 400, has_c_rival=False, overrides={"search.generations": 60}),
    "harlow": Job("harlow", 36, has_c_rival=False, overrides={"search.generations": 200}),
}


def whole_run(job: Job) -> tuple[float, evoplastic.Genome]:
    """Return a run's steps per core-second, and its champion."""
    search = load_experiment(job.experiment, job.overrides, evolving=True).conditions[""].search
    steps = search.generations * search.population * search.lifetimes * job.steps

    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        (run,) = evoplastic.run(job.experiment, folder, overrides=job.overrides, workers=1)
        return steps / (time.process_time() - started), run.champion


def run_c(program: Path, name: str, genes_file: Path) -> Round:
    output = subprocess.check_output([program, name, genes_file])
    return Round(*map(float, output.split()))


def compare_with_rivals(name: str, folder: Path) -> None:
    job = JOBS[name]
    _, champion = whole_run(job)
    np.save(folder / "genes.npy", champion.genes)
    champion.genes.astype(np.float32).tofile(folder / "genes.f32")

    with contextlib.ExitStack() as stack:
        script = "jax_small_networks.py"
        run_jax = stack.enter_context(jax_rival(name, folder / "genes.npy", script=script))
        rivals = {"JAX, lifetimes alone": run_jax}
        if job.has_c_rival:
            program = compile_c(Path(__file__).with_name("small_networks.c"), folder)
            run_program = functools.partial(run_c, program, name, folder / "genes.f32")
            rivals["C, lifetimes alone"] = run_program

        contenders = {OURS: lambda: whole_run(job)[0] / 1e6}
        for rival_name, rival in rivals.items():
            contenders[rival_name] = lambda rival=rival: rival().work_per_second / 1e6

        title = f"{name}: millions of steps a core-second"
        print_rates(title, median_rates(contenders), "JAX, lifetimes alone")

        own_score = evoplastic.replay(champion, lifetimes=4096, workers=1).mean
        scores = [own_score, *(rival().mean_score for rival in rivals.values())]
        print("  The champion's score in each:", ", ".join(f"{score:.2f}" for score in scores))


def compare_neurons() -> None:
    """Time a CTRNN beside a static recurrent network, in the world that costs least."""
    ctrnn = {
        "neuron": "v += (drive - v) / tau\nactivity = tanh(v + shift)",
        "genes": {"tau": {"start": 2, "low": 1}, "shift": 0},
        "sharing": "neuron",
    }

    def evaluation(size: int, neurons: dict):
        controller = {"name": "layered", "hidden": [size], "recurrent": True, "rule": "none"}
        experiment = {"task": {"name": "bernoulli-bandit"}, "controller": controller | neurons}
        task = load_experiment(experiment).conditions[""].task

        seeds = evoplastic.Seeds.derive(2**16 // size, 1)
        genomes = task.encoding.create(seeds.agent)
        return lambda: 100 * len(task.evaluate(genomes, seeds)) / 1e6

    for size in (4, 16, 64):
        rates = side_by_side({"static": evaluation(size, {}), "CTRNN": evaluation(size, ctrnn)}, 15)
        print_rates(f"{size} recurrent neurons: millions of steps a core-second", rates, "CTRNN")


def main() -> None:
    print_machine()
    for name in sys.argv[1:] or [*JOBS, "ctrnn"]:
        if name == "ctrnn":
            compare_neurons()
            continue

        with tempfile.TemporaryDirectory() as folder:
            compare_with_rivals(name, Path(folder))


if __name__ == "__main__":
    main()
