"""Helpers for tests that start the command as a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import evoplastic

ROOT = Path(__file__).resolve().parents[1]
SMALL = {"search.population": 40, "search.generations": 12, "task.trials": 20}


def flags(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]


def start(*arguments, cwd, env=None):
    """Start `evoplastic` without waiting for it."""
    return subprocess.Popen(
        [sys.executable, "-m", "evoplastic", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until(condition, process=None, seconds=240, pause=0.1):
    """Poll until `condition` gives something true. The limit only keeps a fault from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(pause)
    return result


def committed(folder):
    """Each run's number of committed generations."""
    if not (folder / "experiment.json").exists():
        return [0]
    return [run.generations for run in evoplastic.load_runs(folder)]


def digests(folder):
    runs = evoplastic.load_runs(folder)
    assert {run.status for run in runs} == {"finished"}
    return [(run.digest, run.test_score) for run in runs]


class Halt(Exception):
    """Raised by a callback, to leave a run unfinished."""


def halting_at(generation, run="run-000"):
    def callback(progress):
        if (progress.run, progress.generation) == (run, generation):
            raise Halt

    return callback
