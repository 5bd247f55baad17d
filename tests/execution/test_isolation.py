"""A task that hangs, crashes, prints or starts processes costs one individual at most."""

import json
import logging
import os
import signal
import time

import numpy as np
import pytest

import evoplastic
from evoplastic.execution import jobs
from evoplastic.execution.processes import Processes
from tests.support import committed, flags, start, wait_until

TASKS = """
import ctypes, multiprocessing, os, pathlib, subprocess, threading, time
import evoplastic

HERE = pathlib.Path(__file__).parent
task = evoplastic.function_task(inputs=1, outputs=1)

def unlucky_when(fault):
    def live(controller, rng):
        if rng.random() < 0.04:
            fault()
        return controller.step([1])[0]
    return task(live)

raises = unlucky_when(lambda: 1 / 0)
hangs = unlucky_when(lambda: ctypes.PyDLL(None).sleep(10**6))  # It even holds the GIL.
crashes = unlucky_when(lambda: ctypes.string_at(0))
exits = unlucky_when(lambda: os._exit(3))

@task
def prints(controller, rng):
    print("from Python")
    os.write(1, b"from a library\\n")
    ctypes.CDLL(None).puts(b"buffered until the end")
    return 1.0

def square(x):
    return x * x

@task
def has_pools(controller, rng):
    total = 0
    for method in (None, "spawn"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            total += sum(pool.map(square, [1, 2]))
    return total

@task
def ends_its_children(controller, rng):
    forked = multiprocessing.Process(target=time.sleep, args=[1000])
    forked.start(), forked.terminate(), forked.join()
    (other := subprocess.Popen(["sleep", "1000"])).terminate()
    return forked.exitcode + other.wait()

@task
def reads_its_data(controller, rng):
    return float((HERE / "data.txt").read_text())

@task
def slows_down(controller, rng):
    with (HERE / "count").open("a") as file:
        file.write(".")
        count = file.tell()
    if count > 4 * 5:
        (HERE / "stuck").write_text(str(os.getpid()))
        time.sleep(1000)
    return 1.0

class Unpicklable(evoplastic.World):
    inputs = outputs = 1

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.lock = threading.Lock()

    def reset(self, rng):
        return [1]

    def step(self, outputs):
        return [1], 7, True

class Endless(evoplastic.CompiledWorld):
    inputs = outputs = 1

    @staticmethod
    def reset(settings, state, stream, inputs):
        state[0] = evoplastic.uniform(stream)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        while state[0] < 0.04:
            state[1] += evoplastic.uniform(stream)
        return 1.0, True
"""
SMALL = {"search.population": 4, "search.generations": 2, "search.validation_share": 0}
SMALL |= {"test.lifetimes": 1, "search.shared_world": False}


@pytest.fixture
def evolve(tmp_path):
    (tmp_path / "awkward.py").write_text(TASKS)
    (tmp_path / "empty.toml").write_text("[task]")

    def evolve(name, workers, out="out", **search):
        changes = SMALL | {f"search.{key}": value for key, value in search.items()}
        experiment = {"task": {"name": f"{tmp_path}/awkward.py:{name}"}}
        return evoplastic.run(experiment, tmp_path / out, overrides=changes, workers=workers)

    return evolve


def words(name, **changes):
    return [
        "run",
        "empty.toml",
        "--out",
        "out",
        *flags(SMALL | changes | {"task.name": f"awkward.py:{name}"}),
    ]


@pytest.mark.parametrize(
    ("name", "workers", "cause"),
    [
        ("crashes", 1, r"crashed its worker process \(segmentation fault"),
        ("exits", 2, r"crashed its worker process \(exit status 3"),
        ("hangs", 2, "took longer than search.timeout"),
    ],
)
@pytest.mark.slow
def test_a_lifetime_that_ends_its_worker_fails_as_one_that_raises(
    name, workers, cause, evolve, tmp_path
):
    sizes = {"population": 8, "generations": 5, "timeout": 1.0 if name == "hangs" else None}
    (expected,) = evolve("raises", 1, "expected", **sizes, on_failure="worst")
    (culprit, *_) = np.flatnonzero(expected.table("individuals")["failed"])
    with pytest.raises(
        evoplastic.EvoplasticError, match=f"individual {culprit}: its lifetime {cause}"
    ):
        evolve(name, workers, **sizes)
    (run,) = evoplastic.resume(
        tmp_path / "out", overrides={"search.on_failure": "worst"}, workers=workers
    )
    assert run.digest == expected.digest


@pytest.mark.slow
def test_a_timeout_ends_compiled_code_but_leaves_out_compiling(evolve):
    sizes = {"population": 8, "generations": 5, "on_failure": "worst"}
    (run,) = evolve("Endless", 1, **sizes, timeout=0.05)
    assert 0 < run.summary()["failed_lifetimes"] < 5


def test_without_a_timeout_a_slow_generation_gets_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(jobs, "_OVERDUE_SECONDS", 0.2)
    monkeypatch.setattr(jobs, "_POLL_SECONDS", 0.1)
    lived = []

    def slow(controller, rng):
        lived.append(None)
        if len(lived) == 14:
            wait_until(lambda: "search.timeout" in caplog.text, seconds=60)
        return 1.0

    with caplog.at_level(logging.WARNING):
        sizes = SMALL | {"search.generations": 4}
        evoplastic.run({"task": {"name": slow, "inputs": 1}}, tmp_path, overrides=sizes, workers=1)
    assert caplog.text.count("in run-000, a generation has taken") == 1


@pytest.mark.slow
def test_what_a_task_prints_stays_out_of_the_results(evolve, cli):
    evolve("prints", 1)
    result = cli("replay", "out", "--json", "--trace", "t.h5")
    assert json.loads(result.stdout)["mean"] == 1
    assert all(text in result.stderr for text in ("from Python", "a library", "buffered"))


@pytest.mark.parametrize(
    ("name", "workers", "score"),
    [
        ("has_pools", 2, 10),
        ("ends_its_children", 2, -2 * signal.SIGTERM),
        ("reads_its_data", 1, 5),
        ("Unpicklable", 1, 7),
    ],
)
@pytest.mark.slow
def test_a_worker_leaves_a_task_what_a_plain_process_would(name, workers, score, evolve, tmp_path):
    (tmp_path / "data.txt").write_text("5")
    assert evolve(name, workers, population=2, generations=1)[0].test_score == score


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [["--workers", 1], ["--workers", 2], ["--workers", 1, "--debug"]], ids=str
)
def test_a_signal_in_a_long_lifetime_commits_whole_generations(options, evolve, tmp_path):
    arguments = words("slows_down", **{"search.generations": 100, "log.commit_seconds": 3600})
    process = start(*arguments, *options, cwd=tmp_path)
    try:
        stuck = wait_until(
            lambda: (tmp_path / "stuck").exists() and (tmp_path / "stuck").read_text(), process
        )
        process.terminate()
        _, errors = process.communicate(timeout=25)
    finally:
        process.kill()
    assert process.returncode == 143
    assert "evoplastic resume out" in errors
    assert committed(tmp_path / "out") == [5]
    with pytest.raises(ProcessLookupError):
        os.kill(int(stuck), 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["run", "single-tmaze", "--set", 'start_from=["single-tmaze"]'],
        ["replay", "single-tmaze", "--workers", 1],
    ],
    ids=["run", "replay"],
)
def test_a_signal_ends_a_kernel_that_would_run_for_minutes(command, tmp_path):
    process = start(
        *command, *flags({"task.trials": 100_000, "task.corridor_length": 1000}), cwd=tmp_path
    )
    try:
        time.sleep(6)
        process.terminate()
        assert "Stopped" in process.communicate(timeout=25)[1]
    finally:
        process.kill()
    assert process.returncode == 143


@pytest.mark.slow
def test_debug_shows_a_task_s_traceback(evolve, cli, tmp_path):
    failure = cli(*words("raises", **{"search.generations": 99}), status=1).stderr
    assert "ZeroDivisionError" in failure
    assert "--debug" in failure
    errors = start("resume", "out", "--debug", cwd=tmp_path).communicate()[1]
    assert "Traceback" in errors
    assert "unlucky_when(lambda: 1 / 0)" in errors


@pytest.mark.parametrize("size", [1e300, -1e200])
def test_a_huge_fitness_has_finite_statistics(size, tmp_path):
    experiment = {"task": {"name": lambda _, rng: size * rng.random(), "inputs": 1}}
    sizes = {"search.population": 4, "search.generations": 2, "search.shared_world": False}
    (run,) = evoplastic.run(experiment, tmp_path, overrides=sizes, workers=1)
    assert run.test_score / size == pytest.approx(0.5, abs=0.1)
    assert evoplastic.replay(run, workers=1).sd / abs(size) == pytest.approx(12**-0.5, abs=0.05)
    assert np.isfinite(run.table()["sd"]).all()


def test_a_fitness_beyond_that_is_explained(tmp_path):
    with pytest.raises(evoplastic.EvoplasticError, match=r"1e\+308, too large to average"):
        evoplastic.run(
            {"task": {"name": lambda network, rng: 1e308, "inputs": 1}},
            tmp_path,
            overrides=SMALL,
            workers=1,
        )


def test_a_shared_value_reaches_a_worker_once():
    class Counted:
        def __reduce__(self):
            return time.monotonic, ()

    workers, value = Processes(1), Counted()
    try:
        arrivals = {workers.submit(float, workers.share(value)).result() for _ in range(3)}
        assert len(arrivals) == 1
        assert workers.submit(float, value).result() not in arrivals
    finally:
        workers.close()
