"""This checkout's speed beside another's, such as the last release.

Usage: benchmark_release.py CHECKOUT [JOB]...
Each checkout gets a process of its own, and the two take turns on the same work.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 25
# An experiment, the shipped genome that lives in it or None for random ones, and its lifetimes.
JOBS = {
    "single T-maze": ("single-tmaze", "single-tmaze", {}, 3000),
    "double T-maze": ("double-tmaze", "double-tmaze", {}, 1000),
    "bee field": ("bee-field", "bee-field", {}, 4000),
    "ETBD": ("etbd-schedules", "etbd-schedules", {}, 40),
    "net one": ("etbd-schedules", None, {"controller.name": "net-one"}, 40),
    "spiking population": ("inspector", "inspector", {}, 2),
    "a compiled world": ("bandit", "bandit", {}, 30_000),
    "a Python world": ("bandit", "bandit", {"task.name": "bandit.py:Bandit"}, 100),
    "network-inspector": ("network-inspector", "network-inspector", {}, 5000),
    "network-schedules": ("network-schedules", "network-schedules", {}, 500),
}


def serve() -> None:
    """Answer each job's name with the processor time that it takes."""
    import numpy as np

    import evoplastic
    from evoplastic.experiment.definition import load_experiment

    for line in sys.stdin:
        experiment, genome, changes, count = JOBS[line.strip()]
        changes = changes | ({} if genome else {"genome.parameters": {}})
        task = load_experiment(experiment, changes).conditions[""].task
        genes = evoplastic.load_genome(genome).genes if genome else np.empty(0)
        genomes, seeds = np.tile(genes, (count, 1)), evoplastic.Seeds.derive(count, 1)
        started = time.process_time()
        task.evaluate(genomes, seeds)
        print(time.process_time() - started, flush=True)


def main(other: Path, jobs: list[str]) -> None:
    """Print the median ratio of the times, with its quartiles."""
    from benchmarking import print_machine

    print_machine()
    command, pipes = (
        [sys.executable, __file__],
        {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE},
    )
    servers = [
        subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(root)}, text=True, **pipes)
        for root in (Path(__file__).resolve().parents[1], other.resolve())
    ]

    def seconds(server: subprocess.Popen[str], job: str) -> float:
        print(job, file=server.stdin, flush=True)
        return float(server.stdout.readline())

    print(f"Time here, as a share of that in {other}")
    for job in jobs or JOBS:
        ratios = [seconds(servers[0], job) / seconds(servers[1], job) for _ in range(ROUNDS + 1)]
        low, median, high = statistics.quantiles(ratios[1:])  # The first round may compile.
        print(f"  {job:22}{median:6.2f}  (quartiles {low:.2f} and {high:.2f})")
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:]) if sys.argv[1:] else serve()
