"""What a release offered keeps working, and keeps its results."""

import json
import shutil

import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.experiment.definition import read_experiment
from tests import pins

PINS = pins.stored()
FOLDERS = pins.FILE.parent / "format-1" / "shipped"


def slow_unless(quick, names):
    return [pytest.param(n, marks=() if quick(n) else pytest.mark.slow) for n in names]


def is_kept(old, new):
    """Whether every call that fitted the old parameters fits the new, and means the same."""
    by_place = [each for each in old if not each.startswith("*")]
    added = [each for each in new if each not in old]
    return (
        new[: len(by_place)] == by_place
        and set(old) <= set(new)
        and all("=" in each for each in added)
    )


@pytest.mark.parametrize(
    "name", slow_unless(lambda name: "search" in read_experiment(name)[0], PINS["experiments"])
)
def test_a_shipped_experiment_keeps_its_result(name):
    assert pins.experiment_result(name) == PINS["experiments"][name]


@pytest.mark.parametrize("name", ["single-tmaze", "bee-field", "double-tmaze-robust", "bandit"])
def test_validation_leaves_a_digest_alone(name):
    ((digest, _),) = pins.experiment_result(name, {"search.validation_share": 1.0}).values()
    assert digest == PINS["experiments"][name]["run-000"][0]


@pytest.mark.parametrize("name", slow_unless(lambda name: "maze" in name, PINS["genomes"]))
def test_a_shipped_genome_keeps_its_score_and_its_first_lifetime(name):
    assert pins.genome_result(name) == PINS["genomes"][name]


@pytest.mark.parametrize("name", sorted(folder.name for folder in FOLDERS.iterdir()))
def test_a_released_run_of_each_model_replays_and_goes_on_with_the_same_bits(name, tmp_path):
    folder = shutil.copytree(FOLDERS / name, tmp_path / name)
    assert evoplastic.replay(folder).mean == evoplastic.load_runs(folder)[0].test_score
    (run,) = evoplastic.resume(folder, overrides={"search.generations": 4})
    assert {run.name: [run.digest, run.test_score]} == PINS["experiments"][name]


def test_everything_shipped_is_pinned():
    assert all(set(pins.pinnable(kind)) == PINS[kind].keys() for kind in ("experiments", "genomes"))


def test_public_names_keep_their_arguments():
    now = pins.public_names()
    assert PINS["names"].keys() - now.keys() == set()
    assert {n: now[n] for n, old in PINS["names"].items() if not is_kept(old, now[n])} == {}


@pytest.mark.parametrize("new", [["b", "a"], ["a"], ["a", "b=2"], ["a", "b=1", "c"], ["a", "*b=1"]])
def test_a_changed_signature_is_noticed(new):
    assert is_kept(["a", "b=1"], ["a", "b=1", "*c=0"])
    assert not is_kept(["a", "b=1"], new)


def test_commands_keep_their_flags():
    now = pins.command_flags()
    assert all(flags.items() <= now[name].items() for name, flags in PINS["flags"].items())


def test_settings_keep_their_names_and_defaults():
    for pair, old in PINS["settings"].items():
        now = json.loads(json.dumps(pins.default_settings(*pair.split())))
        assert {key: now.get(key, "gone") for key in old} == old
    for task, controller in PINS["default_controllers"].items():
        condition = load_experiment({"task": {"name": task}}).conditions[""]
        assert condition.task.controller.name == controller
