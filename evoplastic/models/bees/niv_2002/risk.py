"""Section 3.3 and the appendix: risk aversion, and its order by learning rate."""

from collections.abc import Mapping, Sequence

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge, near
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.lineages import Lineage, Probe, curves_table, probe
from evoplastic.models.bees.preference import variable_flower_frequency

RATES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_BATCHES = 5
_WEIGHTS = np.linspace(0, 1, 21)
_YELLOW = "weights.differential_yellow"
_EQUAL_MEANS = {"world": "equal-mean"}
_NO_SWITCH = {**_EQUAL_MEANS, "switch": "never"}


def reproduce(
    context: ReproductionContext, learners: Sequence[Lineage], riskless: Sequence[Lineage]
) -> list[Claim]:
    """Figure 6."""
    groups = [run.bees for run in learners]
    tests = {
        "Evolved with risk": probe(context, "risk", groups, _EQUAL_MEANS),
        "Evolved without risk": probe(
            context, "riskless", [r.bees for r in riskless], _EQUAL_MEANS
        ),
    }
    context.save_table("risk-curves", curves_table(tests))
    context.save_figure("figure-6-risk", figures.preferences(tests))

    short = {**_NO_SWITCH, "trials": 50}
    clamped = [
        probe(context, f"rate-{rate}", groups, short, {"eta": rate}) for rate in RATES.tolist()
    ]
    evolved = np.array([tested.column("kind_a_share") for tested in clamped])
    simple, formula = _appendix(context)
    shares = {
        "evolved": np.array([mean_estimate(runs).value for runs in evolved]),
        "simple_rule": simple.mean(axis=1),
        "formula": formula,
    }
    context.save_table("risk-by-learning-rate", {"learning_rate": RATES, **shares})
    context.save_figure("figure-6c-learning-rate", figures.learning_rates(RATES, shares))
    return [*aversion_claims(tests), *order_claims(evolved, simple, formula)]


def aversion_claims(tests: Mapping[str, Probe]) -> list[Claim]:
    """Whether bees prefer the constant flower, when evolved with risk and when without."""
    statements = {
        "risk-aversion": "At equal means, evolved bees prefer the constant flower (Figure 6a)",
        "risk-aversion-evolved-without-risk": "So do bees evolved without risk (Figure 6b)",
    }
    shares = [mean_estimate(tested.column("kind_a_share")) for tested in tests.values()]
    return [
        judge(
            name,
            statement,
            "Share of visits to the constant flower, over successful runs",
            share,
            clearly_above(0.5),
            note="The effect is small, and runs differ widely; see risk-curves.csv.",
        )
        for (name, statement), share in zip(statements.items(), shares, strict=True)
    ]


def order_claims(evolved: Array, simple: Array, formula: Array) -> list[Claim]:
    """Each argument holds shares of visits to the constant flower, with one row for each rate."""
    centred = RATES - RATES.mean()
    ordered = bool(np.all(np.diff(simple.mean(axis=1)) > 0) and np.all(np.diff(formula) > 0))
    return [
        judge(
            "risk-ordered-by-learning-rate",
            "Risk aversion grows with the learning rate (Figure 6c)",
            "Slope of the share of visits to the constant flower against η, clamped at 0.1 to "
            "0.9, over successful runs",
            mean_estimate(centred @ evolved / (centred @ centred)),
            clearly_above(0),
        ),
        judge(
            "appendix-formula",
            "With the rule of equation 7, visits to the variable flower have the frequency "
            "1 / E[1 / p(W)], which falls as the learning rate rises (appendix)",
            "Gap between such a bee in the field and that formula, at the worst of five rates",
            [mean_estimate(gaps) for gaps in simple - formula[:, np.newaxis]],
            near(0, 0.05),
            also=("both are ordered by rate", ordered),
            note="The formula leaves out landings at which the last view held both colours.",
        ),
    ]


def _appendix(context: ReproductionContext) -> tuple[Array, Array]:
    """Shares of visits to the constant flower under equation 7: flown, and by equation A3."""
    learners = [PredictiveHebbian(learning_rate=rate).genome() for rate in RATES.tolist()]
    long_life = {**_NO_SWITCH, "trials": 1000}
    batches = [bee[None] for bee in learners for _ in range(_BATCHES)]
    flown = probe(context, "simple-rule", batches, long_life, lifetimes=32)
    # The formula takes the choice function as given, so measure it with bees that cannot learn.
    frozen = PredictiveHebbian(learning_rate=0.0).genome()[None]
    choosers = [BeeEncoding().clamp(frozen, {_YELLOW: weight}) for weight in _WEIGHTS.tolist()]
    variable = 1 - probe(context, "choice-function", choosers, _NO_SWITCH).column("kind_a_share")
    context.save_table("choice-function", {"weight": _WEIGHTS, "variable_share": variable})
    formula = [
        1 - variable_flower_frequency(lambda w: np.interp(w, _WEIGHTS, variable), rate, 1.0, 0.5)
        for rate in RATES
    ]
    return flown.column("kind_a_share").reshape(-1, _BATCHES), np.array(formula)
