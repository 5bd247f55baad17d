"""Rules by which claims pass."""

from evoplastic.analysis.intervals import Estimate


def above(estimate: Estimate, level: float) -> bool:
    """Whether the whole interval lies above a level. Without an interval it does not."""
    return estimate.interval is not None and estimate.interval[0] > level
