"""The errors that users see as one message instead of a traceback."""

import difflib
import os
import struct
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar


class EvoplasticError(Exception):
    """Work could not be done. The command line exits with status 1.

    Example:
        >>> try:
        ...     evoplastic.load_runs("nowhere")
        ... except evoplastic.EvoplasticError as error:
        ...     print(error)
        nowhere does not exist.
    """

    traceback: str = ""
    """That of a user's code which has caused it, perhaps in another process."""


class UserError(EvoplasticError, ValueError):
    """The input is wrong. The command line exits with status 2.

    Example:
        >>> try:
        ...     evoplastic.run("single-tmaze", overrides={"task.trails": 5})
        ... except evoplastic.UserError as error:
        ...     print(error)
        single-tmaze: task.trails: unknown key. Did you mean 'trials'?
    """


Error = TypeVar("Error", bound=EvoplasticError)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that points from an unknown name to the known ones."""
    names = sorted(known)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


class Reason(str):
    """Why a user's code failed, in one line that keeps its traceback."""

    traceback = ""


def caused(error: Error, reason: str) -> Error:
    """`error`, with the traceback that its reason has."""
    error.traceback = getattr(reason, "traceback", "")
    return error


def is_debugging() -> bool:
    """Whether `--debug` was given."""
    return os.environ.get("EVOPLASTIC_DEBUG", "0") != "0"


def failure_text(error: BaseException) -> Reason:
    """What a user's code raised, and where."""
    frames = traceback.extract_tb(error.__traceback__)
    # The last line of the task's own code says more than one deep inside a library.
    libraries = (str(Path(__file__).parents[1]), sys.prefix, sys.base_prefix, "<")
    frame = next((f for f in reversed(frames) if not f.filename.startswith(libraries)), frames[-1])
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    reason = Reason(f"{type(error).__name__}: {error} ({place})")
    reason.traceback = "".join(traceback.format_exception(error))
    return reason


class Diverged(ArithmeticError):
    """A network's weights have blown up. That is its genome's failure, and not the task's."""

    REASON = "its weights have blown up. Set controller.clip, or bound the rule's genes"
    SCORE: float = struct.unpack("<d", struct.pack("<Q", 0x7FF8_0000_D1FE_D1FE))[0]
    """Its lifetime's score: a NaN whose bits tell it from any other, in a batch of scores."""

    def __str__(self) -> str:
        return f"The network has failed: {self.REASON}"
