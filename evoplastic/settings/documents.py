"""Read a user's TOML and JSON files."""

from pathlib import Path
from typing import Any

from evoplastic.common.files import MAX_TEXT_BYTES, read_text
from evoplastic.settings import syntax


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, or raise a `UserError` that says what is wrong with it."""
    text = read_text(path)
    return syntax.parse(text, "TOML", path)


def read_json(path: Path, limit: int = MAX_TEXT_BYTES) -> dict[str, Any]:
    """Read a JSON file that holds one object and has at most `limit` bytes."""
    text = read_text(path, limit)
    return syntax.parse(text, "JSON", path)
