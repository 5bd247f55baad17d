"""What turns a file into the tables of an experiment."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

from evoplastic.common.files import read_toml
from evoplastic.common.settings import Settings


class Reader(Settings):
    """Reads experiments in some format. Its fields are set as `reader.KEY`."""

    @abstractmethod
    def read(self, path: Path) -> dict[str, Any]:
        """The tables that an experiment file would hold. Raises `UserError`."""


class TomlReader(Reader):
    """evoplastic's own experiment files."""

    def read(self, path: Path) -> dict[str, Any]:
        return read_toml(path)
