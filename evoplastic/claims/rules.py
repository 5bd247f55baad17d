"""The rules by which a claim passes, and whether a measurement's interval settles it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from evoplastic.analysis.intervals import Estimate
from evoplastic.claims.claim import Claim

_LEAST_SAMPLE = 3  # Two observations that agree by chance give a narrow interval.


@dataclass(frozen=True)
class Rule:
    """The values that pass."""

    text: str
    low: float = -math.inf
    high: float = math.inf
    needs_interval: bool = False
    """Whether the whole interval must lie strictly inside, as when an effect is claimed."""

    def margin(self, value: float) -> float:
        """How far inside a value lies. A value that was not measured is infinitely far out."""
        return min(value - self.low, self.high - value) if math.isfinite(value) else -math.inf

    def allows(self, value: float) -> bool:
        """Whether this would pass as the true value."""
        return self.margin(value) > 0 if self.needs_interval else self.margin(value) >= 0

    def passes(self, estimate: Estimate) -> bool:
        """The verdict."""
        if self.needs_interval:
            return estimate.interval is not None and all(map(self.allows, estimate.interval))
        return self.allows(estimate.value)

    def settles(self, estimate: Estimate) -> bool:
        """Whether every value in the interval has the same verdict."""
        if estimate.sample_size is None:
            return math.isfinite(estimate.value)
        if estimate.interval is None or estimate.sample_size < _LEAST_SAMPLE:
            return False
        low, high = estimate.interval
        if self.allows(low) or self.allows(high):
            return self.allows(low) and self.allows(high)
        return high <= self.low or low >= self.high


def at_least(level: float) -> Rule:
    """The value is `level` or more."""
    return Rule(f"at least {level:.4g}", low=level)


def at_most(level: float) -> Rule:
    """The value is `level` or less."""
    return Rule(f"at most {level:.4g}", high=level)


def between(low: float, high: float) -> Rule:
    """The value lies in this range."""
    return Rule(f"from {low:.4g} to {high:.4g}", low, high)


def near(value: float, margin: float) -> Rule:
    """The value lies within a margin of the paper's."""
    return Rule(f"within {margin:.3g} of {value:.4g}", value - margin, value + margin)


def clearly_above(level: float, below: float = math.inf) -> Rule:
    """The whole interval lies above one level, and below another."""
    upper = f" and below {below:.3g}" if below < math.inf else ""
    return Rule(f"interval above {level:.4g}{upper}", level, below, needs_interval=True)


def judge(
    name: str,
    paper: str,
    measure: str,
    measured: Estimate | Sequence[Estimate],
    rule: Rule,
    *,
    also: tuple[str, bool] = ("", True),
    calibrated: bool = False,
    prediction: bool = False,
    note: str = "",
) -> Claim:
    """A claim that each estimate meets a rule. It shows the worst of those that decide it.

    `also` is a further condition in words, and whether it holds. It has no interval, so a claim
    that fails by it alone is undecided.
    """
    estimates = [measured] if isinstance(measured, Estimate) else list(measured)
    failing = [estimate for estimate in estimates if not rule.passes(estimate)]
    passed = bool(also[1]) and not failing
    # One sure failure settles a claim, but it takes every part to settle a success.
    settled = list(filter(rule.settles, failing))
    deciding = settled or failing or [each for each in estimates if not rule.settles(each)]
    return Claim(
        name,
        paper,
        f"{measure}: {rule.text}{f', and {also[0]}' * bool(also[0])}",
        min(deciding or estimates, key=lambda estimate: rule.margin(estimate.value)),
        passed,
        calibrated=calibrated,
        note=note,
        conclusive=not deciding if passed else bool(settled),
        prediction=prediction,
    )


def excused(claim: Claim, reason: str) -> Claim:
    """The claim, left undecided if it differs, since this run could not have shown it."""
    return claim if claim.passed else dataclasses.replace(claim, conclusive=False, note=reason)
