"""Figures 6 and 7: how well each kind of network does."""

from evoplastic import Claim, Estimate, ReproductionContext, Run, plot_test_scores
from evoplastic.analysis.intervals import mean_estimate, median_estimate, shift_estimate
from evoplastic.claims.claim import above
from evoplastic.common.tables import from_rows
from evoplastic.experiment.replay import stage
from evoplastic.experiment.stored import choose_run
from evoplastic.report.style import GREY, panels

from .studies import NEAR_OPTIMAL, OPTIMUM, champion_scores

_FIGURES = {"single": 6, "double": 7}
_SMALL, _LARGE = 0.05, 0.1  # Leads, as shares of the optimum.
_LEAD = "Lead of {} over {} champions (Hodges-Lehmann)"


def with_homing(context: ReproductionContext, single: list[Run], double: list[Run]) -> list[Claim]:
    """Write both box plots, and judge the comparisons that the text draws from them."""
    studies = {"single": single, "double": double}
    _save(context, "scores", "figures-6-and-7-scores", studies)
    near = median_estimate(champion_scores(double, "modulatory"))
    return [
        *(_best_is_optimal(context, maze, runs) for maze, runs in studies.items()),
        *(_plastic_beats_fixed(maze, runs) for maze, runs in studies.items()),
        *modulation_claims(
            _lead(single, "modulatory", "plastic"), _lead(double, "modulatory", "plastic")
        ),
        Claim(
            "double-nearly-optimal",
            "Modulatory networks are nearly optimal in the double maze (Figure 7)",
            f"Median test score: at least {NEAR_OPTIMAL:.0%} of {OPTIMUM['double']}",
            near,
            near.value >= NEAR_OPTIMAL * OPTIMUM["double"],
            note="Some runs never find all four ends, and a champion is chosen on one lifetime.",
        ),
    ]


def modulation_claims(single: Estimate, double: Estimate) -> list[Claim]:
    """Judge the leads of modulatory over plastic networks."""
    lead = _LEAD.format("modulatory", "plastic")
    small, large = _SMALL * OPTIMUM["single"], _LARGE * OPTIMUM["double"]
    return [
        Claim(
            "single-advantage",
            "Modulatory networks beat plastic ones in the single maze (Figure 6)",
            f"{lead}: its interval lies above 0",
            single,
            above(single, 0),
        ),
        Claim(
            "single-advantage-is-small",
            "That advantage is only small (Figure 6)",
            f"{lead}: at most {small:.1f}",
            single,
            single.value <= small,
        ),
        Claim(
            "double-advantage",
            "In the double maze the advantage is considerable (Figure 7)",
            f"{lead}: at least {large:.1f}, and its interval lies above 0",
            double,
            double.value >= large and above(double, 0),
        ),
    ]


def without_homing(
    context: ReproductionContext, single: list[Run], double: list[Run]
) -> list[Claim]:
    """The experiments that the paper mentions but does not show."""
    studies = {"single": single, "double": double}
    _save(context, "scores-no-homing", "scores-no-homing", studies)
    leads = {maze: _lead(runs, "modulatory", "plastic") for maze, runs in studies.items()}
    return [
        Claim(
            f"{maze}-no-homing-advantage",
            f"Modulatory networks also have an advantage in the {maze} maze without homing",
            f"{_LEAD.format('modulatory', 'plastic')}: its interval lies above 0",
            lead,
            above(lead, 0),
        )
        for maze, lead in leads.items()
    ]


def _best_is_optimal(context: ReproductionContext, maze: str, runs: list[Run]) -> Claim:
    # New lifetimes, because the best of many test scores is also the luckiest.
    fresh = {"seed": context.seed_for("best", maze), "test.lifetimes": 2000}
    score = mean_estimate(stage([choose_run(runs).champion], fresh).play(context.workers).scores)
    return Claim(
        f"{maze}-maximum",
        f"The maximum in the {maze} maze, in theory and as measured, is {OPTIMUM[maze]}",
        "Mean of the best champion in new lifetimes: within 0.5% of that",
        score,
        abs(score.value - OPTIMUM[maze]) <= 0.005 * OPTIMUM[maze],
    )


def _plastic_beats_fixed(maze: str, runs: list[Run]) -> Claim:
    lead, least = _lead(runs, "plastic", "fixed"), _LARGE * OPTIMUM[maze]
    return Claim(
        f"{maze}-plastic-beats-fixed",
        f"Plastic networks do far better than fixed ones (Figure {_FIGURES[maze]})",
        f"{_LEAD.format('plastic', 'fixed')}: at least {least:.1f}, and its interval lies above 0",
        lead,
        lead.value >= least and above(lead, 0),
    )


def _lead(runs: list[Run], first: str, second: str) -> Estimate:
    return shift_estimate(champion_scores(runs, first), champion_scores(runs, second))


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
