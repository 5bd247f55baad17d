"""Montague, Dayan and Sejnowski (1993): foraging by predictive Hebbian learning."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_most, clearly_above, judge, near
from evoplastic.common.tables import Array, Table, Tables, stacked
from evoplastic.models.bees.figures import plot_preference
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian, reward
from evoplastic.models.bees.preference import blue_share_by_trial, share_by
from evoplastic.models.bees.worlds.indifference import Titration, indifference_points
from evoplastic.report.style import panels

FAST, SLOW = 0.9, 0.1
# Ours, in µl²: the paper gives its variances only in a figure.
VARIANCES = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
# The paper's utility curve is lost. This one, with this gain, is calibrated to its Figure 2B.
BEE = PredictiveHebbian(half_saturation=1.5, gain=4.0)

_TRIAL_VISITS = 40
CONDITIONS: dict[str, dict[str, Any]] = {
    "fast": {"controller.learning_rate": FAST},
    "slow": {"controller.learning_rate": SLOW},
    "low-gain": {"controller.learning_rate": FAST, "controller.gain": 2.8},
    "high-gain": {"controller.learning_rate": FAST, "controller.gain": 6.0},
}


class Montague1993(Paper):
    """Montague et al. 1993: foraging by predictive Hebbian learning."""

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Figures 2 and 3."""
        experiment = {
            "runs": 10 if context.quick else 50,
            "task": {"name": "flower-choice", "world": "real"},
            "controller": BEE.table(),
            "conditions": CONDITIONS,
        }
        visits = context.simulate("real-flowers", experiment)["visits"]
        bees = {name: own for (name,), own in groups(visits, "experiment")}
        curves = {name: blue_share_by_trial(own) for name, own in bees.items()}
        context.save_table("preference", {"trial": np.arange(len(curves["fast"])), **curves})
        context.save_figure("figure-2-switch", _switch_figure(curves))

        titration = Titration(repetitions=10 if context.quick else 50)
        jobs = [
            (rate, titration, context.seed_for("indifference", str(rate))) for rate in (FAST, SLOW)
        ]
        fast, slow = (job["points"] for job in context.compute("indifference", _indifference, jobs))
        context.save_table("indifference", stacked([fast, slow]))
        context.save_figure("figure-3-indifference", _indifference_figure(fast, slow))
        return [*preference_claims(bees), *switch_claims(bees), *indifference_claims(fast, slow)]


def preference_claims(bees: dict[str, Table]) -> list[Claim]:
    """How strongly the constant flower is preferred."""
    shares = {name: _blue_shares(own, ~own["swapped"]) for name, own in bees.items()}
    return [
        judge(
            "constant-flowers",
            "At λ = 0.9, 83% of the model's visits go to the constant blue flowers (Figure 2B)",
            "Share of visits to blue in trials 1 to 15",
            mean_estimate(shares["fast"]),
            near(0.83, 0.03),
            calibrated=True,
        ),
        judge(
            "slow-learner-less-averse",
            "λ = 0.9 matches the real bees' 85% better than λ = 0.1 does (Figure 2B)",
            "Distance of that share from 0.85 at λ = 0.1, less that at 0.9",
            mean_estimate(abs(shares["slow"] - 0.85) - abs(shares["fast"] - 0.85)),
            clearly_above(0),
            calibrated=True,
        ),
        *(
            judge(
                name,
                "Gains μ from 2.8 to 6.0 give comparable results",
                f"Share of visits to constant flowers at μ = {gain}",
                mean_estimate(shares[name]),
                near(0.83, 0.1),
                calibrated=True,
                note="How much μ matters depends on the utility curve, which is ours.",
            )
            for name, gain in (("low-gain", 2.8), ("high-gain", 6.0))
        ),
    ]


def switch_claims(bees: dict[str, Table]) -> list[Claim]:
    """How quickly preference turns. As in the paper, the weights are reset before each trial."""
    fast, slow = (_after_switch(bees[name]) for name in ("fast", "slow"))
    turned = fast["weight_yellow"] > fast["weight_blue"]
    delay = np.where(turned.any(axis=1), turned.argmax(axis=1) + 1, turned.shape[1])
    early = [(own["colour"][:, :_TRIAL_VISITS] == "blue").mean(axis=1) for own in (slow, fast)]
    return [
        judge(
            "quick-switch",
            "At λ = 0.9 the preference switches within 1 to 3 visits",
            "Visits after the switch until yellow's weight exceeds blue's",
            mean_estimate(delay),
            at_most(3),
            calibrated=True,
        ),
        judge(
            "slower-drop",
            "At λ = 0.1 the preference drops more slowly after the switch (Figure 2B)",
            "Share of visits to blue in the trial after the switch at λ = 0.1, less that at 0.9",
            mean_estimate(early[0] - early[1]),
            clearly_above(0),
        ),
    ]


def indifference_claims(fast: Table, slow: Table) -> list[Claim]:
    """Figure 3B. Each table has the rows of `indifference_points`."""
    high, low = (points["mean"].reshape(len(VARIANCES), -1) for points in (fast, slow))
    return [
        judge(
            "mean-variance-trade-off",
            "A more variable flower needs a higher mean to be visited equally (Figure 3B)",
            "Indifference mean in µl at variance 32, less that at variance 1, at λ = 0.9",
            mean_estimate(high[-1] - high[0]),
            clearly_above(0),
            also=("all six variances are in order", bool(np.all(np.diff(high.mean(axis=1)) > 0))),
        ),
        judge(
            "indifference-by-learning-rate",
            "The indifference points depend on λ (Figure 3B)",
            "Indifference mean in µl at λ = 0.9, less that at 0.1, over all variances",
            mean_estimate((high - low).mean(axis=0)),
            clearly_above(0),
        ),
    ]


def _indifference(rate: float, titration: Titration, seed: int) -> Tables:
    points = indifference_points(BEE.changed(learning_rate=rate), VARIANCES, titration, seed)
    return {"points": {"learning_rate": np.full(len(points["mean"]), rate), **points}}


def _blue_shares(visits: Table, counted: Array) -> Array:
    """One share for each bee."""
    return share_by(visits["repetition"], visits["colour"] == "blue", counted)


def _after_switch(visits: Table) -> Table:
    """Each column as [bee, visit since the switch]."""
    bees = visits["repetition"].max() + 1
    return {name: column[visits["swapped"]].reshape(bees, -1) for name, column in visits.items()}


def _switch_figure(curves: dict[str, Array]) -> Figure:
    figure, (utility, preference) = panels(1, 2)
    bee, volumes = BEE.chooser(), np.linspace(0, 8, 100)
    utility.plot(volumes, reward(bee, volumes))
    utility.set(xlabel="Nectar (µl)", ylabel="Reward r", title="Our utility curve")
    lines = {f"λ = {FAST}": curves["fast"], f"λ = {SLOW}": curves["slow"]}
    plot_preference(lines, preference).set_title("The flowers swap after trial 15")
    return figure


def _indifference_figure(*tables: Table) -> Figure:
    figure, ax = panels()
    for points, marker in zip(tables, "+o", strict=True):
        means, label = points["mean"].reshape(len(VARIANCES), -1), points["learning_rate"][0]
        middle, spread = means.mean(axis=1), means.std(axis=1)
        ax.errorbar(middle, VARIANCES, xerr=spread, marker=marker, label=f"λ = {label}")
    ax.set(xlabel="Mean at indifference (µl, ± 1 SD)", ylabel="Variance (µl²)")
    ax.legend(loc="lower right")
    return figure
