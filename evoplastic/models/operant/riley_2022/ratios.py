"""Experiment two: preference on RR RR (Figures 9 to 11, 16 and 17)."""

from typing import NamedTuple

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.rules import at_least, at_most, judge
from evoplastic.common.tables import Array, Table, select_rows
from evoplastic.models.operant.analysis.preference import SPAN_BLOCKS, median_preference
from evoplastic.models.operant.riley_2022.hypotheses import printed, rises
from evoplastic.models.operant.riley_2022.organisms import (
    ETBD,
    NAMES,
    NET_ONE,
    NET_TWO,
    ORGANISMS,
    REB,
    draw,
)
from evoplastic.models.operant.riley_2022.simulations import (
    by_organism,
    by_repetition,
    concurrent,
    simulate,
)
from evoplastic.models.operant.schedules.settings import USUAL_TICKS
from evoplastic.report.style import panels

RICHER = (2, 3, 5, 10, 15)
MULTIPLES = (1.1, 1.25, 1.5, 2, 3, 4, 5, 10, 20)
REVERSAL = (160, 5, 160)
THINNING = (2, 3, 4, 5, 10, 20, 40, 80, 160, 320, 640)

_ALL = (*ORGANISMS, REB)


class Preferences(NamedTuple):
    """One organism's preference in the three phases, with one repetition a row."""

    unequal: Array
    """The richer alternative's share of responses, by `RICHER` and by `MULTIPLES`."""
    reversal: Array
    """The share of whichever alternative a block prefers, by schedule."""
    thinning: Array


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Run unequal schedules with a reset, and two series of equal ones without."""
    unequal = _share_of_richer(context)
    reversal, thinning = (
        _series(context, "reversal", REVERSAL),
        _series(context, "thinning", THINNING),
    )
    found = {name: Preferences(unequal[name], reversal[name], thinning[name]) for name in _ALL}
    _draw(context, found)
    return claims(found)


def schedule_preference(blocks: Table, schedules: int) -> dict[str, Array]:
    """By condition, repetition and schedule: the mean of the medians of each ten whole blocks."""
    spans = median_preference(blocks)
    spans = select_rows(spans, spans["blocks"] == SPAN_BLOCKS)
    return {
        name: by_repetition(spans, name, "preference", schedules, -1).mean(axis=2)
        for name in dict.fromkeys(spans["experiment"].tolist())
    }


def claims(found: dict[str, Preferences]) -> list[Claim]:
    """Hypotheses d to f, the levels of preference that the text gives, and what REB does."""
    results = []
    for name in ORGANISMS:
        unequal, reversal, thinning = found[name]
        by_multiple, by_richer = unequal.mean(axis=1), unequal.mean(axis=2)
        in_reversal = reversal[:, 1] - reversal[:, ::2].mean(axis=1)
        results += [
            rises(
                "d",
                name,
                "Preference at 20:1 less that at 1.1:1",
                by_multiple[:, -1] - by_multiple[:, 0],
            ),
            rises(
                "e",
                name,
                "Preference with RR 2 less that with RR 15",
                by_richer[:, 0] - by_richer[:, -1],
            ),
            rises(
                "f",
                name,
                "The smaller of two differences in preference: RR 5 less RR 160, RR 2 less RR 640",
                np.minimum(in_reversal, thinning[:, 0] - thinning[:, -1]),
            ),
        ]
    for name, value in ((ETBD, 0.85), (NET_ONE, 0.68)):
        line = found[name].unequal[:, RICHER.index(5)]
        paper = (
            f"{NAMES[name]}'s preference for RR 5 over leaner ratios peaks at {value} (Figure 9)"
        )
        results.append(
            printed(f"{name}-rr5", paper, line[:, line.mean(axis=0).argmax()], value, 0.05)
        )
    return [*results, _net_two_threshold(found[NET_TWO].thinning), *_reb(found)]


def _share_of_richer(context: ReproductionContext) -> dict[str, Array]:
    pairs = [(richer, richer * multiple) for richer in RICHER for multiple in MULTIPLES]
    task = {
        "schedules": concurrent("RR", pairs),
        "ticks": 4000 if context.quick else USUAL_TICKS,
    }
    runs = 2 if context.quick else 10
    totals = simulate(context, "ratios-unequal", runs, task, by_organism(*_ALL))["schedules"]
    totals["share"] = totals["B1"] / (totals["B1"] + totals["B2"])
    return {name: by_repetition(totals, name, "share", len(RICHER), -1) for name in _ALL}


def _series(context: ReproductionContext, name: str, ratios: tuple[int, ...]) -> dict[str, Array]:
    task = {
        "schedules": concurrent("RR", zip(ratios, ratios, strict=True)),
        "ticks": 10_000 if context.quick else USUAL_TICKS,
        "reset": False,
        "details": ["blocks"],
    }
    tables = simulate(
        context, f"ratios-{name}", 2 if context.quick else 5, task, by_organism(*_ALL)
    )
    return schedule_preference(tables["blocks"], len(ratios))


def _net_two_threshold(thinning: Array) -> Claim:
    rich, lean = thinning[:, : THINNING.index(5)], thinning[:, THINNING.index(10) :]
    return judge(
        "net-two-threshold",
        "Net two's preference is absolute on rich equal ratios, and weak from RR 10 on (Figure 11)",
        "The least margin by which it is above 0.95 on RR 2 to 4, and below 0.75 from RR 10 on",
        [mean_estimate(margins) for margins in np.hstack([rich - 0.95, 0.75 - lean]).T],
        at_least(0),
    )


def _reb(found: dict[str, Preferences]) -> list[Claim]:
    def remaining(reb: Array, net_one: Array, etbd: Array) -> float:
        with_reb, without = (abs(own.mean(0) - etbd.mean(0)).mean() for own in (reb, net_one))
        return float(with_reb / without)

    three = [found[name] for name in (REB, NET_ONE, ETBD)]
    graphs = {
        ("unequal", 16): [[one.unequal[:, n] for one in three] for n in range(len(RICHER))],
        ("equal", 17): [[one.reversal for one in three], [one.thinning for one in three]],
    }
    return [
        judge(
            f"reb-{kind}-ratios",
            f"REB brings net one's preference on {kind} ratios closer to the ETBD's, in every "
            f"graph (Figure {figure})",
            "The share of the distance that remains, in the worst graph",
            [resampled_estimate(remaining, *graph) for graph in own],
            at_most(1),
        )
        for (kind, figure), own in graphs.items()
    ]


def _draw(context: ReproductionContext, found: dict[str, Preferences]) -> None:
    figure, axes = panels(2, 3, sharey=True)
    for ax, (name, preferences) in zip(axes.flat, found.items(), strict=False):
        for richer, line in zip(RICHER, preferences.unequal.mean(axis=0), strict=True):
            ax.plot(MULTIPLES, line, "o-", markersize=3, linewidth=1, label=f"RR {richer}")
        ax.set(title=NAMES[name], xlabel="Leaner ratio / richer ratio", xticks=[1, 5, 10, 15, 20])
    axes[0, 0].legend(title="Richer side", ncols=3)
    for ax, phase, values in zip(
        axes[1, 1:], ("reversal", "thinning"), (REVERSAL, THINNING), strict=True
    ):
        for name, preferences in found.items():
            draw(ax, name, range(len(values)), getattr(preferences, phase).mean(axis=0))
        ax.set_xticks(range(len(values)), map(str, values))
        ax.set(title="Equal ratios, with no reset", xlabel="RR on both sides, in order")
    axes[1, 2].legend()
    for ax in axes[:, 0]:
        ax.set(ylabel="Preference")
    context.save_figure("ratios", figure)
