"""Time `inspect` and `report` on a paper-size run, beside plain h5py reading the same log.

Usage: benchmark_report.py [LOG.h5]    Without a log it evolves `double-tmaze` first.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarking import print_machine, side_by_side

import evoplastic

READ_ALL = """
import sys, h5py
with h5py.File(sys.argv[1]) as log:
    [log[table][column][:] for table in log for column in log[table]]
"""


def python(*arguments: object) -> float:
    """Run a new interpreter, as a user would."""
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return 1.0


def main() -> None:
    """Print each command's median wall time."""
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        log = sys.argv[1] if sys.argv[1:] else evoplastic.run("double-tmaze", folder)[0].path
        page = Path(folder, "report.html")
        contenders = {
            "plain h5py": lambda: python("-c", READ_ALL, log),
            "inspect": lambda: python("-m", "evoplastic", "inspect", log),
            "report": lambda: python("-m", "evoplastic", "report", log, "--out", page),
        }
        rates = side_by_side(contenders, rounds=3, clock=time.perf_counter)
        for name, rate in rates.items():
            print(f"{name:12}{1 / rate:8.2f} s{rates['plain h5py'] / rate:8.1f}x")
        print(f"The report has {page.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
