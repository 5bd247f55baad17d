"""Experiment two: preference on RR RR (Figures 9 to 11, 16 and 17).

Phase one has unequal schedules, with a reset before each. Phases two and three are series of equal
schedules, with no reset.
"""

from typing import NamedTuple

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.rules import at_least, at_most, judge
from evoplastic.common.tables import Array, Table, select_rows
from evoplastic.models.operant.analysis.preference import SPAN_BLOCKS, median_preference
from evoplastic.models.operant.riley_2022.hypotheses import increase_claim, printed_value_claim
from evoplastic.models.operant.riley_2022.organisms import (
    ETBD,
    NAMES,
    NET_ONE,
    NET_TWO,
    ORGANISMS,
    REB,
    plot_organism,
)
from evoplastic.models.operant.riley_2022.simulations import (
    by_repetition,
    concurrent_schedules,
    organism_conditions,
    simulate,
)
from evoplastic.models.operant.schedules.settings import DEFAULT_TICKS
from evoplastic.report.style import panels

# Phase one: the ratio of the left, richer side, and the multiples of it on the right.
RICHER_RATIOS = (2, 3, 5, 10, 15)
MULTIPLES = (1.1, 1.25, 1.5, 2, 3, 4, 5, 10, 20)
# Phases two and three: the ratio on both sides, in order.
REVERSAL_RATIOS = (160, 5, 160)
THINNING_RATIOS = (2, 3, 4, 5, 10, 20, 40, 80, 160, 320, 640)

_ORGANISMS_AND_REB = (*ORGANISMS, REB)


class Preferences(NamedTuple):
    """One organism's preference in the three phases."""

    unequal: Array
    """The richer alternative's share of responses, as [repetition, richer ratio, multiple]."""
    reversal: Array
    """The share of whichever alternative a block prefers, as [repetition, schedule]."""
    thinning: Array
    """That share in phase three, as [repetition, schedule]."""


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Run all three phases."""
    unequal = _run_unequal(context)
    reversal = _run_equal(context, "ratios-reversal", REVERSAL_RATIOS)
    thinning = _run_equal(context, "ratios-thinning", THINNING_RATIOS)

    preferences = {
        organism: Preferences(unequal[organism], reversal[organism], thinning[organism])
        for organism in _ORGANISMS_AND_REB
    }
    _save_figure(context, preferences)
    return claims(preferences)


def schedule_preference(blocks: Table, schedules: int) -> dict[str, Array]:
    """Each condition's preference, as [repetition, schedule].

    It is the mean, over a schedule's complete spans of ten blocks, of each span's median.
    """
    spans = median_preference(blocks)
    spans = select_rows(spans, spans["blocks"] == SPAN_BLOCKS)

    preference = {}
    for condition in dict.fromkeys(spans["experiment"].tolist()):
        medians = by_repetition(spans, condition, "preference", shape=(schedules, -1))
        preference[condition] = medians.mean(axis=2)
    return preference


def claims(preferences: dict[str, Preferences]) -> list[Claim]:
    """Judge hypotheses d to f, the levels of preference that the text gives, and REB's effects."""
    judged = []
    for organism in ORGANISMS:
        judged += _hypotheses(organism, preferences[organism])

    judged.append(_peak_claim(ETBD, preferences[ETBD], printed=0.85))
    judged.append(_peak_claim(NET_ONE, preferences[NET_ONE], printed=0.68))
    judged.append(_net_two_threshold_claim(preferences[NET_TWO]))
    return judged + _reb_claims(preferences)


def _run_unequal(context: ReproductionContext) -> dict[str, Array]:
    """Run phase one, and return each organism's `Preferences.unequal`."""
    pairs = []
    for richer in RICHER_RATIOS:
        pairs += [(richer, richer * multiple) for multiple in MULTIPLES]

    task = {
        "schedules": concurrent_schedules("RR", pairs),
        "ticks": 4000 if context.quick else DEFAULT_TICKS,
    }
    conditions = organism_conditions(*_ORGANISMS_AND_REB)
    repetitions = 2 if context.quick else 10
    totals = simulate(context, "ratios-unequal", task, conditions, repetitions)["schedules"]

    totals["share"] = totals["B1"] / (totals["B1"] + totals["B2"])
    shape = (len(RICHER_RATIOS), len(MULTIPLES))
    return {organism: by_repetition(totals, organism, "share", shape) for organism in conditions}


def _run_equal(
    context: ReproductionContext, name: str, ratios: tuple[int, ...]
) -> dict[str, Array]:
    """Run a series of equal schedules, and return each organism's `schedule_preference`."""
    task = {
        "schedules": concurrent_schedules("RR", [(ratio, ratio) for ratio in ratios]),
        "ticks": 10_000 if context.quick else DEFAULT_TICKS,
        "reset": False,
        "details": ["blocks"],
    }
    conditions = organism_conditions(*_ORGANISMS_AND_REB)
    repetitions = 2 if context.quick else 5
    tables = simulate(context, name, task, conditions, repetitions)
    return schedule_preference(tables["blocks"], len(ratios))


def _hypotheses(organism: str, preferences: Preferences) -> list[Claim]:
    """Hypotheses d, e and f."""
    unequal, reversal, thinning = preferences
    by_multiple = unequal.mean(axis=1)
    by_richer_ratio = unequal.mean(axis=2)

    # Phase two's rich schedule lies between two lean ones, and phase three goes from rich to lean.
    reversal_effect = reversal[:, 1] - reversal[:, ::2].mean(axis=1)
    thinning_effect = thinning[:, 0] - thinning[:, -1]

    return [
        increase_claim(
            "d",
            organism,
            "Preference at 20:1 less that at 1.1:1",
            by_multiple[:, -1] - by_multiple[:, 0],
        ),
        increase_claim(
            "e",
            organism,
            "Preference with RR 2 less that with RR 15",
            by_richer_ratio[:, 0] - by_richer_ratio[:, -1],
        ),
        increase_claim(
            "f",
            organism,
            "The smaller of two differences in preference: RR 5 less RR 160, RR 2 less RR 640",
            np.minimum(reversal_effect, thinning_effect),
        ),
    ]


def _peak_claim(organism: str, preferences: Preferences, printed: float) -> Claim:
    """The highest preference for RR 5, at whichever multiple has the highest mean."""
    by_multiple = preferences.unequal[:, RICHER_RATIOS.index(5)]
    peak = by_multiple.mean(axis=0).argmax()
    name = NAMES[organism]
    return printed_value_claim(
        f"{organism}-rr5",
        f"{name}'s preference for RR 5 over leaner ratios peaks at {printed} (Figure 9)",
        by_multiple[:, peak],
        printed,
        margin=0.05,
    )


def _net_two_threshold_claim(preferences: Preferences) -> Claim:
    # RR 5 lies between the two ranges, and is not tested.
    rich = preferences.thinning[:, : THINNING_RATIOS.index(5)]
    lean = preferences.thinning[:, THINNING_RATIOS.index(10) :]
    margins = np.hstack([rich - 0.95, 0.75 - lean])

    return judge(
        "net-two-threshold",
        "Net two's preference is absolute on rich equal ratios, and weak from RR 10 on (Figure 11)",
        "The least margin by which it is above 0.95 on RR 2 to 4, and below 0.75 from RR 10 on",
        [mean_estimate(schedule_margins) for schedule_margins in margins.T],
        at_least(0),
    )


def _reb_claims(preferences: dict[str, Preferences]) -> list[Claim]:
    """Whether REB brings net one closer to the ETBD, on unequal and on equal ratios."""
    compared = [preferences[organism] for organism in (REB, NET_ONE, ETBD)]

    # A graph is the curves of those three organisms. Figure 16 has one for each richer ratio.
    unequal_graphs = []
    for index in range(len(RICHER_RATIOS)):
        unequal_graphs.append([organism.unequal[:, index] for organism in compared])
    equal_graphs = [
        [organism.reversal for organism in compared],
        [organism.thinning for organism in compared],
    ]

    return [
        _reb_claim("unequal", "Figure 16", unequal_graphs),
        _reb_claim("equal", "Figure 17", equal_graphs),
    ]


def _reb_claim(kind: str, source: str, graphs: list[list[Array]]) -> Claim:
    return judge(
        f"reb-{kind}-ratios",
        f"REB brings net one's preference on {kind} ratios closer to the ETBD's, in every "
        f"graph ({source})",
        "The share of the distance that remains, in the worst graph",
        [resampled_estimate(_remaining_share, *curves) for curves in graphs],
        at_most(1),
    )


def _remaining_share(reb: Array, net_one: Array, etbd: Array) -> float:
    """Net one's distance from the ETBD's curve with REB, over its distance without."""
    etbd_curve = etbd.mean(axis=0)
    with_reb = abs(reb.mean(axis=0) - etbd_curve).mean()
    without_reb = abs(net_one.mean(axis=0) - etbd_curve).mean()
    return float(with_reb / without_reb)


def _save_figure(context: ReproductionContext, preferences: dict[str, Preferences]) -> None:
    """Draw phase one in a panel for each organism, and the other phases in one panel each."""
    figure, axes = panels(2, 3, sharey=True)
    *unequal_axes, reversal_ax, thinning_ax = axes.flat

    for ax, organism in zip(unequal_axes, preferences, strict=True):
        curves = preferences[organism].unequal.mean(axis=0)
        for richer, curve in zip(RICHER_RATIOS, curves, strict=True):
            ax.plot(MULTIPLES, curve, "o-", markersize=3, linewidth=1, label=f"RR {richer}")
        ax.set(
            title=NAMES[organism],
            xlabel="Leaner ratio / richer ratio",
            xticks=[1, 5, 10, 15, 20],
        )
    unequal_axes[0].legend(title="Richer side", ncols=3)

    for organism, (_, reversal, thinning) in preferences.items():
        plot_organism(reversal_ax, organism, range(len(REVERSAL_RATIOS)), reversal.mean(axis=0))
        plot_organism(thinning_ax, organism, range(len(THINNING_RATIOS)), thinning.mean(axis=0))
    for ax, ratios in ((reversal_ax, REVERSAL_RATIOS), (thinning_ax, THINNING_RATIOS)):
        ax.set_xticks(range(len(ratios)), [str(ratio) for ratio in ratios])
        ax.set(title="Equal ratios, with no reset", xlabel="RR on both sides, in order")
    thinning_ax.legend()

    for ax in axes[:, 0]:
        ax.set(ylabel="Preference")
    context.save_figure("ratios", figure)
