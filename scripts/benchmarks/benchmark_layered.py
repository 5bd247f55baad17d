"""Najarro and Risi's network, 28-128-64-8 with ABCD for each synapse, beside JAX and C.

Usage: benchmark_layered.py [YARDSTICK.c]
A yardstick prints its billions of synapse updates a second. On first use, JAX is installed into an
environment of its own.
"""

import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

from benchmarking import compiled_c, jax_rival, medians, print_machine, print_rates

import evoplastic

STEPS, POPULATION = 1000, 200


class Echo(evoplastic.CompiledWorld):
    """Next to no world: the outputs come back as inputs."""

    inputs, outputs, state_size = 28, 8, 1

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[:] = 0.1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        for index in range(28):
            inputs[index] = outputs[index % 8] + 0.1
        state[0] += 1
        return outputs[0], state[0] == STEPS


def whole_run(hidden: list[int], generations: int, population: int, **controller: str) -> float:
    """Millions of synapse updates a core-second, with sampling, the gradient and the log."""
    network = {"name": "layered", "hidden": hidden, "birth": "random", "sharing": "synapse"}
    search = {"algorithm": "openai-es", "population": population, "generations": generations}
    experiment = {
        "task": {"name": Echo},
        "controller": network | {"rule": "abcd"} | controller,
        "search": search | {"validation_share": 0.0},
        "test": {"lifetimes": 1},
    }
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        evoplastic.run(experiment, folder, workers=1)
        seconds = time.process_time() - started
    synapses = 28 * hidden[0] + hidden[0] * hidden[1] + hidden[1] * 8
    return ((population + 1) * generations + 1) * STEPS * synapses / seconds / 1e6


def main() -> None:
    print_machine()
    with jax_rival("layered") as jax, tempfile.TemporaryDirectory() as folder:
        contenders = {
            "evoplastic, a whole run": lambda: whole_run([128, 64], 5, POPULATION),
            "JAX, lifetimes alone": lambda: jax()[0] / 1e6,
        }
        for source in sys.argv[1:]:
            program = compiled_c(Path(source), Path(folder))
            contenders["C, one lifetime alone"] = lambda program=program: (
                1e3 * float(subprocess.check_output(program).split()[0])
            )
        title = "Millions of synapse updates a core-second"
        print_rates(title, medians(contenders, 7), "evoplastic, a whole run")
    sizes = {"12,288 synapses": [128, 64], "40,960": [256, 128], "122,968": [464, 233]}
    runs = {name: lambda hidden=hidden: whole_run(hidden, 2, 50) for name, hidden in sizes.items()}
    print_rates(f"{title}, by size", medians(runs, 3), "12,288 synapses")
    started, novelty = time.process_time(), uuid.uuid4().int % 10**6 / 10**6
    rule = f"e = {novelty} * e + A * pre * post + B * pre + C * post + D\nw += eta * m * e"
    whole_run([4, 4], 1, 2, rule=rule, genes=dict.fromkeys(["eta", *"ABCD"], 0.01))
    print(f"\nA new formula compiles in {time.process_time() - started:.1f} core-seconds")


if __name__ == "__main__":
    main()
