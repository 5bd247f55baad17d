"""The claims' rules, on made-up runs."""

import dataclasses

import numpy as np
import pytest

import evoplastic
from evoplastic.common.tables import from_rows
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.niv_2002 import behaviour, evolution, figures, risk
from evoplastic.models.bees.niv_2002.lineages import Lineage, Probe
from tests.models.bees.worlds.helpers import LEARNER


def lineage(levels, genes=None):
    mean = np.interp(np.arange(500), [0, 10, 200, 260, 499], levels)
    return Lineage("run-000", mean, mean, 0.45, BeeEncoding().clamp(LEARNER[None], genes or {}))


def probe_of(**columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Probe([{"summary": from_rows([row])} for row in rows])


TWO_JUMPS, ONE_JUMP = [0.35, 0.44, 0.44, 0.55, 0.55], [0.35, 0.44, 0.44, 0.44, 0.48]


def verdicts(claims):
    return [claim.passed for claim in claims]


def test_six_of_twenty_runs_must_succeed():
    six, five = ([lineage(TWO_JUMPS)] * n + [lineage(ONE_JUMP)] * (20 - n) for n in (6, 5))
    assert verdicts(evolution.success_claims(six, five)) == [True, False]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (TWO_JUMPS, [True, True]),
        ([0.35, 0.55, 0.55, 0.55, 0.55], [True, False]),
        ([0.42, 0.42, 0.46, 0.47, 0.52], [False, False]),
    ],
)
def test_jumps_are_told_from_one_leap_and_from_a_slope(levels, expected):
    assert verdicts(evolution.jump_claims([lineage(levels)])) == expected


def test_genes_and_coefficients_are_compared_with_the_papers():
    papers = [lineage(TWO_JUMPS, {"differential.A": -1.2, "differential.D": -0.1})]
    assert all(verdicts(evolution.gene_claims(papers) + evolution.coefficient_claims(papers)))
    genes = {"synapses.reward": False, "synapses.regular_blue": True, "eta": 0.2}
    other = [lineage(TWO_JUMPS, genes | {f"differential.{term}": 0.5 for term in "ABCD"})]
    assert not any(verdicts(evolution.gene_claims(other) + evolution.coefficient_claims(other)))


@pytest.mark.parametrize(
    ("share", "expected"), [(0.5, [False, False]), (0.62, [True, True]), (0.7, [False, True])]
)
def test_undermatching_lies_between_indifference_and_matching(share, expected):
    probe = probe_of(kind_a_share=[share - 0.001, share + 0.001])
    assert verdicts(behaviour.matching_claims("probability-matching", probe)) == expected


def test_shifted_weights_track_only_the_difference():
    shifted = probe_of(weight_a=[0.2, 0.2], weight_b=[-0.3, -0.3])
    keen, curious = probe_of(kind_a_share=[0.7, 0.71]), probe_of(kind_a_share=[0.6, 0.611])
    assert verdicts(behaviour.learning_claims(shifted, keen, curious)) == [False, True, True]


def test_risk_aversion_needs_the_runs_to_agree():
    tests = {
        "a": probe_of(kind_a_share=[0.58, 0.6, 0.62]),
        "b": probe_of(kind_a_share=[0.4, 0.6, 0.8]),
    }
    assert verdicts(risk.aversion_claims(tests)) == [True, False]
    rising = 0.5 + risk.RATES / 10
    evolved = np.column_stack([rising, 1.01 * rising])
    assert verdicts(risk.order_claims(evolved, rising, rising + 0.01)) == [True, True]
    assert verdicts(risk.order_claims(evolved[::-1], rising, rising + 0.1)) == [False, False]


def test_with_no_successful_run_every_claim_differs():
    nobody = Probe([])
    claims = [
        *evolution.gene_claims([]),
        *evolution.coefficient_claims([]),
        *behaviour.learning_claims(nobody, nobody, nobody),
        *behaviour.matching_claims("probability-matching", nobody),
        *risk.aversion_claims({"a": nobody, "b": nobody}),
    ]
    assert not any(verdicts(claims))
    assert {claim.summary()["measured"] for claim in claims} == {None}
    assert "no run" in figures.weights(nobody, "").axes[0].texts[0].get_text()


def test_table_1_leaves_out_runs_that_learn_with_the_regular_module():
    regular = evoplastic.load_genome("bee-field-regular").genes[None]
    runs = [lineage(TWO_JUMPS), dataclasses.replace(lineage(TWO_JUMPS), bees=regular)]
    assert [run.learning_module for run in runs] == ["differential", "regular"]
    assert evolution.coefficient_claims(runs)[0].measured.sample_size == 1
    assert evolution.gene_claims(runs)[0].measured.value == 0.5
