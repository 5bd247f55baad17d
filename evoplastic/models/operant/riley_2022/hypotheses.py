"""The dissertation's hypotheses, and the rules by which our claims pass."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from evoplastic import Claim, Estimate
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import Rule, clearly_above, judge, near
from evoplastic.common.tables import Array
from evoplastic.models.operant.riley_2022.organisms import ETBD, NAMES, NET_ONE, NET_TWO

HYPOTHESES = {
    "a": "a_r is about 0.83 at every mutation rate",
    "b": "a_m is about 0.68 at every mutation rate",
    "c": "rate and magnitude act independently",
    "d": "preference rises with the ratio of two RR schedules",
    "e": "preference on unequal RR schedules rises with reinforcement rate",
    "f": "preference on equal RR schedules rises with reinforcement rate",
    "g": "changeovers form an elliptic paraboloid that peaks at equal ratios",
    "h": "G rises with the mutation rate",
    "i": "|A| exceeds |C|",
    "j": "preference levels off before the eighth reinforcer",
    "k": "denser reinforcement makes preference grow faster",
    "l": "confirmations and disconfirmations give an interleaved tree",
}
REPORTED_FAILURES = {ETBD: "", NET_ONE: "ab", NET_TWO: "abghi"}


def hypothesis(
    letter: str,
    organism: str,
    measure: str,
    measured: Estimate | Sequence[Estimate],
    rule: Rule,
    **more: Any,
) -> Claim:
    """A cell of Table 1 or 4. Where the dissertation reports a failure, so must we."""
    holds = letter not in REPORTED_FAILURES[organism]
    paper = (
        f"{NAMES[organism]} {'meets' if holds else 'fails'} hypothesis {letter}, that "
        f"{HYPOTHESES[letter]} ({'Table 1' if organism == ETBD else 'Table 4'})"
    )
    claim = judge(f"{organism}-{letter}", paper, measure, measured, rule, **more)
    if holds:
        return claim
    fails = not claim.passed and math.isfinite(claim.measured.value)
    return dataclasses.replace(claim, test=f"{measure}: not {rule.text}", passed=fails)


def rises(letter: str, organism: str, what: str, differences: Array) -> Claim:
    """A hypothesis that a difference, measured in each repetition, is positive."""
    return hypothesis(letter, organism, what, mean_estimate(differences), clearly_above(0))


def printed(
    name: str, paper: str, sample: Array, value: float, margin: float, **more: Any
) -> Claim:
    """A claim that a mean over repetitions has a printed value."""
    return judge(
        name, paper, "Mean over repetitions", mean_estimate(sample), near(value, margin), **more
    )
