"""What the benchmarks share: timing contenders side by side, installing rivals, and printing.

The benchmarks import this module. It is not a script itself.
"""

import contextlib
import functools
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

# Some benchmarks import the plain reference versions of the models from tests/.
ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

JAX_REQUIREMENTS = ("jax==0.10.2", "evosax==0.3.2")

Contenders = Mapping[str, Callable[[], float]]


def side_by_side(
    contenders: Contenders,
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Time functions that each return how much work they did. Return their median rates."""

    def work_per_second(contender: Callable[[], float]) -> float:
        started = clock()
        work = contender()
        return work / (clock() - started)

    timed = {
        name: functools.partial(work_per_second, contender)
        for name, contender in contenders.items()
    }
    return median_rates(timed, rounds)


def median_rates(contenders: Contenders, rounds: int = 5) -> dict[str, float]:
    """Call functions that each measure and return their own rate. Return the medians.

    They take turns, so that a change in the machine's load affects them all.
    """
    # The first round may compile, so it is not counted.
    for contender in contenders.values():
        contender()

    rates: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            rates[name].append(contender())

    return {name: statistics.median(rates[name]) for name in contenders}


def peak_megabytes() -> float:
    """Return the most memory that this process has used so far."""
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # The unit is Linux's.
    return kilobytes / 1024


def print_rates(title: str, rates: Mapping[str, float], baseline: str) -> None:
    """Print each rate, and its ratio to the rate that is named `baseline`."""
    print(f"\n{title}")
    for name, rate in rates.items():
        decimals = 0 if rate > 100 else 2
        ratio = rate / rates[baseline]
        print(f"  {name:38}{rate:14,.{decimals}f}{ratio:10.3g}x")


def print_machine() -> None:
    """Print the processor, its load and Python's version."""
    load = os.getloadavg()[0]
    print(
        f"{_processor_name()}, {os.cpu_count()} cores, "
        f"load {load:.1f}, Python {platform.python_version()}"
    )


def _processor_name() -> str:
    cpu_info = Path("/proc/cpuinfo")
    if cpu_info.exists():
        for line in cpu_info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(": ")[2]

    return platform.processor()


def install_rival(*requirements: str, environment: Path | None = None) -> Path:
    """Install packages into a virtual environment of their own, and return its interpreter.

    By default, the environment is named after the first package, and is kept for the next time.
    """
    if environment is None:
        package = requirements[0].partition("==")[0]
        environment = Path.home() / ".cache" / "evoplastic" / package

    if sys.platform == "win32":
        python = environment / "Scripts" / "python.exe"
    else:
        python = environment / "bin" / "python"

    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
    return python


class Round(NamedTuple):
    """What a rival measured in one round."""

    work_per_second: float
    mean_score: float


@contextlib.contextmanager
def jax_rival(
    *arguments: str | Path, script: str = "jax_rivals.py"
) -> Iterator[Callable[[], Round]]:
    """Start a script in JAX's environment, and yield a function that has it run one round."""
    python = install_rival(*JAX_REQUIREMENTS)

    # On a single core, JAX is not charged for the processor time of its idle threads.
    core = min(os.sched_getaffinity(0))
    command = ["taskset", "-c", str(core), python, Path(__file__).with_name(script), *arguments]

    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as rival:

        def run_round() -> Round:
            print(file=rival.stdin, flush=True)
            work_per_second, mean_score = rival.stdout.readline().split()
            return Round(float(work_per_second), float(mean_score))

        yield run_round


def compile_c(source: Path, folder: Path) -> Path:
    """Compile a C program for this processor, and return the executable in `folder`."""
    program = folder / source.stem

    # As for our own kernels, the compiler may not fuse multiplications with additions.
    options = ["-O3", "-march=native", "-ffp-contract=off", "-fno-math-errno"]
    if platform.machine() == "x86_64":
        options.append("-mprefer-vector-width=512")
    subprocess.run(["cc", source, *options, "-o", program, "-lm"], check=True)
    return program
