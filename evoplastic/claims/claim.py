"""A paper's statements, and what a reproduction measured."""

import math
from dataclasses import dataclass
from typing import Any

from evoplastic.analysis.intervals import Estimate


@dataclass(frozen=True)
class Claim:
    """One statement of a paper, with a test whose tolerance is written down before the run.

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
    """Whether a free value was fitted to this very result."""
    note: str = ""
    """For a claim that differs, what is known of the cause."""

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
            "calibrated": self.calibrated,
            "note": "" if self.passed else self.note,
        }


def above(estimate: Estimate, level: float) -> bool:
    """Whether the whole interval lies above a level. Without an interval it does not."""
    return estimate.interval is not None and estimate.interval[0] > level
