"""What the checks and the isolation cost, on the example task in each of its three forms.

Usage: benchmark_isolation.py CHECKOUT

CHECKOUT is one without them, such as release 83736bc. Both run the same command at the same time,
on one worker, with the same lifetimes. The time is that of all its processes.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarking import print_machine

HERE, ROUNDS = Path(__file__).resolve().parents[1], 3
# The example's own 300 generations, and for the compiled form enough to be worth timing.
GENERATIONS = {"bandit": 300, "Bandit": 300, "CompiledBandit": 3000}


def seconds(root: Path, form: str, generations: int) -> float:
    settings = [f"task.name=bandit.py:{form}", f"search.generations={generations}"]
    settings += ["search.validation_share=0"] * (root == HERE)  # The release has none.
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "evoplastic", "run", "bandit", "--workers=1"]
        process = subprocess.Popen(
            [*command, *(f"--set={each}" for each in settings)],
            env=os.environ | {"PYTHONPATH": str(root)},
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{form} failed in {root}"
    return usage.ru_utime + usage.ru_stime


def both(form: str, generations: int) -> list[float]:
    with ThreadPoolExecutor(2) as pool:
        roots = HERE, Path(sys.argv[1]).resolve()
        return list(pool.map(lambda root: seconds(root, form, generations), roots))


if __name__ == "__main__":
    print_machine()
    for form, generations in GENERATIONS.items():
        start = [both(form, 1) for _ in range(2)][-1]  # The first compiles.
        rounds = [both(form, generations) for _ in range(ROUNDS)]
        whole = statistics.median(ours / theirs for ours, theirs in rounds)
        rest = statistics.median((a - start[0]) / (b - start[1]) for a, b in rounds)
        print(
            f"  {form:16}{whole:5.2f} times the time of {rounds[0][1]:.1f} s; after the start "
            f"({start[0]:.1f} s here and {start[1]:.1f} s there), {rest:.2f}"
        )
