"""The rules by which a claim passes, and whether a measurement's interval settles it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from evoplastic.analysis.intervals import Estimate
from evoplastic.claims.claim import Claim

# Two observations that agree by chance give a narrow interval, so they settle nothing.
_MIN_SAMPLE_SIZE = 3


@dataclass(frozen=True)
class Rule:
    """The range of values for which a claim passes."""

    text: str
    """The range in words, for the claim's `test`."""
    low: float = -math.inf
    high: float = math.inf
    needs_interval: bool = False
    """Whether the whole interval must lie strictly inside, as when an effect is claimed."""

    def margin(self, value: float) -> float:
        """Return how far inside the range a value lies. Outside, the margin is negative."""
        if not math.isfinite(value):
            # It could not be measured, which is worse than any measured value.
            return -math.inf
        return min(value - self.low, self.high - value)

    def allows(self, value: float) -> bool:
        """Whether the claim would pass if this were the true value."""
        if self.needs_interval:
            return self.margin(value) > 0
        return self.margin(value) >= 0

    def passes(self, estimate: Estimate) -> bool:
        """Whether an estimate meets the rule."""
        if not self.needs_interval:
            return self.allows(estimate.value)
        if estimate.interval is None:
            return False

        low, high = estimate.interval
        return self.allows(low) and self.allows(high)

    def is_conclusive(self, estimate: Estimate) -> bool:
        """Whether every value in an estimate's interval has the same verdict."""
        if estimate.sample_size is None:
            # The value is calculated, not sampled, so it needs no interval.
            return math.isfinite(estimate.value)
        if estimate.interval is None or estimate.sample_size < _MIN_SAMPLE_SIZE:
            return False

        low, high = estimate.interval
        if self.allows(low) or self.allows(high):
            return self.allows(low) and self.allows(high)

        # Both ends fail, but the allowed range may still lie between them.
        return high <= self.low or low >= self.high


def at_least(level: float) -> Rule:
    """Require a value of `level` or more."""
    return Rule(f"at least {level:.4g}", low=level)


def at_most(level: float) -> Rule:
    """Require a value of `level` or less."""
    return Rule(f"at most {level:.4g}", high=level)


def between(low: float, high: float) -> Rule:
    """Require a value from `low` to `high`."""
    return Rule(f"from {low:.4g} to {high:.4g}", low, high)


def near(value: float, margin: float) -> Rule:
    """Require a value within `margin` of the paper's `value`."""
    text = f"within {margin:.3g} of {value:.4g}"
    return Rule(text, low=value - margin, high=value + margin)


def clearly_above(level: float, below: float = math.inf) -> Rule:
    """Require the whole interval to lie above `level`, and under `below`."""
    text = f"interval above {level:.4g}"
    if below < math.inf:
        text += f" and below {below:.3g}"
    return Rule(text, low=level, high=below, needs_interval=True)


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
    """Test that each estimate meets a rule, and return the claim.

    Of several estimates, the claim shows the worst of those that decide its outcome.

    Args:
        name: The claim's id.
        paper: What the paper says.
        measure: What was measured, in words.
        measured: One estimate, or several that must all pass.
        rule: The values that pass.
        also: A further condition in words, and whether it holds. It has no interval, so a claim
            that fails by it alone is undecided.
        calibrated: Whether anything was chosen after seeing results.
        prediction: Whether the paper only predicts this.
        note: What is known of the cause, in case the claim differs.
    """
    estimates = [measured] if isinstance(measured, Estimate) else list(measured)
    further_condition, further_condition_holds = also

    test = f"{measure}: {rule.text}"
    if further_condition:
        test += f", and {further_condition}"

    failures = [estimate for estimate in estimates if not rule.passes(estimate)]
    sure_failures = [estimate for estimate in failures if rule.is_conclusive(estimate)]
    inconclusive = [estimate for estimate in estimates if not rule.is_conclusive(estimate)]

    passed = bool(further_condition_holds) and not failures

    # One sure failure settles a claim, but it takes every estimate to settle a success.
    is_sure_success = passed and not inconclusive
    conclusive = is_sure_success or bool(sure_failures)

    deciding = sure_failures or failures or inconclusive or estimates
    worst = min(deciding, key=lambda estimate: rule.margin(estimate.value))

    return Claim(
        id=name,
        paper=paper,
        test=test,
        measured=worst,
        passed=passed,
        calibrated=calibrated,
        note=note,
        conclusive=conclusive,
        prediction=prediction,
    )


def excuse_failure(claim: Claim, reason: str) -> Claim:
    """Mark a claim as undecided if it differs, because this run could not have reproduced it."""
    if claim.passed:
        return claim
    return dataclasses.replace(claim, conclusive=False, note=reason)
