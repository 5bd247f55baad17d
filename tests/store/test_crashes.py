"""Fail each write, sync and rename of a short study in turn, with a full disk and with a kill."""

import os
import subprocess
import sys

import pytest

from evoplastic.store.deferred_error_file import DeferredErrorFile

SCRIPT = """
import errno, itertools, os, pathlib, random, signal, sys, threading
import evoplastic
from evoplastic.cli.main import main

fault = sys.argv[1]
settings = ["search.population=6", "search.generations=3", "task.trials=5", "log.commit_seconds=0"]
study = ["run", "single-tmaze", "--runs", "2", "--workers", "1"]
study += [word for setting in settings for word in ("--set", setting)]
sizes = dict((key, int(value)) for key, value in (each.split("=") for each in settings))
# This also spares each child the loading.
whole = [r.digest for r in evoplastic.run("single-tmaze", "whole", runs=2, overrides=sizes)]


def child(out, failing):
    calls, rng = itertools.count(), random.Random(failing)
    os.dup2(os.open(f"{out}.log", os.O_WRONLY | os.O_CREAT), 2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    record = os.open(f"{out}.commits", os.O_WRONLY | os.O_CREAT)
    real_write = os.write

    def break_it(owner, name):
        real = getattr(owner, name)

        def call(*arguments, **options):
            is_heartbeat = ".writer" in str(arguments[0])
            # HDF5 makes hundreds of writes as it joins a log, of which a seeded few stand for all.
            if is_heartbeat or (name == "write" and rng.random() > 0.03) or next(calls) != failing:
                result = real(*arguments, **options)
                if name == "replace" and str(arguments[1]).endswith(".h5"):
                    real_write(record, f"{arguments[1]}\\n".encode())
                return result
            if name.startswith("write"):
                real(arguments[0], arguments[1][: rng.randrange(len(arguments[1]))])
            pathlib.Path(f"{out}.struck").touch()
            if fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        setattr(owner, name, call)

    for place in [(os, "fsync"), (os, "replace"), (os, "write"), (pathlib.Path, "write_bytes")]:
        break_it(*place)
    if fault == "kill":
        break_it(os, "unlink")
    sys.argv[1:] = [*study, "--out", out]
    try:
        main()
    except SystemExit as end:
        os._exit(end.code or 0)


statuses = []
for failing in itertools.count():
    out = f"out{failing}"
    if os.fork() == 0:
        child(out, failing)
    statuses.append(status := os.waitstatus_to_exitcode(os.wait()[1]))
    said = pathlib.Path(f"{out}.log").read_text()
    assert "Traceback" not in said and said.count("Error") == (status == 1), (failing, said)
    assert status != 1 or "No space left on device" in said
    if not os.path.exists(f"{out}/experiment.json"):
        runs = evoplastic.run("single-tmaze", out, runs=2, overrides=sizes)
    else:
        kept = {run.name: run.generations for run in evoplastic.load_runs(out)}
        for commit in map(pathlib.Path, pathlib.Path(f"{out}.commits").read_text().split()):
            is_part = commit.parent.suffix == ".parts"
            run = commit.parent.stem if is_part else commit.stem
            assert kept[run] >= (int(commit.stem[-8:]) + 1 if is_part else 3), (failing, commit)
        runs = evoplastic.resume(out)
    assert [run.digest for run in runs] == whole, failing
    if not os.path.exists(f"{out}.struck") and status == 0 and statuses[-3:] == [0, 0, 0]:
        break
print(*statuses)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "status"), [("full", 1), ("kill", -9)])
def test_no_fault_loses_a_commit_or_says_more_than_one_thing(fault, status, tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, fault], cwd=tmp_path, text=True
    )
    statuses = list(map(int, printed.split()))
    assert set(statuses) == {0, status}
    assert statuses.count(status) > 28  # Nine files, each written, synced and renamed, and more.


def test_what_could_not_be_written_reads_back_until_the_error_is_raised(tmp_path, monkeypatch):
    with DeferredErrorFile(tmp_path / "file") as file:
        file.write(b"abcdef")
        file.check()
        monkeypatch.setattr(os, "write", lambda *_: open("/nowhere/at/all"))  # noqa: PTH123, SIM115
        file.seek(4)
        assert file.write(b"WXYZ") == 4
        monkeypatch.undo()
        file.seek(2)
        assert (file.readinto(read := bytearray(6)), read) == (6, b"cdWXYZ")
        with pytest.raises(FileNotFoundError):
            file.check()
