"""What the checks and the isolation cost, on the example task in each of its three forms.

Usage: benchmark_isolation.py CHECKOUT

CHECKOUT is one without them, such as release 83736bc. That comparison includes every other change,
so the isolation is also timed alone, beside `--debug`, which keeps a task in the driver's process.
Both sides run the same command at the same time, on one worker, with the same lifetimes. The time
is that of all its processes.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarking import print_machine

HERE, ROUNDS = Path(__file__).resolve().parents[2], 3
COMMAND = [sys.executable, "-m", "evoplastic", "run", "bandit", "--workers=1"]
SAME_LIFETIMES = "--set=search.validation_share=0"  # The release has no validation.
# The example's own 300 generations, and for the compiled form also enough to outweigh the start.
RUNS = [("bandit", 300), ("Bandit", 300), ("CompiledBandit", 300), ("CompiledBandit", 3000)]

Side = tuple[Path, list[str]]


def seconds(side: Side, form: str, generations: int) -> float:
    root, options = side
    settings = [f"--set=task.name=bandit.py:{form}", f"--set=search.generations={generations}"]
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [*COMMAND, *settings, *options],
            env=os.environ | {"PYTHONPATH": str(root)},
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{form} failed in {root}"
    return usage.ru_utime + usage.ru_stime


def compare(label: str, other: Side, form: str, generations: int) -> None:
    def both(generations: int) -> list[float]:
        with ThreadPoolExecutor(2) as pool:
            sides = (HERE, [SAME_LIFETIMES]), other
            return list(pool.map(lambda side: seconds(side, form, generations), sides))

    both(1)  # It may compile.
    rounds = [both(generations) for _ in range(ROUNDS)]
    ratios = sorted(ours / theirs for ours, theirs in rounds)
    print(
        f"  {form}, {generations} generations: {statistics.median(ratios):.2f} times the "
        f"{rounds[0][1]:.1f} s of {label} (from {ratios[0]:.2f} to {ratios[-1]:.2f})",
        flush=True,
    )


if __name__ == "__main__":
    print_machine()
    for run in RUNS:
        compare("the other checkout", (Path(sys.argv[1]).resolve(), []), *run)
    for run in RUNS[:2]:
        compare("--debug", (HERE, [SAME_LIFETIMES, "--debug"]), *run)
