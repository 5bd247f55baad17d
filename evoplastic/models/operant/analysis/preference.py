"""Preference on concurrent schedules: by block, by reinforcer, by sequence and tick by tick."""

import numpy as np

from evoplastic.analysis.grouping import groups, ratio, summed
from evoplastic.common.tables import Array, Table, from_rows

SPAN_BLOCKS = 10

_SUMS = ("pairs", "first", "later", "first_squared", "later_squared", "product")


def block_preference(blocks: Table) -> Array:
    """The share of each block's responses on its preferred alternative. NaN if it has none."""
    return ratio(np.maximum(blocks["B1"], blocks["B2"]), blocks["B1"] + blocks["B2"])


def median_preference(blocks: Table) -> Table:
    """The median preference in each span of ten blocks, over those with responses."""
    keys = ("experiment", "schedule", "repetition", "span")
    spans = {**blocks, "span": blocks["block"] // SPAN_BLOCKS, "share": block_preference(blocks)}
    rows = []
    for values, span in groups({name: spans[name] for name in (*keys, "share")}, *keys):
        shares = span["share"][np.isfinite(span["share"])]
        median = np.median(shares) if len(shares) else np.nan
        row = dict(zip(keys, values, strict=True)) | {"blocks": len(span["share"])}
        rows.append(row | {"blocks_with_responses": len(shares), "preference": median})
    return from_rows(rows)


def pooled_preference(responses: Table, *keys: str) -> Table:
    """log10(B1/B2) of the responses pooled by `keys`. NaN where either count is 0."""
    pooled = summed(responses, keys, ("B1", "B2"))
    odds = ratio(pooled["B1"], pooled["B2"])
    return pooled | {"log_behaviour_ratio": np.log10(np.where(odds > 0, odds, np.nan))}


def serial_correlation(sums: Table, *keys: str) -> Table:
    """Pearson's r between the first tick after a reinforcer and the tick `lag` later.

    A tick counts +1 for alternative 1, −1 for alternative 2 and otherwise 0. Only pairs with no
    further reinforcer between them count. r is NaN if one of the two ticks never varies.
    """
    pooled = summed(sums, (*keys, "lag"), _SUMS)
    pairs, first, later, first_squared, later_squared, product = (
        pooled[name].astype(float) for name in _SUMS
    )
    spread = np.sqrt((pairs * first_squared - first**2) * (pairs * later_squared - later**2))
    correlation = ratio(pairs * product - first * later, spread)
    return {name: pooled[name] for name in (*keys, "lag", "pairs")} | {"correlation": correlation}
