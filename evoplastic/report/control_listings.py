"""A champion's controls, as the tables that the terminal and the report share."""

import itertools

from evoplastic.common.text import Listing
from evoplastic.probes.controls import CONTROLS, Controls

# Where the blocks of a learning curve begin and end, as shares of a lifetime. The blocks grow,
# because most learning comes early.
_BLOCK_EDGES = (0, 0.02, 0.05, 0.1, 0.25, 0.5, 1)


def control_listing(controls: Controls) -> Listing:
    """Return the mean scores of a champion, its controls and the task's rivals."""
    rows = []
    for control, scores in controls.scores.items():
        lifetimes = len(scores)
        standard_error = 0.0
        if lifetimes > 1:
            standard_error = scores.std(ddof=1) / lifetimes**0.5
        rows.append([CONTROLS[control], controls.means[control], standard_error, lifetimes])

    # A rival has only its mean curve, and so no standard error.
    for rival, curve in controls.rivals.items():
        rows.append([rival, curve.score, None, curve.lifetimes])

    return Listing("Controls", ["agent", "mean", "standard error", "lifetimes"], rows)


def learning_listing(controls: Controls) -> Listing:
    """Return each control's learning curve, as the mean reward in blocks of trials or steps."""
    intact = controls.curves["intact"]
    # In a short lifetime some edges coincide.
    edges = sorted({round(share * len(intact.rewards)) for share in _BLOCK_EDGES})
    blocks = list(itertools.pairwise(edges))

    header = [f"{intact.unit}s"]
    for start, stop in blocks:
        last = stop - 1
        header.append(f"{start}-{last}" if last > start else str(start))

    rows = []
    for control, curve in controls.curves.items():
        row: list[str | float] = [CONTROLS[control]]
        for start, stop in blocks:
            # A control's curve may end before the block does. What is missing counts as zero.
            row.append(float(curve.rewards[start:stop].sum()) / (stop - start))
        rows.append(row)

    return Listing(f"Mean reward of a {intact.unit}", header, rows)
