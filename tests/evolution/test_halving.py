"""Successive halving drops the right conditions, and keeps every promise of a study."""

import json
import os
import signal
from types import SimpleNamespace

import pytest
import tomli_w

import evoplastic
from evoplastic import UserError
from evoplastic.results.targets import choose_run
from tests.support import Halt, halting_at, start, wait_until


def learner(rate):
    """A condition whose rule has this rate, which evolution can hardly change."""
    return {"controller": {"genes": {"eta": rate}}}


# The best comes last and the worst first, so that the order cannot stand in for the ranking.
STUDY = {
    "runs": 2,
    "task": {"name": "association", "trials": 30},
    "controller": {
        "name": "layered",
        "output": "choice",
        "inputs": ["cue*"],
        "rule": "w += eta * pre * post * (reward - 0.5)",
    },
    "search": {
        "algorithm": "openai-es",
        "population": 8,
        "lifetimes": 8,
        "generations": 12,
        "validation_share": 1.0,
        "sigma": 1e-4,
        "learning_rate": 1e-4,
    },
    "halving": {"after": [3, 6]},
    "conditions": {
        "backwards": learner(-0.2),
        "still": learner(0.0),
        "slow": learner(0.004),
        "fast": learner(0.9),
    },
}


def outcome(folder):
    runs = evoplastic.load_runs(folder)
    return {run.name: (run.status, run.generations, run.digest, run.test_score) for run in runs}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("halving")
    evoplastic.run(STUDY, path, workers=1)
    return path


def test_the_weaker_half_is_dropped_at_each_cut(folder):
    states = {(run.condition, run.status, run.generations) for run in evoplastic.load_runs(folder)}
    assert states == {
        ("backwards", "dropped", 3),
        ("still", "dropped", 3),
        ("slow", "dropped", 6),
        ("fast", "finished", 12),
    }


@pytest.mark.parametrize(("condition", "generations"), [("slow", 6), ("fast", 12)])
def test_a_run_is_the_same_as_on_its_own(folder, tmp_path, condition, generations):
    alone = {key: value for key, value in STUDY.items() if key != "halving"}
    alone["conditions"] = {condition: STUDY["conditions"][condition]}
    evoplastic.run(alone, tmp_path, overrides={"search.generations": generations}, workers=1)

    for name, (_, *result) in outcome(tmp_path).items():
        assert list(outcome(folder)[name][1:]) == result


def test_test_scores_choose_nothing(tmp_path):
    """Equal conditions in one test lifetime each, so that test scores rank them by luck."""
    conditions = {f"seed{seed}": {"seed": seed} for seed in range(8)}
    study = STUDY | {"runs": 1, "conditions": conditions, "halving": {"after": [3]}}
    changes = {"controller.genes.eta": 0.01, "test.lifetimes": 1}

    at_cut = evoplastic.run(study, tmp_path, overrides=changes | {"search.generations": 3})
    by_validation = sorted(at_cut, key=lambda run: -run.validation_score)
    by_test = sorted(at_cut, key=lambda run: -run.test_score)
    assert set(by_validation[:4]) != set(by_test[:4])

    runs = evoplastic.resume(tmp_path, overrides={"search.generations": 4})
    kept = {run.name for run in runs if run.status == "finished"}
    assert kept == {run.name for run in by_validation[:4]}


def test_commands_choose_by_the_median_validation_of_the_conditions_that_stayed():
    def run(condition, validation, test, status="finished"):
        scores = {"validation_score": validation, "test_score": test}
        return SimpleNamespace(
            condition=condition, status=status, generations=1, settings=STUDY, **scores
        )

    steady = [run("steady", 5, 9), run("steady", 6, 0), run("steady", 5, 0)]
    erratic = [run("erratic", 8, 10), run("erratic", 1, 1), run("erratic", None, 1)]
    dropped = [run("dropped", 20, 20, "dropped")]
    assert choose_run(dropped + erratic + steady) is steady[1]


def test_workers_and_commits_change_nothing(folder, tmp_path):
    evoplastic.run(STUDY, tmp_path, overrides={"log.commit_seconds": 0}, workers=2)
    assert outcome(tmp_path) == outcome(folder)


@pytest.mark.parametrize(
    ("run", "generation"), [("fast-001", 2), ("slow-000", 3), ("fast-000", 5), ("fast-001", 8)]
)
def test_a_stopped_study_resumes_to_the_same_end(folder, tmp_path, run, generation):
    with pytest.raises(Halt):
        evoplastic.run(STUDY, tmp_path, callbacks=[halting_at(generation, run)], workers=1)
    with pytest.raises(UserError, match="too early"):
        evoplastic.best_condition(tmp_path)

    evoplastic.resume(tmp_path, workers=1)
    assert outcome(tmp_path) == outcome(folder)


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_end(tmp_path):
    search = STUDY["search"] | {"generations": 60}
    study = STUDY | {"search": search, "halving": {"after": [3, 40]}}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study | {"log": {"commit_seconds": 0}}))
    manifest = tmp_path / "killed" / "experiment.json"

    process = start("run", "study.toml", "--out", "killed", "--workers", 1, cwd=tmp_path)
    wait_until(lambda: manifest.exists() and "dropped" in manifest.read_text(), process, pause=0.01)
    os.kill(process.pid, signal.SIGKILL)
    process.communicate()
    assert "unfinished" in {run.status for run in evoplastic.load_runs(manifest.parent)}

    evoplastic.resume(manifest.parent, overrides={"log.commit_seconds": 5}, workers=1)
    evoplastic.run(study, tmp_path / "whole", workers=1)
    assert outcome(manifest.parent) == outcome(tmp_path / "whole")


@pytest.mark.parametrize("generations", [2, 3, 4, 8])
def test_an_extended_study_is_as_if_it_had_been_so_from_the_start(folder, tmp_path, generations):
    evoplastic.run(STUDY, tmp_path, overrides={"search.generations": generations}, workers=1)
    evoplastic.resume(tmp_path, overrides={"search.generations": 12}, workers=1)
    assert outcome(tmp_path) == outcome(folder)


def test_lost_logs_are_computed_again(folder, tmp_path):
    evoplastic.run(STUDY, tmp_path, workers=1)
    for name in ("still-001", "slow-000", "fast-000"):
        (tmp_path / f"{name}.h5").unlink()

    evoplastic.resume(tmp_path, workers=1)
    assert outcome(tmp_path) == outcome(folder)


class Fragile(evoplastic.World):
    """Fails while an environment variable is set."""

    inputs = ("bias",)
    outputs = ("y",)

    def reset(self, rng):
        if os.environ.get("FRAGILE_IS_BROKEN"):
            raise RuntimeError("broken")
        return [1.0]

    def step(self, outputs):
        return [1.0], float(outputs[0]), True


def test_a_failure_does_not_undo_a_cut(tmp_path, monkeypatch):
    def break_after_the_cut(progress):
        if progress.generation == 3:
            monkeypatch.setenv("FRAGILE_IS_BROKEN", "1")

    study = {
        "task": {"name": Fragile},
        "search": {"population": 4, "generations": 6},
        "halving": {"after": [2]},
        "grid": {"seed": [1, 2]},
    }
    with pytest.raises(evoplastic.EvoplasticError, match="broken"):
        evoplastic.run(study, tmp_path, callbacks=[break_after_the_cut], workers=1)

    statuses = sorted(run.status for run in evoplastic.load_runs(tmp_path))
    assert statuses == ["dropped", "unfinished"]


def test_a_dropped_run_has_a_champion_that_every_command_opens(folder, tmp_path):
    document = evoplastic.inspect(folder, run="slow-001", csv=tmp_path / "table.csv")
    json.dumps(document, allow_nan=False)
    (summary,) = [run for run in document["runs"] if run["name"] == "slow-001"]

    evoplastic.export(folder, tmp_path / "slow.json", run="slow-001")
    assert evoplastic.replay(tmp_path / "slow.json").mean == summary["champion"]["test_score"]
    assert evoplastic.load_runs(folder / "slow-001.h5")[0].digest == summary["digest"]
    assert [row["condition"] for row in document["conditions"]] == ["fast"]


class Lottery(evoplastic.World):
    """Nothing but luck."""

    inputs = ("bias",)
    outputs = ("y",)

    def reset(self, rng):
        self.prize = rng.random()
        return [1.0]

    def step(self, outputs):
        return [1.0], self.prize, True


def test_only_the_runs_that_stay_are_warned_of_luck(tmp_path, caplog):
    search = {"population": 20, "generations": 12, "shared_world": False, "validation_share": 1.0}
    study = {"task": {"name": Lottery}, "search": search, "grid": {"seed": [1, 2]}}
    runs = evoplastic.run(study | {"halving": {"after": [10]}}, tmp_path, workers=1)

    is_warned = {run.status: bool(run.summary()["warning"]) for run in runs}
    assert is_warned == {"dropped": False, "finished": True}
    assert "Dropped after 10 generations: seed=" in caplog.text
    assert "rewarding luck" not in caplog.text


@pytest.mark.slow
def test_the_report_shows_dropped_runs(folder, tmp_path):
    page = evoplastic.write_report(folder, tmp_path / "report.html", workers=1)
    assert "dropped" in page.read_text()


def test_new_keeps_the_halving_of_a_file():
    study = STUDY | {"conditions": {}, "controller": {"name": "layered"}}
    assert "after = [3, 6]" in evoplastic.new_experiment(study)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"halving": {"after": [6, 3]}}, "must rise"),
        ({"halving": {"after": []}}, "halving.after"),
        ({"grid": {"task.cues": [2, 3]}}, r"same \[task\]"),
        ({"grid": {"search.generations": [8, 9]}}, "same search.generations"),
        ({"grid": {"halving.after": [[2], [3]]}}, r"same \[halving\]"),
        ({"grid": {"search.validation_share": [0.0, 0.1]}}, "must not be 0"),
    ],
)
def test_a_study_that_cannot_be_ranked_is_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(UserError, match=message):
        evoplastic.run(STUDY | changes, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_runs_cannot_be_added(folder):
    with pytest.raises(UserError, match="runs: cannot change"):
        evoplastic.resume(folder, overrides={"runs": 3})
