"""The entry point: turn errors and signals into one message and an exit status."""

import os
import signal
import sys
import warnings
from types import FrameType

from evoplastic.cli.commands import app
from evoplastic.cli.display import Interrupted, note
from evoplastic.common.errors import EvoplasticError, UserError


def main() -> None:
    """Run the command in `sys.argv`."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        app(prog_name="evoplastic")
    except Interrupted as stop:
        note("\n".join(["Stopped.", *getattr(stop, "__notes__", [])]))
        sys.exit(128 + stop.signal_number)
    except (EvoplasticError, OSError) as error:
        note("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]))
        sys.exit(2 if isinstance(error, UserError) else 1)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Another Ctrl-C ends the process at once, which a log survives. Schedulers repeat SIGTERM.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if os.isatty(2):
        os.write(2, b"\nCommitting what is done. Press Ctrl-C again to quit at once.\n")
    raise Interrupted(number)
