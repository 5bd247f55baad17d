"""Find the experiments, genomes and parts that come with the package."""

import functools
import tomllib
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel has tasks/, genomes/ and scripts/ inside the package, and a checkout has them beside it.
_WHEEL_ROOT = _PACKAGE / "_shipped"
_ROOT = _WHEEL_ROOT if _WHEEL_ROOT.is_dir() else _PACKAGE.parent


def shipped_experiments() -> dict[str, Path]:
    """Return the experiment files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("tasks/*/*.toml"))}


def shipped_genomes() -> dict[str, Path]:
    """Return the genome files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("genomes/*.json"))}


def shipped_launcher() -> Path:
    """Return the batch script for SLURM."""
    return _ROOT / "scripts" / "slurm.sbatch"


@functools.cache
def declared_table(table: str) -> dict[str, Any]:
    """Return one table, such as `tasks`, merged from every `parts.toml` in the package.

    These files are how the core learns of the models without importing them.
    """
    files = [*_PACKAGE.glob("*/parts.toml"), *_PACKAGE.glob("*/*/parts.toml")]

    merged: dict[str, Any] = {}
    for file in sorted(files):
        document = tomllib.loads(file.read_text(encoding="utf-8"))
        merged.update(document.get(table, {}))
    return merged
