"""A user's TOML and JSON files."""

from pathlib import Path
from typing import Any

from evoplastic.common.files import MAX_TEXT_BYTES, read_text
from evoplastic.settings import syntax


def read_toml(path: Path) -> dict[str, Any]:
    """A user's TOML file."""
    return syntax.parse(read_text(path), "TOML", path)


def read_json(path: Path, limit: int = MAX_TEXT_BYTES) -> dict[str, Any]:
    """A user's JSON file, which must hold one object."""
    return syntax.parse(read_text(path, limit), "JSON", path)
