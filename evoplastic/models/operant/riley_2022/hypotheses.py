"""The dissertation's hypotheses, and the rules by which our claims pass."""

from typing import Any

import numpy as np

from evoplastic import Claim, Estimate
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.claim import above
from evoplastic.common.tables import Array

from .organisms import ETBD, NAMES, NET_ONE, NET_TWO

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

_ENOUGH_FOR_AN_INTERVAL = 5


def hypothesis(letter: str, organism: str, test: str, measured: Estimate, holds: bool) -> Claim:
    """A cell of Table 1 or 4. Where the dissertation reports a failure, so must we."""
    expected = letter not in REPORTED_FAILURES[organism]
    source = "Table 1" if organism == ETBD else "Table 4"
    return Claim(
        f"{organism}-{letter}",
        f"{NAMES[organism]} {'meets' if expected else 'fails'} hypothesis {letter}, that "
        f"{HYPOTHESES[letter]} ({source})",
        f"{test}{'' if expected else '; the claim is that it does not'}",
        measured,
        bool(np.isfinite(measured.value)) and bool(holds) == expected,
    )


def rises(letter: str, organism: str, what: str, differences: Array) -> Claim:
    """A hypothesis that a difference, measured in each repetition, is positive."""
    estimate = mean_estimate(differences)
    rule, holds = above_zero(estimate)
    return hypothesis(letter, organism, f"{what}. It holds if {rule}", estimate, holds)


def above_zero(estimate: Estimate) -> tuple[str, bool]:
    """The rule for a positive mean, and its result. A quick run is too small for an interval."""
    if estimate.interval is None or (estimate.sample_size or 0) < _ENOUGH_FOR_AN_INTERVAL:
        return "the mean is above 0", estimate.value > 0
    return "the 95% interval is above 0", above(estimate, 0)


def near(name: str, paper: str, sample: Array, value: float, margin: float, **more: Any) -> Claim:
    """A claim that a mean over repetitions has a printed value."""
    estimate = mean_estimate(sample)
    test = f"The mean over repetitions is within {margin:.3g} of {value:g}"
    return Claim(name, paper, test, estimate, abs(estimate.value - value) <= margin, **more)
