"""What turns a file into the tables of an experiment."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

from evoplastic.settings.documents import read_toml
from evoplastic.settings.schema import Settings


class Reader(Settings):
    """Reads experiments in some format. Its fields are set as `reader.KEY`.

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
        """The tables that an experiment file would hold. Raises `UserError`.

        Args:
            path: The file.
        """


class TomlReader(Reader):
    """evoplastic's own experiment files."""

    def read(self, path: Path) -> dict[str, Any]:
        return read_toml(path)
