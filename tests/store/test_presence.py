"""One writer a folder, also where the file system has no locks."""

import errno
import json
import os
import threading
import time

import pytest

import evoplastic
from evoplastic.store import presence
from tests.support import SMALL


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, None], ids=["ENOSYS", "ENOLCK", "each its own"])
def no_shared_locks(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    if request.param:
        monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(presence, "_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(presence, "_SILENCE_SECONDS", 1.0)


def beat(folder):
    (folder / "new").write_text(json.dumps({"host": "elsewhere", "pid": 7, "time": time.time()}))
    (folder / "new").replace(folder / ".writer.json")


def test_a_writer_that_died_on_another_host_is_succeeded(no_shared_locks, tmp_path):
    evoplastic.run("single-tmaze", tmp_path, overrides=SMALL)
    beat(tmp_path)
    assert evoplastic.resume(tmp_path, overrides={"search.generations": 13})[0].generations == 13
    assert presence.writer(tmp_path) is None


def test_one_that_lives_there_is_not(no_shared_locks, tmp_path, monkeypatch):
    monkeypatch.setattr(presence, "_SILENCE_SECONDS", 60.0)
    beat(tmp_path)
    threading.Timer(0.5, beat, [tmp_path]).start()
    assert presence.writer(tmp_path)["host"] == "elsewhere"
    with pytest.raises(evoplastic.UserError, match=r"Another process .*\(7 on elsewhere\)"):
        evoplastic.run("single-tmaze", tmp_path, overrides=SMALL)


def test_nor_is_one_on_this_host(no_shared_locks, tmp_path):
    with presence.writing(tmp_path), pytest.raises(evoplastic.UserError, match="Another process"):
        evoplastic.run("single-tmaze", tmp_path, overrides=SMALL)
