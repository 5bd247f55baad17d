"""The entry point: turn errors and signals into one message and an exit status."""

import logging
import os
import signal
import socket
import sys
import threading
import time
import traceback
import warnings
from types import FrameType
from typing import NoReturn

from evoplastic.cli.commands import app
from evoplastic.cli.display import Interrupted, note
from evoplastic.cli.streams import guard_stdout
from evoplastic.common.errors import EvoplasticError, UserError, is_debugging
from evoplastic.common.signals import handle_but_not_in_children
from evoplastic.common.text import harmless

_STOPS = {signal.SIGINT, signal.SIGTERM}
_LAST_SECONDS = 18.0


def main() -> None:
    """Run the command in `sys.argv`."""
    _listen_for_signals()
    guard_stdout()
    warnings.formatwarning = lambda message, *_, **__: harmless(f"Warning: {message}\n")
    logging.getLogger("evoplastic").addHandler(_Notes())
    if "--debug" in sys.argv:  # It may stand anywhere, and workers must hear of it too.
        os.environ["EVOPLASTIC_DEBUG"] = "1"
    try:
        app([word for word in sys.argv[1:] if word != "--debug"], prog_name="evoplastic")
    except Interrupted as stop:
        _end("Stopped.", stop, 128 + stop.signal_number)
    except (EvoplasticError, OSError) as error:
        _end(f"Error: {error}", error, 2 if isinstance(error, UserError) else 1)
    except MemoryError as error:
        _end(f"Error: out of memory. {error}".strip(), error, 1)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _end(message: str, error: BaseException, status: int) -> NoReturn:
    theirs = getattr(error, "traceback", "")
    if is_debugging():
        error.__suppress_context__ = False
        note(theirs or "".join(traceback.format_exception(error)))
    hint = ["Add --debug to see the traceback."] * (bool(theirs) and not is_debugging())
    note("\n".join([message, *hint, *getattr(error, "__notes__", [])]))
    # Python would wait for a thread that is still in a long lifetime.
    (timer := threading.Timer(1.0, os._exit, [status])).daemon = True
    timer.start()
    sys.exit(status)


def _listen_for_signals() -> None:
    handle_but_not_in_children(_STOPS, _interrupt)
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)

    def end_in_time() -> None:
        """The handler itself cannot run while the main thread is in compiled code."""
        while (number := heard.recv(1)[0]) not in _STOPS:
            pass
        time.sleep(_LAST_SECONDS)
        os.write(2, b"Stopped. All that was committed is kept.\n")
        os._exit(128 + number)

    threading.Thread(target=end_in_time, daemon=True).start()


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Another Ctrl-C ends the process at once, which a log survives. Schedulers repeat SIGTERM.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, lambda *_: None)
    if os.isatty(2):
        os.write(2, b"\nCommitting what is done. Press Ctrl-C again to quit at once.\n")
    raise Interrupted(number)
