"""The experiments, genomes and parts that come with the package."""

import functools
import tomllib
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent


def shipped_experiments() -> dict[str, Path]:
    """Experiment files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("tasks/*/*.toml"))}


def shipped_genomes() -> dict[str, Path]:
    """Genome files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("genomes/*.json"))}


def shipped_launcher() -> Path:
    """The batch script for SLURM."""
    return _ROOT / "scripts" / "slurm.sbatch"


@functools.cache
def declared(table: str) -> dict[str, Any]:
    """One table of every `parts.toml` in the package, joined. Reading them imports nothing."""
    files = sorted([*_PACKAGE.glob("*/parts.toml"), *_PACKAGE.glob("*/*/parts.toml")])
    tables = (tomllib.loads(file.read_text(encoding="utf-8")).get(table, {}) for file in files)
    return {name: value for each in tables for name, value in each.items()}
