"""Genetic drift (Figure 14), and the prediction that a large population behaves like net one.

The ETBD resamples its population in every tick, so chance deviations persist. Net one does not.
The dissertation explains the differences between the two by this drift, which is weaker in a
larger population.
"""

from typing import NamedTuple

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge
from evoplastic.common.spelling import capitalised
from evoplastic.common.tables import Array, Table, from_rows
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.analysis.preference import serial_correlation
from evoplastic.models.operant.riley_2022.hypotheses import printed_value_claim
from evoplastic.models.operant.riley_2022.organisms import (
    COLOURS,
    ETBD,
    NAMES,
    NET_ONE,
    plot_organism,
)
from evoplastic.models.operant.riley_2022.ratios import schedule_preference
from evoplastic.models.operant.riley_2022.simulations import (
    by_repetition,
    concurrent_schedules,
    organism_conditions,
    simulate,
)
from evoplastic.report.style import panels

LAGS = 25
STANDARD_POPULATION = 100
POPULATIONS = (25, STANDARD_POPULATION, 400, 1600, 6400)
QUICK_POPULATIONS = (STANDARD_POPULATION, 1600)


class Measure(NamedTuple):
    """A statistic in which net one differs from the ETBD."""

    label: str
    direction: int
    """The sign of the change that a larger population is predicted to bring."""


MEASURES = {
    "changeovers": Measure("changeovers in 500 ticks on RI 70 RI 70", direction=1),
    "rich-preference": Measure("preference on RR 5 RR 5", direction=-1),
    "lean-preference": Measure("preference on RR 160 RR 160", direction=-1),
}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Measure serial correlations in extinction, and then vary the ETBD's population."""
    correlations = _run_extinction(context)
    sizes = QUICK_POPULATIONS if context.quick else POPULATIONS
    measures = _run_populations(context, sizes)

    _save_figure(context, correlations, measures, sizes)
    _save_table(context, measures)

    largest = sizes[-1]
    predictions = population_claims(
        standard=measures[str(STANDARD_POPULATION)],
        large=measures[str(largest)],
        net_one=measures[NET_ONE],
        large_size=largest,
    )
    return drift_claims(correlations) + predictions


def drift_claims(correlations: dict[str, Array]) -> list[Claim]:
    """Judge Figure 14, from each organism's serial correlations as [repetition, lag]."""
    return [
        judge(
            "drift-etbd",
            "The ETBD's behaviour stays correlated for 25 ticks without reinforcement (Figure 14)",
            "Serial correlation at the worst lag from 1 to 24",
            [mean_estimate(at_lag) for at_lag in correlations[ETBD].T],
            clearly_above(0),
        ),
        printed_value_claim(
            "drift-net-one",
            "Net one's behaviour has no serial correlation (Figure 14)",
            correlations[NET_ONE].mean(axis=1),
            printed=0,
            margin=0.02,
        ),
    ]


def population_claims(
    standard: Table, large: Table, net_one: Table, large_size: int
) -> list[Claim]:
    """Judge the predictions that the dissertation leaves untested.

    The tables are those of an ETBD with the standard population, of one with `large_size`, and of
    net one. Each has a column for each of `MEASURES`, and one row a repetition.
    """
    judged = []
    for key, measure in MEASURES.items():
        change = large[key] - standard[key]
        distance_to_net_one = net_one[key].mean() - standard[key].mean()
        has_predicted_sign = bool(change.mean() * measure.direction > 0)

        claim = judge(
            f"population-{key}",
            f"Predicted: a large ETBD population is more like net one in {measure.label}",
            f"The share of the way from a population of {STANDARD_POPULATION} to net one that one "
            f"of {large_size} goes",
            mean_estimate(change / distance_to_net_one),
            clearly_above(0),
            also=("the change has the predicted sign", has_predicted_sign),
            prediction=True,
        )
        judged.append(claim)
    return judged


def _run_extinction(context: ReproductionContext) -> dict[str, Array]:
    """Each organism's serial correlations after one reinforcer, as [repetition, lag from 1]."""
    task = {
        "schedules": [{"alternatives": ["FR 1", "EXT"]}],
        "reinforcers": 1,
        "extinction_ticks": LAGS,
        "lags": LAGS,
        "presentations": 1000,
        "details": ["serial_correlation"],
    }
    conditions = organism_conditions(ETBD, NET_ONE)
    repetitions = 2 if context.quick else 10
    tables = simulate(context, "drift", task, conditions, repetitions)

    # Lag 0, at which a tick is compared with itself, is left out.
    table = serial_correlation(tables["serial_correlation"], "experiment", "repetition")
    return {name: by_repetition(table, name, "correlation")[:, 1:] for name in conditions}


def _run_populations(context: ReproductionContext, sizes: tuple[int, ...]) -> dict[str, Table]:
    """A table of `MEASURES` for net one, and for the ETBD under each population size as text."""
    # One schedule for each of the measures, in their order.
    schedules = concurrent_schedules("RI", [(70, 70)])
    schedules += concurrent_schedules("RR", [(5, 5), (160, 160)])
    task: dict[str, object] = {"schedules": schedules, "details": ["blocks"]}
    if context.quick:
        task["ticks"] = 10_000

    conditions: dict[str, dict[str, object]] = {
        str(size): {"controller.population": size} for size in sizes
    }
    conditions |= organism_conditions(NET_ONE)
    repetitions = 2 if context.quick else 5
    tables = simulate(context, "population", task, conditions, repetitions)

    totals = tables["schedules"]
    totals["changeover_rate"] = RATE_TICKS * totals["changeovers"] / totals["ticks"]
    preference = schedule_preference(tables["blocks"], len(schedules))

    measures = {}
    for condition in conditions:
        measures[condition] = {
            "changeovers": by_repetition(totals, condition, "changeover_rate")[:, 0],
            "rich-preference": preference[condition][:, 1],
            "lean-preference": preference[condition][:, 2],
        }
    return measures


def _save_figure(
    context: ReproductionContext,
    correlations: dict[str, Array],
    measures: dict[str, Table],
    sizes: tuple[int, ...],
) -> None:
    """Draw the serial correlations, and each measure against the ETBD's population."""
    figure, axes = panels(2, 2)
    correlation_ax, *measure_axes = axes.flat

    for organism, values in correlations.items():
        plot_organism(correlation_ax, organism, range(1, LAGS), values.mean(axis=0))
    correlation_ax.set(xlabel="Lag (ticks)", ylabel="Serial correlation")
    correlation_ax.legend()

    positions = range(len(sizes))
    conditions = [str(size) for size in sizes]
    for ax, (key, measure) in zip(measure_axes, MEASURES.items(), strict=True):
        etbd_means = [measures[condition][key].mean() for condition in conditions]
        plot_organism(ax, ETBD, positions, etbd_means)

        net_one_mean = measures[NET_ONE][key].mean()
        ax.axhline(net_one_mean, color=COLOURS[NET_ONE], linestyle="--", label=NAMES[NET_ONE])
        ax.set_xticks(positions, conditions)
        ax.set(xlabel="Population", title=capitalised(measure.label))
    measure_axes[0].legend()

    context.save_figure("drift", figure)


def _save_table(context: ReproductionContext, measures: dict[str, Table]) -> None:
    """Save each condition's mean of each measure."""
    rows = []
    for condition, table in measures.items():
        means = {key: values.mean() for key, values in table.items()}
        rows.append({"condition": condition, **means})
    context.save_table("population", from_rows(rows))
