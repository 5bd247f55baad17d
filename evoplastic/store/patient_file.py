"""A file whose failures HDF5 never sees. It cannot recover from one, and may crash."""

import io
import os
from pathlib import Path
from typing import Any


class PatientFile(io.FileIO):
    """After a failed write it keeps the data in memory, until `check` raises the error."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise the first error, if there has been one."""
        if self._error:
            raise self._error

    def write(self, data: Any) -> int:
        start, rest = self.tell(), (whole := memoryview(data).cast("B"))
        while rest and not self._error:
            try:
                rest = rest[os.write(self.fileno(), rest) :]
            except OSError as error:
                self._error = error
        if self._error:
            self._unwritten.append((start, bytes(whole)))
            self.seek(start + len(whole))
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        for place, data in self._unwritten:
            first, end = max(start, place), min(start + len(view), place + len(data))
            if first < end:
                view[first - start : end - start] = data[first - place : end - place]
                count = max(count, end - start)
        return count

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0
