"""Figures 6 and 7: how well each kind of network does."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from matplotlib.figure import Figure

from evoplastic import Claim, Estimate, ReproductionContext, Run, plot_test_scores
from evoplastic.analysis.intervals import mean_estimate, median_estimate, shift_estimate
from evoplastic.claims.rules import at_least, at_most, clearly_above, judge, near
from evoplastic.common.spelling import capitalised
from evoplastic.common.tables import Table, from_rows
from evoplastic.models.tmaze.soltoggio_2008.studies import NEAR_OPTIMAL, OPTIMUM, champion_scores
from evoplastic.probes.replay import prepare_replay
from evoplastic.report.style import GREY, panels
from evoplastic.results.targets import choose_run

Scores: TypeAlias = Mapping[str, Sequence[float]]
"""The champions' test scores in one maze, by condition."""

_FIGURE_NUMBERS = {"single": 6, "double": 7}

# The paper compares in words. These are our readings of them, as shares of the optimum.
_SMALL_LEAD = 0.05
_LARGE_LEAD = 0.1
_MAXIMUM_TOLERANCE = 0.005

_RETEST_LIFETIMES = 2000

_ADVANTAGE_MEASURE = "Lead of modulatory over plastic champions (Hodges-Lehmann)"


def reproduce_with_homing(
    context: ReproductionContext, single: list[Run], double: list[Run]
) -> list[Claim]:
    """Save both box plots, and judge the comparisons that the paper draws from them."""
    studies = {"single": single, "double": double}
    context.save_table("scores", _scores_table(studies))
    context.save_figure("figures-6-and-7-scores", _scores_figure(studies))

    best = {}
    for maze, runs in studies.items():
        best[maze] = retest_champion(context, maze, choose_run(runs))
    return score_claims(best, _scores_by_condition(single), _scores_by_condition(double))


def score_claims(best: Mapping[str, Estimate], single: Scores, double: Scores) -> list[Claim]:
    """Judge the scores in the mazes with homing.

    Args:
        best: The score of each maze's best champion.
        single: All champions' scores in the single maze.
        double: All champions' scores in the double maze.
    """
    return [
        _maximum_claim("single", best["single"]),
        _maximum_claim("double", best["double"]),
        _plasticity_claim("single", single),
        _plasticity_claim("double", double),
        judge(
            "single-advantage",
            "Modulatory networks beat plastic ones in the single maze (Figure 6)",
            _ADVANTAGE_MEASURE,
            _modulatory_advantage(single),
            clearly_above(0),
        ),
        judge(
            "single-advantage-is-small",
            "That advantage is only small (Figure 6)",
            _ADVANTAGE_MEASURE,
            _modulatory_advantage(single),
            at_most(_SMALL_LEAD * OPTIMUM["single"]),
        ),
        judge(
            "double-advantage",
            "In the double maze the advantage is considerable (Figure 7)",
            _ADVANTAGE_MEASURE,
            _modulatory_advantage(double),
            at_least(_LARGE_LEAD * OPTIMUM["double"]),
        ),
        judge(
            "double-nearly-optimal",
            "Modulatory networks are nearly optimal in the double maze (Figure 7)",
            "Median test score",
            median_estimate(double["modulatory"]),
            at_least(NEAR_OPTIMAL * OPTIMUM["double"]),
            note="Some runs never find all four ends, and a champion is chosen on one lifetime.",
        ),
    ]


def _maximum_claim(maze: str, best_score: Estimate) -> Claim:
    optimum = OPTIMUM[maze]
    return judge(
        f"{maze}-maximum",
        f"The maximum in the {maze} maze, in theory and as measured, is {optimum}",
        "Mean of the best champion in new lifetimes",
        best_score,
        near(optimum, _MAXIMUM_TOLERANCE * optimum),
        note="The best of fewer runs than the paper's 50 is less likely to be optimal.",
    )


def _plasticity_claim(maze: str, scores: Scores) -> Claim:
    return judge(
        f"{maze}-plastic-beats-fixed",
        f"Plastic networks do far better than fixed ones (Figure {_FIGURE_NUMBERS[maze]})",
        "Lead of plastic over fixed champions (Hodges-Lehmann)",
        shift_estimate(scores["plastic"], scores["fixed"]),
        at_least(_LARGE_LEAD * OPTIMUM[maze]),
    )


def reproduce_without_homing(
    context: ReproductionContext, single: list[Run], double: list[Run]
) -> list[Claim]:
    """Save and judge the experiments without homing, which the paper mentions but does not show."""
    studies = {"single": single, "double": double}
    context.save_table("scores-no-homing", _scores_table(studies))
    context.save_figure("scores-no-homing", _scores_figure(studies))

    return no_homing_claims({maze: _scores_by_condition(runs) for maze, runs in studies.items()})


def no_homing_claims(scores_by_maze: Mapping[str, Scores]) -> list[Claim]:
    """Judge whether modulatory networks keep their advantage in each maze without homing."""
    claims = []
    for maze, scores in scores_by_maze.items():
        claim = judge(
            f"{maze}-no-homing-advantage",
            f"Modulatory networks also have an advantage in the {maze} maze without homing",
            _ADVANTAGE_MEASURE,
            _modulatory_advantage(scores),
            clearly_above(0),
        )
        claims.append(claim)
    return claims


def retest_champion(context: ReproductionContext, name: str, run: Run) -> Estimate:
    """Return a champion's mean score in new lifetimes, whose seeds `name` decides.

    The best of many test scores is also among the luckiest, so it would overstate its champion.
    """
    overrides = {"seed": context.seed_for("best", name), "test.lifetimes": _RETEST_LIFETIMES}
    replay = prepare_replay([run.champion], overrides).play(context.workers)
    return mean_estimate(replay.scores)


def _scores_by_condition(runs: list[Run]) -> Scores:
    conditions = {run.condition for run in runs}
    return {condition: champion_scores(runs, condition) for condition in conditions}


def _modulatory_advantage(scores: Scores) -> Estimate:
    return shift_estimate(scores["modulatory"], scores["plastic"])


def _scores_table(studies: Mapping[str, list[Run]]) -> Table:
    rows = []
    for maze, runs in studies.items():
        for run in runs:
            row = {
                "maze": maze,
                "condition": run.condition,
                "run": run.number,
                "test_score": run.test_score,
            }
            rows.append(row)
    return from_rows(rows)


def _scores_figure(studies: Mapping[str, list[Run]]) -> Figure:
    """Draw a box plot of each condition's test scores, with a panel for each maze."""
    figure, axes = panels(1, 2, size=(11, 3))

    for ax, (maze, runs) in zip(axes, studies.items(), strict=True):
        plot_test_scores(runs, ax)
        ax.axvline(OPTIMUM[maze], color=GREY, linestyle=":")

        title = f"{capitalised(maze)} maze"
        if not runs[0].settings["task"]["homing"]:
            title += " without homing"
        ax.set_title(f"{title} (dotted: the optimum)")

    return figure
