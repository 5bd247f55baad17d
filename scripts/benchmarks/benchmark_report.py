"""Measure the wall time of `inspect` and `report`, beside plain h5py reading the same log.

Usage: python scripts/benchmarks/benchmark_report.py [LOG.h5]

Without a log, it first evolves `double-tmaze` at the paper's size.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarking import print_machine, side_by_side

import evoplastic

READ_EVERY_DATASET = """
import sys, h5py
with h5py.File(sys.argv[1]) as log:
    [log[table][column][:] for table in log for column in log[table]]
"""


def run_python(*arguments: str | Path) -> int:
    """Run a new interpreter, as a user would. Return the work done, which is one command."""
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return 1


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) > 1:
            log = Path(sys.argv[1])
        else:
            (run,) = evoplastic.run("double-tmaze", folder)
            log = run.path

        page = Path(folder, "report.html")
        contenders = {
            "plain h5py": lambda: run_python("-c", READ_EVERY_DATASET, log),
            "inspect": lambda: run_python("-m", "evoplastic", "inspect", log),
            "report": lambda: run_python("-m", "evoplastic", "report", log, "--out", page),
        }
        rates = side_by_side(contenders, rounds=3, clock=time.perf_counter)

        for name, commands_per_second in rates.items():
            seconds = 1 / commands_per_second
            relative_time = rates["plain h5py"] / commands_per_second
            print(f"{name:12}{seconds:8.2f} s{relative_time:8.1f}x")
        print(f"The report has {page.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
