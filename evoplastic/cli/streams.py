"""Standard output holds the results, and nothing else."""

import contextlib
import io
import os
import sys
from typing import Any

from evoplastic.common.text import harmless


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        with contextlib.suppress(BrokenPipeError):  # The reader has seen all that it wants.
            return super().write(data)
        return len(data)


class _Harmless(io.TextIOWrapper):
    def write(self, text: str) -> int:
        return super().write(harmless(text) if isinstance(text, str) else text)


def guard_stdout() -> None:
    """Keep the real one for `sys.stdout`. What C code or a child process prints goes to stderr."""
    if sys.stdout is None or sys.stderr is None:
        return
    results = io.BufferedWriter(_Forgiving(os.dup(1), "w"))
    os.dup2(2, 1)
    sys.stdout = _Harmless(results, sys.stdout.encoding, "backslashreplace", line_buffering=True)


def print_file(text: str) -> None:
    """Print a file's content. Unless it goes to a terminal, that is in UTF-8, as files are read."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(text, end="")
    else:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
