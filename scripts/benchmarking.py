"""What the benchmarks share: side-by-side timing, and one way to print it."""

import os
import platform
import statistics
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Mapping
from pathlib import Path

# The plain versions of the models live with the tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

JAX = ("jax==0.10.2", "evosax==0.3.2")


def side_by_side(
    contenders: Mapping[str, Callable[[], float]],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Median work per second of contenders that take turns. Each returns the work that it did.

    A first round, which may compile, is not counted.
    """
    rates: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            started = clock()
            work = contender()
            rates[name].append(work / (clock() - started))
    return {name: statistics.median(values[1:]) for name, values in rates.items()}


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
