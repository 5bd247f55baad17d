"""Section 3.3 and the appendix: risk aversion, and how it grows with the learning rate.

In the world of these tests, both kinds of flower hold 0.5 µl on average. Kind A is the constant
one, so a share of visits to kind A above one half is risk aversion.
"""

from collections.abc import Sequence

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge, near
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.assays import Assay, curves_table, run_assay
from evoplastic.models.bees.niv_2002.runs import EvolvedRun
from evoplastic.models.bees.preference import variable_flower_frequency
from evoplastic.models.bees.worlds.nectar import PRESETS

LEARNING_RATES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])

_EQUAL_MEANS = {"world": "equal-mean"}
_NO_SWITCH = {**_EQUAL_MEANS, "switch": "never"}
_CLAMPED_TRIALS = 50

# The appendix's formula holds in the long run, so the bees that test it get long lifetimes. They
# come in several groups for each rate, whose scatter gives the claim its interval.
_APPENDIX_TRIALS = 1000
_APPENDIX_GROUPS = 5
_APPENDIX_LIFETIMES = 32

# The weights of the variable flower at which the choice function is measured.
_CHOICE_WEIGHTS = np.linspace(0, 1, 21)


def reproduce(
    context: ReproductionContext,
    runs: Sequence[EvolvedRun],
    risk_free_runs: Sequence[EvolvedRun],
) -> list[Claim]:
    """Figure 6: test the bees that evolved with risk and without, and vary the learning rate."""
    groups = [run.bees for run in runs]
    risk_free_groups = [run.bees for run in risk_free_runs]
    with_risk = run_assay(context, "risk", groups, _EQUAL_MEANS)
    without_risk = run_assay(context, "riskless", risk_free_groups, _EQUAL_MEANS)

    assays = {"Evolved with risk": with_risk, "Evolved without risk": without_risk}
    context.save_table("risk-curves", curves_table(assays))
    context.save_figure("figure-6-risk", figures.preferences_figure(assays))

    evolved = _evolved_rule_shares(context, groups)
    simple_rule = _simple_rule_shares(context)
    formula = _formula_shares(context)
    curves = {
        # Unlike NumPy's mean, this gives no warning if no run has succeeded.
        "evolved": np.array([mean_estimate(shares).value for shares in evolved]),
        "simple_rule": simple_rule.mean(axis=1),
        "formula": formula,
    }
    context.save_table("risk-by-learning-rate", {"learning_rate": LEARNING_RATES, **curves})
    figure_6c = figures.learning_rate_figure(LEARNING_RATES, curves)
    context.save_figure("figure-6c-learning-rate", figure_6c)

    return [
        *aversion_claims(with_risk, without_risk),
        *learning_rate_claims(evolved, simple_rule, formula),
    ]


def aversion_claims(with_risk: Assay, without_risk: Assay) -> list[Claim]:
    """Judge whether bees prefer the constant flower, if evolved with risk and if without."""

    def prefers_constant(name: str, statement: str, assay: Assay) -> Claim:
        return judge(
            name,
            statement,
            "Share of visits to the constant flower, over successful runs",
            mean_estimate(assay.column("kind_a_share")),
            clearly_above(0.5),
            note="The effect is small, and runs differ widely; see risk-curves.csv.",
        )

    return [
        prefers_constant(
            "risk-aversion",
            "At equal means, evolved bees prefer the constant flower (Figure 6a)",
            with_risk,
        ),
        prefers_constant(
            "risk-aversion-evolved-without-risk",
            "So do bees evolved without risk (Figure 6b)",
            without_risk,
        ),
    ]


def learning_rate_claims(evolved: Array, simple_rule: Array, formula: Array) -> list[Claim]:
    """Judge how the share of visits to the constant flower depends on the learning rate.

    Args:
        evolved: The shares of the evolved bees, as [rate, run].
        simple_rule: The shares of bees that follow equation 7, as [rate, group].
        formula: The share that equation A3 predicts for each rate.
    """
    # Each run's least-squares slope of the share against the rate.
    centred_rates = LEARNING_RATES - LEARNING_RATES.mean()
    slopes = centred_rates @ evolved / (centred_rates @ centred_rates)

    gaps_by_rate = simple_rule - formula[:, np.newaxis]
    both_rise = _is_rising(simple_rule.mean(axis=1)) and _is_rising(formula)

    return [
        judge(
            "risk-ordered-by-learning-rate",
            "Risk aversion grows with the learning rate (Figure 6c)",
            "Slope of the share of visits to the constant flower against η, clamped at 0.1 to "
            "0.9, over successful runs",
            mean_estimate(slopes),
            clearly_above(0),
        ),
        judge(
            "appendix-formula",
            "With the rule of equation 7, visits to the variable flower have the frequency "
            "1 / E[1 / p(W)], which falls as the learning rate rises (appendix)",
            "Gap between such a bee in the field and that formula, at the worst of five rates",
            [mean_estimate(gaps) for gaps in gaps_by_rate],
            near(0, 0.05),
            also=("both are ordered by rate", both_rise),
            note="The formula leaves out landings at which the last view held both colours.",
        ),
    ]


def _is_rising(values: Array) -> bool:
    return bool(np.all(np.diff(values) > 0))


def _evolved_rule_shares(context: ReproductionContext, groups: Sequence[Array]) -> Array:
    """Return the constant flower's share for evolved bees with η clamped, as [rate, run]."""
    task = {**_NO_SWITCH, "trials": _CLAMPED_TRIALS}
    shares = []
    for rate in LEARNING_RATES.tolist():
        assay = run_assay(context, f"rate-{rate}", groups, task, clamp={"eta": rate})
        shares.append(assay.column("kind_a_share"))
    return np.array(shares)


def _simple_rule_shares(context: ReproductionContext) -> Array:
    """Return the constant flower's share for bees that follow equation 7, as [rate, group]."""
    # Equation 7 is the delta rule, which the hand-designed bee follows.
    groups = []
    for rate in LEARNING_RATES.tolist():
        bee = PredictiveHebbian(learning_rate=rate).genome()
        groups += [bee[np.newaxis]] * _APPENDIX_GROUPS

    task = {**_NO_SWITCH, "trials": _APPENDIX_TRIALS}
    assay = run_assay(context, "simple-rule", groups, task, lifetimes=_APPENDIX_LIFETIMES)
    return assay.column("kind_a_share").reshape(-1, _APPENDIX_GROUPS)


def _formula_shares(context: ReproductionContext) -> Array:
    """Return the constant flower's share that equation A3 predicts for each rate."""
    measured_choices = _measure_choice_function(context)

    def choice(weights: Array) -> Array:
        return np.asarray(np.interp(weights, _CHOICE_WEIGHTS, measured_choices))

    world = PRESETS["equal-mean"]
    shares = []
    for rate in LEARNING_RATES:
        variable_share = variable_flower_frequency(
            choice, rate, world.yellow_volume, world.yellow_probability
        )
        shares.append(1 - variable_share)
    return np.array(shares)


def _measure_choice_function(context: ReproductionContext) -> Array:
    """Return p(W), the share of visits to the variable flower at each of `_CHOICE_WEIGHTS`.

    The formula takes this function as given, so we measure it with bees that cannot learn.
    """
    # The constant flower's weight stays at its initial 0.5, which is also its reward.
    fixed_bee = PredictiveHebbian(learning_rate=0.0).genome()[np.newaxis]
    groups = []
    for weight in _CHOICE_WEIGHTS.tolist():
        groups.append(BeeEncoding().clamp(fixed_bee, {"weights.differential_yellow": weight}))

    assay = run_assay(context, "choice-function", groups, _NO_SWITCH)
    variable_shares = 1 - assay.column("kind_a_share")
    table = {"weight": _CHOICE_WEIGHTS, "variable_share": variable_shares}
    context.save_table("choice-function", table)
    return variable_shares
