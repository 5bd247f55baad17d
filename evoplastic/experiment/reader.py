"""Readers, which turn a file into the tables of an experiment."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

from evoplastic.settings.documents import read_toml
from evoplastic.settings.schema import Settings


class Reader(Settings):
    """Reads experiments from files of some format.

    Its fields are its settings, which a user gives as the overrides `reader.KEY`.

    Example:
        >>> import json, pathlib
        >>> class Json(evoplastic.Reader):
        ...     def read(self, path):
        ...         return json.loads(path.read_text())
        >>> _ = pathlib.Path("maze.txt").write_text('{"task": {"name": "tmaze", "trials": 7}}')
        >>> "trials = 7" in evoplastic.new_experiment("maze.txt", {"reader.name": Json})
        True
    """

    @abstractmethod
    def read(self, path: Path) -> dict[str, Any]:
        """Read a file, and return the tables that a TOML experiment file would hold.

        If the file is not valid, raise a `UserError` that says why.

        Args:
            path: The file to read.
        """


class TomlReader(Reader):
    """Reads evoplastic's own experiment files, which are TOML."""

    def read(self, path: Path) -> dict[str, Any]:
        return read_toml(path)
