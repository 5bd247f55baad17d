"""Compare the conditions of a study by their champions' test scores."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

# Beyond this many conditions, each is tested against the first only.
_MAX_CONDITIONS_FOR_ALL_PAIRS = 12


def quartiles(scores: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    """One row a condition. The statistics of a condition without scores are None."""
    names = ("minimum", "lower_quartile", "median", "upper_quartile", "maximum")
    rows = []
    for condition, values in scores.items():
        points = np.percentile(values, [0, 25, 50, 75, 100]).tolist() if values else [None] * 5
        statistics = dict(zip(names, points, strict=True))
        rows.append({"condition": condition, "runs": len(values), **statistics})
    return rows


def rank_tests(scores: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    """Two-sided Mann-Whitney tests between conditions, with Holm's correction for their number."""
    names = [name for name, values in scores.items() if values]
    if len(names) < 2:
        return []
    from scipy.stats import mannwhitneyu  # Slow to import, and most folders hold one condition.

    pairs = list(itertools.combinations(names, 2))
    if len(names) > _MAX_CONDITIONS_FOR_ALL_PAIRS:
        pairs = pairs[: len(names) - 1]
    rows: list[dict[str, Any]] = []
    for first, second in pairs:
        u, p = mannwhitneyu(scores[first], scores[second])
        rows.append(
            {
                "first": first,
                "second": second,
                "superiority": float(u) / (len(scores[first]) * len(scores[second])),
                "p": 1.0 if np.isnan(p) else float(p),  # All scores are equal.
            }
        )
    adjusted = 0.0
    for rank, row in enumerate(sorted(rows, key=lambda row: row["p"])):
        adjusted = max(adjusted, min(1.0, row["p"] * (len(rows) - rank)))
        row["p_holm"] = adjusted
    return rows
