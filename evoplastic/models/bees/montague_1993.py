"""Montague, Dayan and Sejnowski (1993): foraging by predictive Hebbian learning."""

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_most, clearly_above, judge, near
from evoplastic.common.tables import Array, Table, Tables, stack_tables
from evoplastic.models.bees.figures import plot_preference
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian, nectar_reward
from evoplastic.models.bees.preference import blue_share_by_trial, share_by_group
from evoplastic.models.bees.worlds.indifference import Titration, indifference_points
from evoplastic.report.style import panels

# The paper's two learning rates λ, and the ends of the range over which it varies the gain μ.
FAST_RATE = 0.9
SLOW_RATE = 0.1
_LOW_GAIN = 2.8
_HIGH_GAIN = 6.0

CONDITIONS = {
    "fast": {"controller.learning_rate": FAST_RATE},
    "slow": {"controller.learning_rate": SLOW_RATE},
    "low-gain": {"controller.learning_rate": FAST_RATE, "controller.gain": _LOW_GAIN},
    "high-gain": {"controller.learning_rate": FAST_RATE, "controller.gain": _HIGH_GAIN},
}

# We lack the paper's utility curve. This one, with this gain, is calibrated to its Figure 2B.
BEE = PredictiveHebbian(half_saturation=1.5, gain=4.0)

# In µl². These are ours, because the paper gives its variances only in a figure.
VARIANCES = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)

# The shares of visits to constant flowers that the paper reports.
_MODEL_BEE_SHARE = 0.83
_REAL_BEE_SHARE = 0.85

_VISITS_PER_TRIAL = 40

# How many bees each condition has, and how many searches each variance.
_REPETITIONS = 50
_QUICK_REPETITIONS = 10


class Montague1993(Paper):
    """Montague et al. 1993: foraging by predictive Hebbian learning."""

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Run the experiments of Figures 2 and 3, and judge what the paper says of them.

        Args:
            context: Runs the experiments, and saves their tables and figures.
        """
        repetitions = _QUICK_REPETITIONS if context.quick else _REPETITIONS
        return [
            *_reproduce_preferences(context, repetitions),
            *_reproduce_indifference(context, repetitions),
        ]


def _reproduce_preferences(context: ReproductionContext, bees: int) -> list[Claim]:
    """Figure 2: constant against variable flowers of equal mean, which swap after trial 15."""
    experiment = {
        "runs": bees,
        "task": {"name": "flower-choice", "world": "real"},
        "controller": BEE.table(),
        "conditions": CONDITIONS,
    }
    all_visits = context.simulate("real-flowers", experiment)["visits"]
    visits = {condition: rows for (condition,), rows in groups(all_visits, "experiment")}

    curves = {condition: blue_share_by_trial(rows) for condition, rows in visits.items()}
    context.save_table("preference", {"trial": np.arange(len(curves["fast"])), **curves})
    context.save_figure("figure-2-switch", _switch_figure(curves))

    return [*preference_claims(visits), *switch_claims(visits)]


def _reproduce_indifference(context: ReproductionContext, repetitions: int) -> list[Claim]:
    """Figure 3: the indifference points of a fast and of a slow learner."""
    titration = Titration(repetitions=repetitions)
    jobs = []
    for rate in (FAST_RATE, SLOW_RATE):
        jobs.append((rate, titration, context.seed_for("indifference", str(rate))))

    results = context.compute("indifference", _indifference_job, jobs)
    fast, slow = [result["points"] for result in results]
    context.save_table("indifference", stack_tables([fast, slow]))
    context.save_figure("figure-3-indifference", _indifference_figure(fast, slow))

    return indifference_claims(fast, slow)


def _indifference_job(rate: float, titration: Titration, seed: int) -> Tables:
    """Find the indifference points at one learning rate. This runs on a worker."""
    bee = BEE.changed(learning_rate=rate)
    points = indifference_points(bee, VARIANCES, titration, seed)
    rates = np.full(len(points["mean"]), rate)
    return {"points": {"learning_rate": rates, **points}}


def preference_claims(visits: dict[str, Table]) -> list[Claim]:
    """Judge how strongly bees prefer the constant flower, from each condition's visits."""
    shares = {condition: _blue_shares_before_switch(rows) for condition, rows in visits.items()}
    slow_distance = abs(shares["slow"] - _REAL_BEE_SHARE)
    fast_distance = abs(shares["fast"] - _REAL_BEE_SHARE)

    claims = [
        judge(
            "constant-flowers",
            "At λ = 0.9, 83% of the model's visits go to the constant blue flowers (Figure 2B)",
            "Share of visits to blue in trials 1 to 15",
            mean_estimate(shares["fast"]),
            near(_MODEL_BEE_SHARE, 0.03),
            calibrated=True,
        ),
        judge(
            "slow-learner-less-averse",
            "λ = 0.9 matches the real bees' 85% better than λ = 0.1 does (Figure 2B)",
            "Distance of that share from 0.85 at λ = 0.1, less that at 0.9",
            mean_estimate(slow_distance - fast_distance),
            clearly_above(0),
            calibrated=True,
        ),
    ]
    for condition, gain in (("low-gain", _LOW_GAIN), ("high-gain", _HIGH_GAIN)):
        claim = judge(
            condition,
            "Gains μ from 2.8 to 6.0 give comparable results",
            f"Share of visits to constant flowers at μ = {gain}",
            mean_estimate(shares[condition]),
            near(_MODEL_BEE_SHARE, 0.1),
            calibrated=True,
            note="How much μ matters depends on the utility curve, which is ours.",
        )
        claims.append(claim)
    return claims


def switch_claims(visits: dict[str, Table]) -> list[Claim]:
    """Judge how quickly the preference turns after the switch, from each condition's visits.

    As in the paper, the weights are reset before each trial, and so also at the switch.
    """
    fast = _visits_after_switch(visits["fast"])
    slow = _visits_after_switch(visits["slow"])

    # A bee whose preference never turns counts with all of its remaining visits.
    prefers_yellow = fast["weight_yellow"] > fast["weight_blue"]
    remaining_visits = prefers_yellow.shape[1]
    visits_until_turn = prefers_yellow.argmax(axis=1) + 1
    delays = np.where(prefers_yellow.any(axis=1), visits_until_turn, remaining_visits)

    slow_share = (slow["colour"][:, :_VISITS_PER_TRIAL] == "blue").mean(axis=1)
    fast_share = (fast["colour"][:, :_VISITS_PER_TRIAL] == "blue").mean(axis=1)

    return [
        judge(
            "quick-switch",
            "At λ = 0.9 the preference switches within 1 to 3 visits",
            "Visits after the switch until yellow's weight exceeds blue's",
            mean_estimate(delays),
            at_most(3),
            calibrated=True,
        ),
        judge(
            "slower-drop",
            "At λ = 0.1 the preference drops more slowly after the switch (Figure 2B)",
            "Share of visits to blue in the trial after the switch at λ = 0.1, less that at 0.9",
            mean_estimate(slow_share - fast_share),
            clearly_above(0),
        ),
    ]


def indifference_claims(fast: Table, slow: Table) -> list[Claim]:
    """Judge Figure 3B, from the `indifference_points` at each of the two learning rates."""
    fast_points = _points_by_variance(fast)
    slow_points = _points_by_variance(slow)
    rises_with_variance = bool(np.all(np.diff(fast_points.mean(axis=1)) > 0))

    return [
        judge(
            "mean-variance-trade-off",
            "A more variable flower needs a higher mean to be visited equally (Figure 3B)",
            "Indifference mean in µl at variance 32, less that at variance 1, at λ = 0.9",
            mean_estimate(fast_points[-1] - fast_points[0]),
            clearly_above(0),
            also=("all six variances are in order", rises_with_variance),
        ),
        judge(
            "indifference-by-learning-rate",
            "The indifference points depend on λ (Figure 3B)",
            "Indifference mean in µl at λ = 0.9, less that at 0.1, over all variances",
            mean_estimate((fast_points - slow_points).mean(axis=0)),
            clearly_above(0),
        ),
    ]


def _blue_shares_before_switch(visits: Table) -> Array:
    """Return each bee's share of visits to blue, while blue is the constant flower."""
    is_blue = visits["colour"] == "blue"
    return share_by_group(visits["repetition"], is_blue, ~visits["swapped"])


def _visits_after_switch(visits: Table) -> Table:
    """Return each column as [bee, visit since the switch]."""
    bee_count = visits["repetition"].max() + 1
    after_switch = visits["swapped"]
    return {name: column[after_switch].reshape(bee_count, -1) for name, column in visits.items()}


def _points_by_variance(points: Table) -> Array:
    """Return the indifference points as [variance, repetition]."""
    return points["mean"].reshape(len(VARIANCES), -1)


def _switch_figure(curves: dict[str, Array]) -> Figure:
    """Draw Figure 2: the utility curve, and the preference for blue in each trial."""
    figure, (utility_ax, preference_ax) = panels(1, 2)

    volumes = np.linspace(0, 8, 100)
    utility_ax.plot(volumes, nectar_reward(BEE.chooser(), volumes))
    utility_ax.set(xlabel="Nectar (µl)", ylabel="Reward r", title="Our utility curve")

    lines = {f"λ = {FAST_RATE}": curves["fast"], f"λ = {SLOW_RATE}": curves["slow"]}
    plot_preference(lines, preference_ax)
    preference_ax.set_title("The flowers swap after trial 15")
    return figure


def _indifference_figure(fast: Table, slow: Table) -> Figure:
    """Draw Figure 3B, with the paper's markers."""
    figure, ax = panels()

    for table, marker in ((fast, "+"), (slow, "o")):
        points = _points_by_variance(table)
        ax.errorbar(
            points.mean(axis=1),
            VARIANCES,
            xerr=points.std(axis=1),
            marker=marker,
            label=f"λ = {table['learning_rate'][0]}",
        )

    ax.set(xlabel="Mean at indifference (µl, ± 1 SD)", ylabel="Variance (µl²)")
    ax.legend(loc="lower right")
    return figure
