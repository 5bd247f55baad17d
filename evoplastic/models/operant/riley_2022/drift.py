"""Genetic drift (Figure 14), and the prediction that a large population behaves like net one."""

from typing import Any, NamedTuple

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge
from evoplastic.common.tables import Array, from_rows
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.analysis.preference import serial_correlation
from evoplastic.models.operant.riley_2022.hypotheses import printed
from evoplastic.models.operant.riley_2022.organisms import COLOURS, ETBD, NAMES, NET_ONE, draw
from evoplastic.models.operant.riley_2022.ratios import schedule_preference
from evoplastic.models.operant.riley_2022.simulations import (
    by_organism,
    by_repetition,
    concurrent,
    simulate,
)
from evoplastic.report.style import panels

LAGS = 25
USUAL_POPULATION = 100
POPULATIONS = (25, USUAL_POPULATION, 400, 1600, 6400)


class Measure(NamedTuple):
    """Something in which net one differs from the ETBD."""

    label: str
    direction: int
    """The sign of the change that a larger population is predicted to bring."""


MEASURES = {
    "changeovers": Measure("changeovers in 500 ticks on RI 70 RI 70", 1),
    "rich-preference": Measure("preference on RR 5 RR 5", -1),
    "lean-preference": Measure("preference on RR 160 RR 160", -1),
}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Follow single reinforcers, and then vary the ETBD's population."""
    figure, axes = panels(2, 2)
    correlations = _correlations(context)
    for name, values in correlations.items():
        draw(axes[0, 0], name, range(1, LAGS), values.mean(axis=0))
    axes[0, 0].set(xlabel="Lag (ticks)", ylabel="Serial correlation")
    axes[0, 0].legend()

    sizes = POPULATIONS[1::2] if context.quick else POPULATIONS
    found = _measures(context, sizes)
    for ax, (key, measure) in zip(axes.flat[1:], MEASURES.items(), strict=True):
        draw(ax, ETBD, range(len(sizes)), [found[str(size)][key].mean() for size in sizes])
        level = found[NET_ONE][key].mean()
        ax.axhline(level, color=COLOURS[NET_ONE], linestyle="--", label=NAMES[NET_ONE])
        ax.set_xticks(range(len(sizes)), map(str, sizes))
        ax.set(xlabel="Population", title=measure.label[0].upper() + measure.label[1:])
    axes[0, 1].legend()
    context.save_figure("drift", figure)
    rows = [{"condition": n} | {k: v.mean() for k, v in one.items()} for n, one in found.items()]
    context.save_table("population", from_rows(rows))
    usual, large = found[str(USUAL_POPULATION)], found[str(sizes[-1])]
    return drift_claims(correlations) + population_claims(usual, large, found[NET_ONE], sizes[-1])


def drift_claims(correlations: dict[str, Array]) -> list[Claim]:
    """From serial correlations, by repetition and lag."""
    return [
        judge(
            "drift-etbd",
            "The ETBD's behaviour stays correlated for 25 ticks without reinforcement (Figure 14)",
            "Serial correlation at the worst lag from 1 to 24",
            [mean_estimate(lag) for lag in correlations[ETBD].T],
            clearly_above(0),
        ),
        printed(
            "drift-net-one",
            "Net one's behaviour has no serial correlation (Figure 14)",
            correlations[NET_ONE].mean(axis=1),
            0,
            0.02,
        ),
    ]


def population_claims(
    usual: dict[str, Array], large: dict[str, Array], net_one: dict[str, Array], size: int
) -> list[Claim]:
    """From each of `MEASURES`, by repetition. The dissertation leaves these untested."""
    return [
        judge(
            f"population-{key}",
            f"Predicted: a large ETBD population is more like net one in {label}",
            f"The share of the way from a population of {USUAL_POPULATION} to net one that one of "
            f"{size} goes",
            mean_estimate((large[key] - usual[key]) / (net_one[key].mean() - usual[key].mean())),
            clearly_above(0),
            also=(
                "the change has the predicted sign",
                bool((large[key] - usual[key]).mean() * direction > 0),
            ),
            prediction=True,
        )
        for key, (label, direction) in MEASURES.items()
    ]


def _correlations(context: ReproductionContext) -> dict[str, Array]:
    task = {
        "schedules": [{"alternatives": ["FR 1", "EXT"]}],
        "reinforcers": 1,
        "extinction_ticks": LAGS,
        "lags": LAGS,
        "presentations": 1000,
        "details": ["serial_correlation"],
    }
    conditions = by_organism(ETBD, NET_ONE)
    sums = simulate(context, "drift", 2 if context.quick else 10, task, conditions)[
        "serial_correlation"
    ]
    table = serial_correlation(sums, "experiment", "repetition")
    return {name: by_repetition(table, name, "correlation")[:, 1:] for name in conditions}


def _measures(context: ReproductionContext, sizes: tuple[int, ...]) -> dict[str, dict[str, Array]]:
    schedules = concurrent("RI", [(70, 70)]) + concurrent("RR", [(5, 5), (160, 160)])
    task: dict[str, Any] = {"schedules": schedules, "details": ["blocks"]}
    task |= {"ticks": 10_000} if context.quick else {}
    conditions = {str(size): {"controller.population": size} for size in sizes}
    conditions |= by_organism(NET_ONE)
    tables = simulate(context, "population", 2 if context.quick else 5, task, conditions)
    totals, preference = tables["schedules"], schedule_preference(tables["blocks"], len(schedules))
    totals["rate"] = RATE_TICKS * totals["changeovers"] / totals["ticks"]
    return {
        name: dict(
            zip(
                MEASURES,
                [by_repetition(totals, name, "rate")[:, 0], *preference[name].T[1:]],
                strict=True,
            )
        )
        for name in conditions
    }
