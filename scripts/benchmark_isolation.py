"""What the checks and the isolation cost, on the example task in each of its three forms.

Usage: benchmark_isolation.py CHECKOUT

CHECKOUT is one without them, such as release 83736bc. Both run the same command on one worker,
with the same lifetimes. The time is that of all its processes, with and without the start.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarking import print_machine

HERE, ROUNDS = Path(__file__).resolve().parents[1], 3
GENERATIONS = {"bandit": 60, "Bandit": 60, "CompiledBandit": 2500}


def seconds(root: Path, form: str, generations: int) -> float:
    settings = [f"task.name=bandit.py:{form}", f"search.generations={generations}"]
    settings += ["search.validation_share=0"] * (root == HERE)  # The release has none.
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "evoplastic", "run", "bandit", "--workers=1"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            [*command, *(f"--set={each}" for each in settings)],
            env=os.environ | {"PYTHONPATH": str(root)},
            cwd=folder,
            check=True,
            capture_output=True,
        )
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


if __name__ == "__main__":
    print_machine()
    roots = HERE, Path(sys.argv[1]).resolve()
    for form, generations in GENERATIONS.items():
        start = [min(seconds(root, form, 1) for _ in range(ROUNDS)) for root in roots]
        rounds = [[seconds(root, form, generations) for root in roots] for _ in range(ROUNDS)]
        whole = statistics.median(ours / theirs for ours, theirs in rounds)
        rest = statistics.median((a - start[0]) / (b - start[1]) for a, b in rounds)
        print(
            f"  {form:16}{whole:5.2f} times the time of {rounds[0][1]:.1f} s; after the start "
            f"({start[0]:.1f} s here and {start[1]:.1f} s there), {rest:.2f}"
        )
