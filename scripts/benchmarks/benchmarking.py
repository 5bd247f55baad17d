"""What the benchmarks share: side-by-side timing, and one way to print it."""

import contextlib
import functools
import os
import platform
import statistics
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

# The plain versions of the models live with the tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

JAX = ("jax==0.10.2", "evosax==0.3.2")


def side_by_side(
    contenders: Mapping[str, Callable[[], float]],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Median work per second of contenders that take turns. Each returns the work that it did.

    A first round, which may compile, is not counted.
    """

    def rate(contender: Callable[[], float]) -> float:
        started = clock()
        return contender() / (clock() - started)

    return medians({name: functools.partial(rate, c) for name, c in contenders.items()}, rounds)


def rival_python(*requirements: str, environment: Path | None = None) -> Path:
    """The interpreter of a separate environment, in which these are installed on first use."""
    name = requirements[0].partition("==")[0]
    environment = environment or Path.home() / ".cache" / "evoplastic" / name
    python = environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
    return python


def print_rates(title: str, rates: Mapping[str, float], baseline: str) -> None:
    """Each rate, and its ratio to the baseline's."""
    print(f"\n{title}")
    for name, rate in rates.items():
        print(f"  {name:38}{rate:14,.{0 if rate > 100 else 2}f}{rate / rates[baseline]:10.3g}x")


def print_machine() -> None:
    """The processor, and how busy it is."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    print(
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, "
        f"load {os.getloadavg()[0]:.1f}, Python {platform.python_version()}"
    )


@contextlib.contextmanager
def jax_rival(*arguments: str | Path) -> Iterator[Callable[[], list[float]]]:
    """One round of `jax_rivals.py` at each call. One core spares it the cost of idle threads."""
    command = [rival_python(*JAX), Path(__file__).with_name("jax_rivals.py"), *arguments]
    core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*core, *command], **pipes) as rival:

        def one_round() -> list[float]:
            print(file=rival.stdin, flush=True)
            return list(map(float, rival.stdout.readline().split()))

        yield one_round


def compiled_c(source: Path, folder: Path) -> Path:
    """A yardstick, built for this processor under our own rule of no fused multiply-adds."""
    options = ["-O3", "-march=native", "-ffp-contract=off", "-o", folder / source.stem, "-lm"]
    subprocess.run(["cc", source, *options], check=True)
    return folder / source.stem


def medians(contenders: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """Median rates of contenders that take turns and time themselves, after a first round."""
    rates = [[contender() for contender in contenders.values()] for _ in range(rounds + 1)]
    return dict(zip(contenders, map(statistics.median, zip(*rates[1:], strict=True)), strict=True))
