"""A paper's statements, and what a reproduction measured."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evoplastic.analysis.intervals import Estimate


@dataclass(frozen=True)
class Claim:
    """One statement of a paper, with a test that can fail.

    Example:
        >>> share = evoplastic.Estimate(0.81, 50, (0.79, 0.83))
        >>> test = "The share of choices: within 0.03 of 0.83"
        >>> passed = abs(share.value - 0.83) <= 0.03
        >>> evoplastic.Claim("share", "83% choose the left", test, share, passed).verdict
        'reproduced'
    """

    id: str
    """A short name, which no other claim of the paper has."""
    paper: str
    """What the paper says, with its figure."""
    test: str
    """What is measured, and the rule by which it passes."""
    measured: Estimate
    """The value, with its sample size and interval."""
    passed: bool
    """Whether the value meets the test."""
    calibrated: bool = False
    """Whether it rests on a value, reading or tolerance that was chosen after seeing results."""
    note: str = ""
    """For a claim that differs, what is known of the cause."""
    conclusive: bool = True
    """False if the interval allows both verdicts. Tables then print "undecided"."""
    prediction: bool = False
    """Whether the paper only predicts this, and never tested it. It then does not count."""

    @property
    def verdict(self) -> str:
        """`reproduced` or `differs`."""
        return "reproduced" if self.passed else "differs"

    def summary(self) -> dict[str, Any]:
        """The claim as plain data. A value that could not be measured is None."""
        value, size, interval = (
            self.measured.value,
            self.measured.sample_size,
            self.measured.interval,
        )
        known = interval is not None and all(map(math.isfinite, interval))
        return {
            "id": self.id,
            "paper": self.paper,
            "test": self.test,
            "measured": float(value) if math.isfinite(value) else None,
            "sample_size": None if size is None else int(size),
            "interval": [float(end) for end in interval] if interval and known else None,
            "verdict": self.verdict,
            "conclusive": bool(self.conclusive),
            "calibrated": self.calibrated,
            "prediction": self.prediction,
            "note": "" if self.passed else self.note,
        }


def outcome(claim: Mapping[str, Any]) -> str:
    """What tables print for a claim's summary: its verdict, or `undecided`."""
    return str(claim["verdict"]) if claim.get("conclusive", True) else "undecided"


def tally(claims: Sequence[Mapping[str, Any]]) -> str:
    """How the summaries of a paper's claims came out, in a sentence."""
    counted = [claim for claim in claims if not claim.get("prediction")]
    counts = Counter(map(outcome, counted))
    calibrated = sum(claim["calibrated"] for claim in counted if outcome(claim) == "reproduced")
    predictions = len(claims) - len(counted)
    return (
        f"{counts['reproduced']} of {len(counted)} claims reproduced"
        + f" ({calibrated} of them calibrated)" * (calibrated > 0)
        + f", {counts['differs']} different, {counts['undecided']} undecided."
        + f" Not counted: {predictions} untested predictions." * (predictions > 0)
    )
