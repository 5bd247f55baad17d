"""Measure what it costs to run a Python task in a worker process.

The example task is run as usual and with `--debug`, which keeps it in the driver's process. Both
commands run at the same time, on one worker each. A command's time is that of all its processes.

Usage: python scripts/benchmarks/benchmark_isolation.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from benchmarking import ROOT, print_machine

ROUNDS = 3
GENERATIONS = 300  # As in the example itself.
TASKS = ("bandit", "Bandit")  # The example as a function, and as a world.


def time_command(task: str, generations: int, *options: str) -> float:
    """Run the example in a new interpreter, and return the core-seconds of all its processes."""
    command = [
        *(sys.executable, "-m", "evoplastic", "run", "bandit", "--workers=1"),
        f"--set=task.name=bandit.py:{task}",
        f"--set=search.generations={generations}",
        "--set=search.validation_share=0",
        *options,
    ]
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            command,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        # Unlike `process.wait`, this also reports the time of the process and of its children.
        _, status, usage = os.wait4(process.pid, 0)

    if status != 0:
        sys.exit(f"This command failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime


def time_both(task: str, generations: int) -> tuple[float, float]:
    """Return the core-seconds with a worker process, and with `--debug`."""
    with ThreadPoolExecutor(2) as pool:
        isolated = pool.submit(time_command, task, generations)
        debugged = pool.submit(time_command, task, generations, "--debug")
        return isolated.result(), debugged.result()


def compare(task: str) -> None:
    time_both(task, generations=1)  # This may compile.

    ratios = []
    debug_times = []
    for _ in range(ROUNDS):
        isolated_seconds, debug_seconds = time_both(task, GENERATIONS)
        ratios.append(isolated_seconds / debug_seconds)
        debug_times.append(debug_seconds)

    print(
        f"  {task}, {GENERATIONS} generations: {statistics.median(ratios):.2f} times the "
        f"{debug_times[0]:.1f} s of --debug (from {min(ratios):.2f} to {max(ratios):.2f})",
        flush=True,
    )


def main() -> None:
    print_machine()
    for task in TASKS:
        compare(task)


if __name__ == "__main__":
    main()
