"""The manual's presets are the real ones, and its models learn as they are printed."""

import re
import tomllib

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.networks.layered.presets import NEURONS, RULES
from tests.support import ROOT

LIFETIMES = 400


def recipe(file):
    page = (ROOT / "docs" / "cookbook.md").read_text()
    return tomllib.loads(re.search(rf"{file} -->\n```toml\n(.*?)```", page, re.DOTALL)[1])


def scores(experiment, condition="", lesions=()):
    """The scores of generation zero."""
    overrides = {"controller.switched_off": list(lesions)} if lesions else {}
    task = load_experiment(experiment, overrides).conditions[condition].task
    seeds = evoplastic.Seeds.derive(LIFETIMES, 1)
    return task.evaluate(task.encoding.create(seeds.agent), seeds)


def standard_error(differences):
    return np.std(differences) / np.sqrt(len(differences))


@pytest.mark.parametrize(("name", "preset"), [*RULES.items(), *NEURONS.items()])
def test_the_manual_prints_each_preset(name, preset):
    statements = ", then ".join(f"`{line}`" for line in preset.formula.splitlines())
    page = (ROOT / "docs" / "formulas.md").read_text().replace(", the default", "")
    assert f"| `{name}` | {statements}".strip() + " |" in page


@pytest.mark.slow
@pytest.mark.parametrize("file", ["values.toml", "policies.toml"])
def test_the_reward_driven_models_learn_before_any_evolution(file):
    experiment = recipe(file)
    for condition in experiment["conditions"]:
        gains = scores(experiment, condition) - scores(experiment, condition, ["plasticity"])
        assert gains.mean() > 5 * standard_error(gains), condition


@pytest.mark.slow
def test_montague_s_bee_as_a_formula_forages_as_the_built_in_one():
    built_in = scores({"task": {"name": "bee-field"}, "controller": {"name": "predictive-hebbian"}})

    differences = scores(recipe("bees.toml"), "montague") - built_in
    assert abs(differences.mean()) < 3 * standard_error(differences)

    without_learning = scores(recipe("bees.toml"), "montague", ["critic"]) - built_in
    assert without_learning.mean() < -5 * standard_error(without_learning)
