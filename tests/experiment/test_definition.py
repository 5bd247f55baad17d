import codecs
import tomllib

import pytest

import evoplastic
from evoplastic import UserError
from evoplastic.evolution.loading import load_experiment
from evoplastic.plugins.shipped import shipped_experiments
from evoplastic.settings.overrides import parse_assignments

TEXT = 'name = "é"\n[task]\nname = "tmaze"\ntrials = 7\n[controller]\nplasticity = "fixed"\n'
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
}


def resolved(source, overrides=None):
    return load_experiment(source, overrides).manifest("")["conditions"]


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_files_read_alike_however_they_are_saved(save, tmp_path):
    (tmp_path / "a.toml").write_bytes(save(TEXT))
    assert resolved(tmp_path / "a.toml") == resolved(tomllib.loads(TEXT))
    champion = evoplastic.load_genome("single-tmaze")
    (tmp_path / "a.JSON").write_bytes(save(champion.to_json()))
    assert evoplastic.inspect(tmp_path / "a.JSON") == evoplastic.inspect("single-tmaze")


def test_letter_case_does_not_matter():
    shouted = resolved(tomllib.loads(TEXT.upper().replace("É", "é")), {"task.Trials": 9})
    assert shouted == resolved(tomllib.loads(TEXT), {"task.trials": 9})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 1: not valid UTF-8"),
        (TEXT.replace('"tmaze"', "“tmaze”").encode(), "line 3.*typographic character '“'"),
        (b" \n", "is empty"),
        (b"a = " + b"[" * 100_000, "nested 64 deep"),
        (b"#" * (8 * 2**20 + 1), "larger than the limit of 8 MiB"),
        (b"seed = 1", "task: is required"),
    ],
    ids=range(6),
)
def test_an_unreadable_file_gets_its_cause(content, message, tmp_path):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(UserError, match=f"a.toml.*{message}"):
        load_experiment(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("search.populaton=9", "search.populaton: unknown key. Did you mean 'population'"),
        ("serch.population=9", "serch: unknown key. Did you mean 'search'"),
        ("search.population=1", "population: must be a whole number from 2 to 1000000, not 1"),
        ("search.population=2.5", "search.population: must be a whole number"),
        ("task.trials=true", "task.trials: must be a whole number from 1 to 100000, not true"),
        ("task.trials=100001", "from 1 to 100000"),
        ("genome.max_hidden=129", "genome.max_hidden: must be a whole number from 0 to 128"),
        ("genome.max_hidden=1", "add up to 2"),
        ("controller.noise=nan", "controller.noise: must be a number from 0 to 1, not nan"),
        ("controller.plasticity=hebb", "must be one of 'modulatory', 'plastic', 'fixed'"),
        ("controller.name=bee", "'bee' is not compatible with this task"),
        ("task.name=tmaz", "Did you mean 'tmaze'"),
        ("task.move_jitter=25", "less than half of move_interval"),
        ("genome.inputs=['a']", "genome.inputs: this task needs"),
        ("task.trials.x=1", "is no table"),
        ("task=3", "task: must be a table"),
        ("seed=-1", "seed: must be a whole number from 0"),
        ("start_from=['nobody']", "'nobody' is no folder"),
        ("grid.seed=[]", "at least one value"),
        ("grid.seed=[1, 1]", "comes twice"),
        ("conditions.a.task.trials=0", "condition 'a': task.trials"),
        ("trials", "must have the form KEY=VALUE"),
    ],
)
def test_a_wrong_setting_gets_its_key_and_what_is_allowed(assignment, message):
    with pytest.raises(UserError, match=message):
        load_experiment("single-tmaze", parse_assignments([assignment]))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"search.population": 10**6, "genome.max_hidden": 128}, "must be at most 1"),
        ({"grid": {"seed": list(range(100)), "task.trials": list(range(1, 99))}}, "at most 2000"),
        ({"runs": 100_000, "grid.seed": [1, 2]}, "may have 100000 runs"),
    ],
)
def test_sizes_past_the_limits_are_refused(overrides, message, tmp_path):
    with pytest.raises(UserError, match=message):
        evoplastic.run("single-tmaze", tmp_path / "out", overrides=overrides)


def test_named_conditions_multiply_with_the_grid():
    conditions = resolved("tmaze-conditions", {"grid.task.homing": [True, False], "runs": 2})
    assert len(conditions) == 6
    table = conditions["fixed, homing=false"]
    assert (table["controller"]["plasticity"], table["task"]["homing"]) == ("fixed", False)
    with pytest.raises(UserError, match="the conditions vary this key"):
        load_experiment("tmaze-conditions", {"controller.plasticity": "fixed"})


@pytest.mark.parametrize("name", shipped_experiments())
def test_a_new_file_means_the_same_as_the_shipped_one(name):
    assert resolved(tomllib.loads(evoplastic.new_experiment(name))) == resolved(name)


def test_a_new_file_explains_each_setting():
    text = evoplastic.new_experiment("single-tmaze", {"task.trials": 7})
    assert "# Trials in a lifetime. (A whole number from 1 to 100000.)\ntrials = 7\n" in text
