"""Preference on concurrent schedules: by block, by reinforcer, by sequence and tick by tick."""

import numpy as np

from evoplastic.analysis.grouping import groups, ratio, sum_by_group
from evoplastic.common.tables import Array, Table, from_rows

SPAN_BLOCKS = 10
"""Riley (2022) takes the median preference over spans of this many blocks."""

# The columns from which Pearson's r is computed.
_SERIAL_SUMS = ("pairs", "first", "later", "first_squared", "later_squared", "product")


def block_preference(blocks: Table) -> Array:
    """max(B1, B2) / (B1 + B2) for each block, or NaN if it has no responses."""
    preferred = np.maximum(blocks["B1"], blocks["B2"])
    return ratio(preferred, blocks["B1"] + blocks["B2"])


def median_preference(blocks: Table) -> Table:
    """The median preference in each span of ten blocks, over those blocks that have responses."""
    table = {
        "experiment": blocks["experiment"],
        "schedule": blocks["schedule"],
        "repetition": blocks["repetition"],
        "span": blocks["block"] // SPAN_BLOCKS,
        "preference": block_preference(blocks),
    }
    keys = ("experiment", "schedule", "repetition", "span")

    rows = []
    for key_values, span in groups(table, *keys):
        preferences = span["preference"]
        measured = preferences[np.isfinite(preferences)]

        row = dict(zip(keys, key_values, strict=True))
        row["blocks"] = len(preferences)
        row["blocks_with_responses"] = len(measured)
        row["preference"] = np.median(measured) if len(measured) else np.nan
        rows.append(row)
    return from_rows(rows)


def pooled_preference(responses: Table, *keys: str) -> Table:
    """Add up B1 and B2 over the rows that agree in `keys`, and give log10(B1/B2) of the sums.

    It is NaN where either sum is 0.
    """
    pooled = sum_by_group(responses, keys, ("B1", "B2"))
    behaviour_ratio = ratio(pooled["B1"], pooled["B2"])
    positive_ratio = np.where(behaviour_ratio > 0, behaviour_ratio, np.nan)
    return pooled | {"log_behaviour_ratio": np.log10(positive_ratio)}


def serial_correlation(sums: Table, *keys: str) -> Table:
    """Pearson's r between the first tick after a reinforcer and the tick `lag` later.

    Rows of `sums` that agree in `keys` are pooled. A tick counts +1 for alternative 1, −1 for
    alternative 2 and otherwise 0. Only pairs with no further reinforcer between them count. r is
    NaN if one of the two ticks never varies.
    """
    pooled = sum_by_group(sums, (*keys, "lag"), _SERIAL_SUMS)

    # Floats, because products of large counts could overflow as integers.
    total = {name: pooled[name].astype(float) for name in _SERIAL_SUMS}
    pairs = total["pairs"]

    # Each of these three is too large by a factor of pairs², which cancels.
    covariance = pairs * total["product"] - total["first"] * total["later"]
    first_variance = pairs * total["first_squared"] - total["first"] ** 2
    later_variance = pairs * total["later_squared"] - total["later"] ** 2

    table = {name: pooled[name] for name in (*keys, "lag", "pairs")}
    table["correlation"] = ratio(covariance, np.sqrt(first_variance * later_variance))
    return table
