"""A file that hides write errors from HDF5, which cannot recover from one and may crash."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer


class DeferredErrorFile(io.FileIO):
    """A new file on which every write seems to succeed, even if the disk is full.

    From the first error on, what is written is kept in memory, where HDF5 can read it back. Call
    `check` between writes to raise that error.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None
        # The offset and the data of each write since the error, in order.
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise the first error, if there has been one."""
        if self._error is not None:
            raise self._error

    def write(self, data: "ReadableBuffer") -> int:
        offset = self.tell()
        all_bytes = memoryview(data).cast("B")

        # The system may write less than it is given.
        remaining = all_bytes
        while remaining and self._error is None:
            try:
                written = os.write(self.fileno(), remaining)
                remaining = remaining[written:]
            except OSError as error:
                self._error = error

        if self._error is not None:
            self._unwritten.append((offset, bytes(all_bytes)))
            self.seek(offset + len(all_bytes))

        return len(all_bytes)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        read_offset = self.tell()
        target = memoryview(buffer).cast("B")
        count = super().readinto(target) or 0

        # Lay the unwritten data over what the disk holds, wherever it overlaps the range read.
        for write_offset, data in self._unwritten:
            start = max(read_offset, write_offset)
            end = min(read_offset + len(target), write_offset + len(data))
            if start < end:
                overlap = data[start - write_offset : end - write_offset]
                target[start - read_offset : end - read_offset] = overlap
                count = max(count, end - read_offset)

        return count

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            if self._error is None:
                self._error = error
            return size or 0
