"""Measure the synapse updates per core-second of a layered network, beside JAX.

The network is Najarro and Risi's: 28-128-64-8 neurons, with an ABCD rule for each synapse. Larger
networks are also timed, and so is the compilation of a new formula.

Usage: python scripts/benchmarks/benchmark_layered.py

On first use, JAX is installed into an environment of its own.
"""

import functools
import tempfile
import time
import uuid

from benchmarking import jax_rival, median_rates, print_machine, print_rates

import evoplastic

INPUTS = 28
OUTPUTS = 8
STEPS = 1000
POPULATION = 200

TITLE = "Millions of synapse updates a core-second"
OURS = "evoplastic, a whole run"


class Echo(evoplastic.CompiledWorld):
    """A world that costs almost nothing: the outputs come back as inputs."""

    inputs = INPUTS
    outputs = OUTPUTS
    state_size = 1  # The number of steps so far.

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[:] = 0.1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        for index in range(INPUTS):
            inputs[index] = outputs[index % OUTPUTS] + 0.1

        state[0] += 1
        return outputs[0], state[0] == STEPS


def whole_run(hidden: list[int], generations: int, population: int, **overrides: object) -> float:
    """Return a run's millions of synapse updates a core-second.

    The time includes sampling, the gradient and the log. `overrides` are the controller's.
    """
    experiment = {
        "task": {"name": Echo},
        "controller": {
            "name": "layered",
            "hidden": hidden,
            "birth": "random",
            "sharing": "synapse",
            "rule": "abcd",
            **overrides,
        },
        "search": {
            "algorithm": "openai-es",
            "population": population,
            "generations": generations,
            "validation_share": 0.0,
        },
        "test": {"lifetimes": 1},
    }
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        evoplastic.run(experiment, folder, workers=1)
        seconds = time.process_time() - started

    # Each generation also evaluates the strategy's mean, and the run ends with one test lifetime.
    lifetimes = (population + 1) * generations + 1
    synapses = INPUTS * hidden[0] + hidden[0] * hidden[1] + hidden[1] * OUTPUTS
    return lifetimes * STEPS * synapses / seconds / 1e6


def compare_with_jax() -> None:
    with jax_rival("layered") as run_jax:
        contenders = {
            OURS: lambda: whole_run([128, 64], generations=5, population=POPULATION),
            "JAX, lifetimes alone": lambda: run_jax().work_per_second / 1e6,
        }
        print_rates(TITLE, median_rates(contenders), OURS)


def compare_sizes() -> None:
    hidden_layers = {"12,288 synapses": [128, 64], "40,960": [256, 128], "122,968": [464, 233]}
    contenders = {
        name: functools.partial(whole_run, hidden, generations=2, population=50)
        for name, hidden in hidden_layers.items()
    }
    print_rates(f"{TITLE}, by size", median_rates(contenders, rounds=3), "12,288 synapses")


def time_compilation() -> None:
    # A random constant makes a formula that is not in the cache of compiled kernels.
    decay = uuid.uuid4().int % 10**6 / 10**6
    rule = f"e = {decay} * e + A * pre * post + B * pre + C * post + D\nw += eta * m * e"
    genes = dict.fromkeys(["eta", "A", "B", "C", "D"], 0.01)

    started = time.process_time()
    whole_run([4, 4], generations=1, population=2, rule=rule, genes=genes)
    print(f"\nA new formula compiles in {time.process_time() - started:.1f} core-seconds")


def main() -> None:
    print_machine()
    compare_with_jax()
    compare_sizes()
    time_compilation()


if __name__ == "__main__":
    main()
