"""The claims, on the paper's bee and on wrong ones."""

import numpy as np

import evoplastic
from evoplastic.analysis.grouping import groups
from evoplastic.models.bees import montague_1993 as paper
from evoplastic.models.bees.worlds.indifference import Titration, indifference_points
from tests.claims.controls import check_controls


def bees(folder, **controller):
    experiment = {
        "runs": 20,
        "task": {"name": "flower-choice", "world": "real"},
        "controller": paper.BEE.table(),
        "conditions": {
            name: changes | {f"controller.{key}": value for key, value in controller.items()}
            for name, changes in paper.CONDITIONS.items()
        },
    }
    visits = evoplastic.simulate(experiment, folder, workers=1).tables["visits"]
    return {name: own for (name,), own in groups(visits, "experiment")}


def judged(bees, fast, slow):
    switch, indifference = paper.switch_claims(bees), paper.indifference_claims(fast, slow)
    return [*paper.preference_claims(bees), *switch, *indifference]


def test_every_claim_differs_for_a_bee_that_does_not_learn_or_if_the_rates_are_swapped(tmp_path):
    right, idle = bees(tmp_path / "right"), bees(tmp_path / "idle", learning_rate=0.0)
    swapped = right | {"fast": right["slow"], "slow": right["fast"]}
    fast, slow = (
        indifference_points(paper.BEE.changed(learning_rate=r), paper.VARIANCES, Titration(), 1)
        for r in (paper.FAST_RATE, paper.SLOW_RATE)
    )
    indifferent = {"mean": np.ones_like(fast["mean"])}
    wrong = judged(idle, indifferent, indifferent) + judged(swapped, slow, fast)
    check_controls("montague-1993", judged(right, fast, slow), wrong)


def test_the_switch_is_counted_in_visits():
    repetition, visit = np.divmod(np.arange(600), 200)
    bee = {"repetition": repetition, "swapped": visit >= 100, "colour": np.full(600, "blue")}
    bee |= {"weight_blue": np.full(600, 0.5), "weight_yellow": 1.0 * (visit >= 102)}
    assert paper.switch_claims({"fast": bee, "slow": bee})[0].measured.value == 3
