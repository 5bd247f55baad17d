"""A folder's one writer: its lock, and a heartbeat that other machines can see.

The system frees a lock when its process dies. But some cluster file systems have no locks, or only
within each machine. There, a writer is alive for as long as its heartbeat goes on.
"""

import contextlib
import errno
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.files import replacing

_LOCK, _HEARTBEAT = ".lock", ".writer.json"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# A reader that asks whether the folder is in use holds the lock for an instant.
_LOCK_PATIENCE_SECONDS = 1.0
_BEAT_SECONDS, _SILENCE_SECONDS = 1.0, 12.0
_FORGOTTEN_SECONDS = 60.0  # For a reader, which does not wait and so must trust both clocks.

_news: dict[Path, Callable[[], dict[str, Any]]] = {}


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Be the only writer."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            is_locked = _lock(folder, _LOCK_PATIENCE_SECONDS, stack)
        except filelock.Timeout:
            raise _taken(folder) from None
        except OSError as error:
            raise EvoplasticError(f"Cannot write to {folder}: {error.strerror}.") from None
        if _outlives_a_wait(folder, is_locked):
            raise _taken(folder)
        token = stack.enter_context(_beating(folder))
        if not is_locked:  # Another process may have found the folder free at the same moment.
            time.sleep(_BEAT_SECONDS / 2)
            if _heartbeat(folder).get("token", token) != token:
                raise _taken(folder)
        yield


def announce(folder: Path, news: Callable[[], dict[str, Any]]) -> None:
    """Let the heartbeat of this process, if it writes to the folder, say how far the work is."""
    if folder in _news:
        _news[folder] = news


def writer(folder: Path) -> dict[str, Any] | None:
    """What the process that writes to a folder last said, if there is one."""
    is_locked, said = False, _heartbeat(folder)
    news = {key: value for key, value in said.items() if key != "token"}
    with contextlib.ExitStack() as stack:
        try:
            is_locked = (folder / _LOCK).exists() and _lock(folder, 0, stack)
        except filelock.Timeout:
            return news
        except OSError:
            pass
    is_recent = time.time() - said.get("time", 0) < _FORGOTTEN_SECONDS
    return news if is_recent and not _is_known_dead(said, is_locked) else None


def _lock(folder: Path, seconds: float, stack: contextlib.ExitStack) -> bool:
    """False if the file system has no locks."""
    try:
        stack.enter_context(filelock.FileLock(folder / _LOCK, seconds, fallback_to_soft=False))
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def _outlives_a_wait(folder: Path, is_locked: bool) -> bool:
    first, deadline = _heartbeat(folder), time.monotonic() + _SILENCE_SECONDS
    while first and not _is_known_dead(first, is_locked) and time.monotonic() < deadline:
        time.sleep(_BEAT_SECONDS / 4)
        if (now := _heartbeat(folder)) != first:
            return bool(now)
    return False


def _is_known_dead(said: dict[str, Any], is_locked: bool) -> bool:
    if said.get("host") != socket.gethostname():
        return False
    return is_locked or (Path("/proc/self").exists() and not Path(f"/proc/{said['pid']}").exists())


@contextlib.contextmanager
def _beating(folder: Path) -> Iterator[str]:
    own = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
    over, _news[folder] = threading.Event(), dict

    def beat() -> None:
        place = replacing(folder / _HEARTBEAT, durable=False)
        with (
            contextlib.suppress(EvoplasticError),
            place as file,
        ):  # A commit will say what is wrong.
            file.write_text(json.dumps(own | {"time": time.time()} | _news[folder]()))

    def keep_beating() -> None:
        while not over.wait(_BEAT_SECONDS):
            beat()

    beat()
    (heart := threading.Thread(target=keep_beating, daemon=True)).start()
    try:
        yield str(own["token"])
    finally:
        over.set()
        heart.join()
        del _news[folder]
        if _heartbeat(folder).get("token") == own["token"]:
            (folder / _HEARTBEAT).unlink(missing_ok=True)


def _heartbeat(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / _HEARTBEAT).read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _taken(folder: Path) -> UserError:
    who = " ({pid} on {host})".format(**said) if (said := _heartbeat(folder)) else ""
    return UserError(f"Another process is writing to {folder}{who}. Wait for it, or stop it first.")
