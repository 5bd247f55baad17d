"""The errors that users see as one message instead of a traceback."""

import difflib
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from evoplastic.common.spelling import fold_case


class EvoplasticError(Exception):
    """The work could not be done. The command line exits with status 1.

    Example:
        >>> try:
        ...     evoplastic.load_runs("nowhere")
        ... except evoplastic.EvoplasticError as error:
        ...     print(error)
        nowhere does not exist.
    """

    traceback: str = ""
    """If a user's code caused the error, its traceback, which may come from another process."""


class UserError(EvoplasticError, ValueError):
    """The input is wrong. The command line exits with status 2.

    Example:
        >>> try:
        ...     evoplastic.run("single-tmaze", overrides={"task.trails": 5})
        ... except evoplastic.UserError as error:
        ...     print(error)
        single-tmaze: task.trails: unknown key. Did you mean 'trials'?
    """


ErrorType = TypeVar("ErrorType", bound=EvoplasticError)


class FailureReason(str):
    """One line that says why a user's code failed.

    It is ordinary text for messages, and also carries the traceback, which `--debug` shows.
    """

    traceback = ""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name closest to a word, or else lists them all."""
    names = sorted(known)
    if not names:
        return "There are none to choose from."

    close_names = difflib.get_close_matches(fold_case(word), names, n=1)
    if close_names:
        return f"Did you mean {close_names[0]!r}?"
    return f"Choose from: {', '.join(names)}."


def failure_text(error: BaseException) -> FailureReason:
    """Return one line that says what a user's code raised, and where."""
    frame = _last_frame_of_user(error)
    location = f"{Path(frame.filename).name}, line {frame.lineno}"

    reason = FailureReason(f"{type(error).__name__}: {error} ({location})")
    reason.traceback = "".join(traceback.format_exception(error))
    return reason


def attach_traceback(error: ErrorType, reason: str) -> ErrorType:
    """Give an error the traceback of its reason, if that has one, and return the error."""
    error.traceback = getattr(reason, "traceback", "")
    return error


def is_debugging() -> bool:
    """Return whether `--debug` was given. The environment carries that to child processes."""
    return os.environ.get("EVOPLASTIC_DEBUG", "0") != "0"


def _last_frame_of_user(error: BaseException) -> traceback.FrameSummary:
    """Return the innermost frame of the user's code, which says more than one inside a library."""
    package_folder = str(Path(__file__).parents[1])

    # Generated and frozen code has a file name such as "<string>".
    library_prefixes = (package_folder, sys.prefix, sys.base_prefix, "<")

    frames = traceback.extract_tb(error.__traceback__)
    for frame in reversed(frames):
        if not frame.filename.startswith(library_prefixes):
            return frame
    return frames[-1]
