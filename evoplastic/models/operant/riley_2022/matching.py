"""Experiment one: matching and changeovers on RI RI (Figures 7, 8 and 15, and Table 3)."""

import itertools
from typing import TypeAlias

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.rules import at_least, at_most, judge, near
from evoplastic.common.tables import Array, Table, from_rows
from evoplastic.models.operant.analysis.matching_law import fit
from evoplastic.models.operant.riley_2022.hypotheses import hypothesis, printed, rises
from evoplastic.models.operant.riley_2022.organisms import (
    ETBD,
    NAMES,
    NET_ONE,
    NET_TWO,
    ORGANISMS,
    PRINTED_REB,
    REB,
    draw,
)
from evoplastic.models.operant.riley_2022.simulations import shipped_task, simulate
from evoplastic.report.style import panels

Fits: TypeAlias = dict[float, dict[str, Array]]
"""One organism's coefficients in each repetition, by mutation rate and by name."""

RATES = (0.075, 0.08, 0.1, 0.12, 0.14)
USUAL_RATE = 0.1
PRINTED_REPETITIONS = 10

# A, B, C and G at each rate. Net one's A at 8% is printed as .557, and its row implies −5.57.
TABLE_3 = {
    ETBD: [
        (-1.87, 0.11, -0.70, 4.93),
        (-1.80, -0.11, -0.69, 5.19),
        (-2.59, -0.19, -1.31, 6.74),
        (-3.17, -0.56, -1.39, 8.08),
        (-3.84, -0.57, -1.63, 9.28),
    ],
    NET_ONE: [
        (-5.56, -2.63, -2.70, 14.20),
        (-5.57, -2.55, -3.08, 14.43),
        (-5.57, -2.70, -2.98, 15.06),
        (-5.44, -2.51, -2.99, 15.56),
        (-5.50, -2.23, -2.79, 15.99),
    ],
    NET_TWO: [
        (-5.84, -15.07, 4.61, 40.37),
        (-5.49, -12.8, 2.70, 38.92),
        (-1.38, -8.05, 3.05, 33.21),
        (1.03, -5.46, 1.93, 29.83),
        (1.72, -3.35, 1.43, 27.70),
    ],
}

_TERMS = {"concatenated": ["a_r", "a_m"], "independence": ["a_r_by_m"], "quadric": list("ABCDEG")}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Run 25 schedules at each mutation rate."""
    rates = RATES[::2] if context.quick else RATES
    pairs = [*itertools.product((*ORGANISMS, REB), rates), (PRINTED_REB, USUAL_RATE)]
    cases = {f"{name} {rate:.1%}": (name, rate) for name, rate in pairs}
    conditions = {
        condition: {
            "controller": {"name": name, "mutation_rate": rate},
            "runs": (4 if rate == USUAL_RATE else 2) if context.quick else 20,
        }
        for condition, (name, rate) in cases.items()
    }
    totals = simulate(context, "matching", 1, shipped_task("etbd-matching"), conditions)[
        "schedules"
    ]
    fits: dict[str, Fits] = {}
    for (condition,), rows in groups(totals, "experiment"):
        name, rate = cases[condition]
        repetitions = [_coefficients(one) for _, one in groups(rows, "repetition")]
        fits.setdefault(name, {})[rate] = from_rows(repetitions)
    _save(context, fits)
    return claims(fits)


def claims(fits: dict[str, Fits]) -> list[Claim]:
    """The sensitivities, hypotheses a to c and g to i, Table 3, and what REB does."""
    found = []
    for name, source in ((ETBD, "Table 1"), (NET_TWO, "tuned in the pilot to k = 27, θ = 1.035")):
        for term, value, margin in (("a_r", 0.83, 0.03), ("a_m", 0.68, 0.04)):
            paper = f"{NAMES[name]} has {term} = {value} at 10% mutation ({source})"
            sample = fits[name][USUAL_RATE][term]
            found.append(
                printed(f"{name}-{term}", paper, sample, value, margin, calibrated=name != ETBD)
            )
    for name in ORGANISMS:
        found += _matching_hypotheses(name, fits[name]) + _changeover_hypotheses(name, fits[name])
        found += _table_3(name, fits[name])
    return found + _reb(fits)


def _coefficients(totals: Table) -> dict[str, float]:
    results = {model: fit(totals, model) for model in _TERMS}
    return {term: results[model].coefficient(term) for model in _TERMS for term in _TERMS[model]}


def _means(fits: Fits, term: str) -> Array:
    return np.array([coefficients[term].mean() for coefficients in fits.values()])


def _samples(fits: Fits, terms: str | list[str]) -> list[Array]:
    """For each rate, the terms by repetition."""
    return [np.column_stack([one[term] for term in terms]) for one in fits.values()]


def _matching_hypotheses(name: str, fits: Fits) -> list[Claim]:
    found = [
        hypothesis(
            *(letter, name, f"{term} at the worst mutation rate"),
            [mean_estimate(one[term]) for one in fits.values()],
            near(value, 0.06),
            calibrated=True,
        )
        for letter, term, value in (("a", "a_r", 0.83), ("b", "a_m", 0.68))
    ]
    interaction = mean_estimate(np.concatenate([one["a_r_by_m"] for one in fits.values()]))
    measure = "The coefficient of log(R1/R2) × |log(M1/M2)|, added to the law"
    return [*found, hypothesis("c", name, measure, interaction, near(0, 0.1))]


def _changeover_hypotheses(name: str, fits: Fits) -> list[Claim]:
    def peakedness(rows: Array) -> float:
        a, b, c, d, e, g = rows.mean(axis=0)
        flattest = (a + c + np.hypot(a - c, b)) / 2  # The larger of the two curvatures.
        return float(min(-flattest, 0.1 * g - abs(d), 0.1 * g - abs(e)))

    def steepness(rows: Array) -> float:
        return float(np.subtract(*abs(rows.mean(axis=0))))

    return [
        hypothesis(
            "g",
            name,
            "The least of the downward curvatures, G/10 − |D| and G/10 − |E|, at the worst rate",
            [resampled_estimate(peakedness, rows) for rows in _samples(fits, "ABCDEG")],
            at_least(0),
        ),
        rises("h", name, "G at 14% less G at 7.5%", fits[max(fits)]["G"] - fits[min(fits)]["G"]),
        hypothesis(
            "i",
            name,
            "|A| − |C| at the worst mutation rate",
            [resampled_estimate(steepness, rows) for rows in _samples(fits, "AC")],
            at_least(0),
        ),
    ]


def _table_3(name: str, fits: Fits) -> list[Claim]:
    table = np.array([TABLE_3[name][RATES.index(rate)] for rate in fits])
    usual = TABLE_3[name][RATES.index(USUAL_RATE)][-1]
    samples = [rows * [1, 0.5, 1] for rows in _samples(fits, "ABC")]
    variances = np.mean([rows.var(axis=0, ddof=1) for rows in samples], axis=0)

    def distance(*samples: Array) -> float:
        sizes = np.array([[1 / len(rows) + 1 / PRINTED_REPETITIONS] for rows in samples])
        errors = [rows.mean(axis=0) for rows in samples] - table[:, :3]
        return float(np.sqrt(np.mean(errors**2 / (variances * sizes))))

    paper = f"{NAMES[name]} has G = {usual} at 10% mutation (Table 3)"
    return [
        printed(f"{name}-G", paper, fits[USUAL_RATE]["G"], usual, 0.1 * usual),
        judge(
            f"{name}-G-all-rates",
            f"{NAMES[name]} has the G of Table 3 at every mutation rate",
            "G over the table's, at the worst rate",
            [
                mean_estimate(one["G"] / g)
                for one, g in zip(fits.values(), table[:, -1], strict=True)
            ],
            near(1, 0.1),
        ),
        judge(
            f"{name}-curvature",
            f"{NAMES[name]} has the A, B and C of Table 3, whose B is half that of xy",
            "The RMS difference of A, B/2 and C from the table, in standard errors",
            resampled_estimate(distance, *samples),
            at_most(2),
            calibrated=True,
        ),
    ]


def _reb(fits: dict[str, Fits]) -> list[Claim]:
    def remaining(reb: Array, net_one: Array, etbd: Array) -> float:
        return float(abs((reb.mean() - etbd.mean()) / (net_one.mean() - etbd.mean())))

    rates = list(fits[REB])
    return [
        judge(
            "reb-sensitivity",
            "With REB, net one's a_r and a_m overlap the ETBD's (Figure 15)",
            "The largest difference at any mutation rate",
            [
                mean_estimate(fits[REB][rate][term] - fits[ETBD][rate][term])
                for rate, term in itertools.product(rates, ("a_r", "a_m"))
            ],
            near(0, 0.05),
            calibrated=True,
        ),
        judge(
            "reb-changeovers",
            "With REB, little remains of net one's difference in G from the ETBD (Figure 15)",
            "The largest share that remains at any mutation rate",
            [
                resampled_estimate(remaining, *(fits[n][rate]["G"] for n in (REB, NET_ONE, ETBD)))
                for rate in rates
            ],
            at_most(0.25),
            calibrated=True,
        ),
        judge(
            "reb-printed-constants",
            "REB = 0.067 and ρ = 0.57 − 0.70 log(μ/40) give the ETBD's changeovers at 10% mutation",
            "G over the ETBD's",
            mean_estimate(fits[PRINTED_REB][USUAL_RATE]["G"] / fits[ETBD][USUAL_RATE]["G"].mean()),
            near(1, 0.1),
            calibrated=True,
        ),
    ]


def _save(context: ReproductionContext, fits: dict[str, Fits]) -> None:
    rows = [
        {"organism": name, "mutation_rate": rate, "repetitions": len(coefficients["G"])}
        | {term: values.mean() for term, values in coefficients.items()}
        for name in fits
        for rate, coefficients in fits[name].items()
    ]
    context.save_table("matching-coefficients", from_rows(rows))
    figure, axes = panels(1, 3)
    labels = {"a_r": "Sensitivity to rate, $a_r$", "a_m": "Sensitivity to magnitude, $a_m$"}
    for ax, term in zip(axes, ("a_r", "a_m", "G"), strict=True):
        for name in (*ORGANISMS, REB):
            draw(ax, name, 100 * np.array(list(fits[name])), _means(fits[name], term))
        ax.set(xlabel="Mutation rate (%)", ylabel=labels.get(term, "Changeovers in 500 ticks, $G$"))
    axes[0].legend()
    context.save_figure("matching", figure)
