"""The experiment and genome files that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent


def shipped_experiments() -> dict[str, Path]:
    """Experiment files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("tasks/*/*.toml"))}


def shipped_genomes() -> dict[str, Path]:
    """Genome files by name."""
    return {path.stem: path for path in sorted(_ROOT.glob("genomes/*.json"))}
