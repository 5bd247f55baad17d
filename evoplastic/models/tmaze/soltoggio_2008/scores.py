"""Figures 6 and 7: how well each kind of network does."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from evoplastic import Claim, Estimate, ReproductionContext, Run, plot_test_scores
from evoplastic.analysis.intervals import mean_estimate, median_estimate, shift_estimate
from evoplastic.claims.rules import at_least, at_most, clearly_above, judge, near
from evoplastic.common.tables import from_rows
from evoplastic.models.tmaze.soltoggio_2008.studies import NEAR_OPTIMAL, OPTIMUM, champion_scores
from evoplastic.probes.replay import stage
from evoplastic.report.style import GREY, panels
from evoplastic.results.runs import choose_run

Scores: TypeAlias = Mapping[str, Sequence[float]]
"""The champions' test scores, by kind of plasticity."""

_FIGURES = {"single": 6, "double": 7}
_SMALL, _LARGE = 0.05, 0.1  # Leads, as shares of the optimum.
_LEAD = "Lead of {} over {} champions (Hodges-Lehmann)"


def with_homing(context: ReproductionContext, single: list[Run], double: list[Run]) -> list[Claim]:
    """Write both box plots, and judge the comparisons that the text draws from them."""
    studies = {"single": single, "double": double}
    _save(context, "scores", "figures-6-and-7-scores", studies)
    best = {maze: fresh_score(context, maze, choose_run(runs)) for maze, runs in studies.items()}
    return score_claims(best, *map(_by_kind, (single, double)))


def score_claims(best: Mapping[str, Estimate], single: Scores, double: Scores) -> list[Claim]:
    """From each maze's best score, and from the champions' scores."""
    mazes, lead = {"single": single, "double": double}, _LEAD.format("modulatory", "plastic")
    return [
        *(
            judge(
                f"{maze}-maximum",
                f"The maximum in the {maze} maze, in theory and as measured, is {OPTIMUM[maze]}",
                "Mean of the best champion in new lifetimes",
                score,
                near(OPTIMUM[maze], 0.005 * OPTIMUM[maze]),
                note="The best of fewer runs than the paper's 50 is less likely to be optimal.",
            )
            for maze, score in best.items()
        ),
        *(
            judge(
                f"{maze}-plastic-beats-fixed",
                f"Plastic networks do far better than fixed ones (Figure {_FIGURES[maze]})",
                _LEAD.format("plastic", "fixed"),
                shift_estimate(scores["plastic"], scores["fixed"]),
                at_least(_LARGE * OPTIMUM[maze]),
            )
            for maze, scores in mazes.items()
        ),
        judge(
            "single-advantage",
            "Modulatory networks beat plastic ones in the single maze (Figure 6)",
            *(lead, _advantage(single), clearly_above(0)),
        ),
        judge(
            "single-advantage-is-small",
            "That advantage is only small (Figure 6)",
            *(lead, _advantage(single), at_most(_SMALL * OPTIMUM["single"])),
        ),
        judge(
            "double-advantage",
            "In the double maze the advantage is considerable (Figure 7)",
            *(lead, _advantage(double), at_least(_LARGE * OPTIMUM["double"])),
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


def without_homing(
    context: ReproductionContext, single: list[Run], double: list[Run]
) -> list[Claim]:
    """The experiments that the paper mentions but does not show."""
    studies = {"single": single, "double": double}
    _save(context, "scores-no-homing", "scores-no-homing", studies)
    return no_homing_claims({maze: _by_kind(runs) for maze, runs in studies.items()})


def no_homing_claims(mazes: Mapping[str, Scores]) -> list[Claim]:
    """From the champions' scores in each maze."""
    return [
        judge(
            f"{maze}-no-homing-advantage",
            f"Modulatory networks also have an advantage in the {maze} maze without homing",
            _LEAD.format("modulatory", "plastic"),
            _advantage(scores),
            clearly_above(0),
        )
        for maze, scores in mazes.items()
    ]


def fresh_score(context: ReproductionContext, name: str, run: Run) -> Estimate:
    """A champion's mean in new lifetimes, because the best of many scores is also the luckiest."""
    fresh = {"seed": context.seed_for("best", name), "test.lifetimes": 2000}
    return mean_estimate(stage([run.champion], fresh).play(context.workers).scores)


def _by_kind(runs: list[Run]) -> Scores:
    return {run.condition: champion_scores(runs, run.condition) for run in runs if run.number == 0}


def _advantage(scores: Scores) -> Estimate:
    return shift_estimate(scores["modulatory"], scores["plastic"])


def _save(
    context: ReproductionContext, table: str, name: str, studies: dict[str, list[Run]]
) -> None:
    rows = [
        {"maze": maze, "condition": run.condition, "run": run.number, "test_score": run.test_score}
        for maze, runs in studies.items()
        for run in runs
    ]
    context.save_table(table, from_rows(rows))
    figure, axes = panels(1, 2, size=(11, 3))
    for ax, (maze, runs) in zip(axes, studies.items(), strict=True):
        plot_test_scores(runs, ax).axvline(OPTIMUM[maze], color=GREY, linestyle=":")
        homing = "" if runs[0].settings["task"]["homing"] else " without homing"
        ax.set_title(f"{maze.capitalize()} maze{homing} (dotted: the optimum)")
    context.save_figure(name, figure)
