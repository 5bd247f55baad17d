import json
import os
import pty
import resource
import signal
import subprocess
import sys

import pytest

import evoplastic
from tests.support import SMALL, committed, flags, start, wait_until

LONG = SMALL | {"search.generations": 100_000, "log.commit_seconds": 0.05}


def finish_like_an_undisturbed_run(folder, extra=10):
    """Resume for a few generations, and compare them with a run that was never stopped."""
    reached = committed(folder)[0]

    def halt(progress):
        if progress.done >= reached + extra:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        evoplastic.resume(folder, callbacks=[halt])
    (run,) = evoplastic.load_runs(folder)
    assert run.generations == reached + extra
    sizes = SMALL | {"search.generations": run.generations}
    assert run.digest == evoplastic.run("single-tmaze", folder / "again", overrides=sizes)[0].digest


def test_help_loads_neither_numba_nor_ray(cli):
    result = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "ray", "numpy", "rich"}
    assert "resume" in result.stdout


def test_inspecting_a_genome_loads_no_numba(cli):
    result = cli("inspect", "single-tmaze", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "numpy" in imported
    assert "numba" not in imported


def test_a_second_run_compiles_nothing(tmp_path):
    evoplastic.run("single-tmaze", tmp_path / "first", overrides=SMALL)
    script = f"""
import evoplastic, numba.core.event
with numba.core.event.install_recorder("numba:compile") as compilations:
    evoplastic.run("single-tmaze", "second", overrides={SMALL})
assert not compilations.buffer, compilations.buffer
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_json_goes_to_stdout_alone_and_mistakes_exit_with_2(cli):
    network = json.loads(cli("inspect", "single-tmaze", "--json").stdout)["network"]
    assert network["inputs"] == ["bias", "turn", "home", "maze_end", "reward"]
    assert network.keys() == {"inputs", "outputs", "neurons", "connections", "rule"}
    replay = json.loads(cli("replay", "single-tmaze", "--lifetimes", 5, "--json").stdout)
    assert (replay["lifetimes"], replay["mean"]) == (5, pytest.approx(98.8, abs=1))
    refusal = cli("run", "single-tmaz", status=2)
    assert (refusal.stdout, refusal.stderr.count("\n")) == ("", 1)
    assert "Did you mean 'single-tmaze'?" in refusal.stderr


def test_a_terminal_gets_a_bar_and_the_next_commands(tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "evoplastic", "run", "single-tmaze", *flags(SMALL)]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run(command, cwd=tmp_path, stderr=terminal, env=env, check=True)
    shown = os.read(screen, 2**16).decode()
    for part in ("\x1b[", "12/12  best", "mean", "left", "evoplastic inspect runs/single-tmaze"):
        assert part in shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_live_run_can_be_inspected_and_a_signal_commits_it(number, tmp_path):
    folder, rarely = tmp_path / "my run", LONG | {"log.commit_seconds": 3600}
    process = start("run", "single-tmaze", "--out", folder, *flags(rarely), cwd=tmp_path)
    try:
        (first_commit,) = wait_until(lambda: committed(folder) > [0] and committed(folder), process)
        assert evoplastic.inspect(folder)["runs"][0]["status"] == "running"
        with pytest.raises(evoplastic.UserError, match="Another process is writing"):
            evoplastic.resume(folder)
        process.send_signal(number)
        _, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == 128 + number
    assert f"evoplastic resume '{folder}'" in errors
    assert "\x1b" not in errors
    assert evoplastic.inspect(folder)["runs"][0]["status"] == "unfinished"
    assert committed(folder)[0] > first_commit
    finish_like_an_undisturbed_run(folder)


@pytest.mark.slow
def test_a_full_disk_is_named_and_the_commits_survive(cli, tmp_path):
    sizes = SMALL | {"search.generations": 30, "log.commit_seconds": 0, "log.keep_genomes": "all"}
    (whole,) = evoplastic.run("single-tmaze", tmp_path / "undisturbed", overrides=sizes)

    def limit():  # Room for any segment, but not for the joined log.
        resource.setrlimit(resource.RLIMIT_FSIZE, (whole.path.stat().st_size * 2 // 3,) * 2)

    result = cli("run", "single-tmaze", "--out", "out", *flags(sizes), status=1, preexec_fn=limit)
    assert "Cannot write out/run-000.h5: File too large" in result.stderr
    assert "evoplastic resume out" in result.stderr
    assert committed(tmp_path / "out") == [30]
    assert evoplastic.resume(tmp_path / "out")[0].digest == whole.digest
