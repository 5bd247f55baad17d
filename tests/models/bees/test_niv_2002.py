"""The claims' rules, on made-up runs."""

import dataclasses

import numpy as np
import pytest

import evoplastic
from evoplastic.common.tables import from_rows
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.niv_2002 import behaviour, evolution, figures, risk
from evoplastic.models.bees.niv_2002.assays import Assay
from evoplastic.models.bees.niv_2002.runs import EvolvedRun
from tests.claims.controls import check_controls, repeated
from tests.models.bees.worlds.helpers import LEARNER


def evolved_run(levels, genes=None):
    mean = np.interp(np.arange(500), [0, 10, 200, 260, 499], levels)
    return EvolvedRun("run-000", mean, mean, 0.45, BeeEncoding().clamp(LEARNER[None], genes or {}))


def assay_of(**columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Assay([{"summary": from_rows([row])} for row in rows])


TWO_JUMPS, ONE_JUMP = [0.35, 0.44, 0.44, 0.55, 0.55], [0.35, 0.44, 0.44, 0.44, 0.48]


PAPERS = {"differential.A": -1.2, "differential.D": -0.1}


def verdicts(claims):
    return [claim.passed for claim in claims]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (TWO_JUMPS, [True, True]),
        ([0.35, 0.55, 0.55, 0.55, 0.55], [True, False]),
        ([0.42, 0.42, 0.46, 0.47, 0.52], [False, False]),
    ],
)
def test_jumps_are_told_from_one_leap_and_from_a_slope(levels, expected):
    assert verdicts(evolution.jump_claims([evolved_run(levels)])) == expected


@pytest.mark.parametrize(
    ("share", "expected"), [(0.5, [False, False]), (0.62, [True, True]), (0.7, [False, True])]
)
def test_undermatching_lies_between_indifference_and_matching(share, expected):
    assay = assay_of(kind_a_share=[share - 0.001, share + 0.001])
    assert verdicts(behaviour.matching_claims("probability-matching", assay)) == expected


def evolution_claims(runs):
    return [
        *evolution.success_claims(runs, runs),
        *evolution.jump_claims(runs),
        *evolution.gene_claims([run for run in runs if run.learns]),
        *evolution.coefficient_claims([run for run in runs if run.successful]),
    ]


def behaviour_claims(preference, weights, by_rate):
    """From how far above a half the bees prefer kind A, their two weights, and the effect of η."""

    def bees(lead):
        return assay_of(kind_a_share=repeated(0.5 + preference * lead))

    learned = assay_of(weight_a=repeated(weights[0]), weight_b=repeated(weights[1]))
    shares = repeated(0.5 + by_rate * risk.LEARNING_RATES).T
    return [
        *behaviour.learning_claims(learned, bees(0.2), bees(0.1)),
        *behaviour.matching_claims("probability-matching", bees(0.13)),
        *behaviour.matching_claims("probability-matching-steep", bees(0.25)),
        *behaviour.robot_claims({"robot-learning": bees(0.1), "robot-risk": bees(0.1)}),
        *risk.aversion_claims(bees(0.1), bees(0.1)),
        *risk.learning_rate_claims(shares, shares, 0.5 + risk.LEARNING_RATES / 10),
    ]


def test_every_claim_differs_for_bees_that_do_not_learn_or_learn_otherwise():
    half = [evolved_run(TWO_JUMPS, PAPERS)] * 25 + [evolved_run(ONE_JUMP)] * 25
    right = evolution_claims(half) + behaviour_claims(1, (0.7, 0.2), 0.1)
    hebbian = {f"differential.{term}": 0.5 for term in "BCD"} | {"differential.A": 0.9}
    other_network = {"synapses.reward": False, "synapses.regular_blue": True, "eta": 0.2}
    wrong = [
        *evolution_claims([evolved_run([0.35] * 5)] * 20),
        *evolution_claims([evolved_run([0.35, *[0.55] * 4], hebbian)] * 20),
        *evolution_claims([evolved_run(TWO_JUMPS, other_network)] * 20),
        *behaviour_claims(-1, (0.0, 0.6), -0.1),
    ]
    check_controls("niv-2002", right, wrong)


def test_with_no_successful_run_every_claim_is_undecided():
    nobody = Assay([])
    claims = [
        *evolution.gene_claims([]),
        *evolution.coefficient_claims([]),
        *behaviour.learning_claims(nobody, nobody, nobody),
        *behaviour.matching_claims("probability-matching", nobody),
        *risk.aversion_claims(nobody, nobody),
    ]
    assert not any(claim.passed or claim.conclusive for claim in claims)
    assert {claim.summary()["measured"] for claim in claims} == {None}
    assert "no run" in figures.weights_figure(nobody, "").axes[0].texts[0].get_text()


def test_a_run_that_learns_with_another_network_is_no_success():
    regular = evoplastic.load_genome("bee-field-regular").genes[None]
    papers = evolved_run(TWO_JUMPS)
    runs = [papers, dataclasses.replace(papers, bees=regular, firing="nonzero")]
    assert [run.learning_module for run in runs] == ["differential", "regular"]
    assert [(run.learns, run.successful) for run in runs] == [(True, True), (True, False)]
    assert evolution.gene_claims(runs)[0].measured.value == 0.5
