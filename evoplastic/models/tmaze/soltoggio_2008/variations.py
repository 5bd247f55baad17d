"""Other corridors, and the example network of Figure 9."""

from collections.abc import Mapping, Sequence
from typing import Any

from evoplastic import Claim, Estimate, ReproductionContext, plot_network
from evoplastic.analysis.intervals import median_estimate
from evoplastic.claims.rules import at_least, excused, judge
from evoplastic.models.tmaze.soltoggio_2008.scores import fresh_score
from evoplastic.models.tmaze.soltoggio_2008.studies import (
    NEAR_OPTIMAL,
    OPTIMUM,
    QUICK,
    champion_scores,
    settings_of,
)
from evoplastic.report.style import whole_figure
from evoplastic.results.runs import choose_run

CORRIDORS = {
    "longer": ("6 updates", {"task.corridor_length": 6}),
    "varying": ("3 to 6 updates at random", {"task.corridor_jitter": 3}),
}
# The caption gives the neurons and the rule. The weights are not printed, so they evolve.
FIGURE_9 = {
    "fixed_rule": {"A": 0.0, "B": 0.0, "C": -0.38, "D": 0.0, "eta": -94.6},
    **{"max_hidden": 3, "initial_standard": 1, "initial_modulatory": 2},
    **{f"{change}_probability": 0.0 for change in ("insertion", "duplication", "deletion")},
}


def corridors(context: ReproductionContext, runs: int) -> list[Claim]:
    """The single maze, with corridors that are longer or vary."""
    settings, scores = settings_of(context, "single", runs, ("modulatory",)), {}
    for name, (_, changes) in CORRIDORS.items():
        study = context.evolve(f"{name}-corridors", "single-tmaze", settings | changes)
        scores[name] = champion_scores(study, "modulatory")
    return corridor_claims(scores)


def corridor_claims(scores: Mapping[str, Sequence[float]]) -> list[Claim]:
    """From the champions' test scores, for each of `CORRIDORS`."""
    return [
        judge(
            f"{name}-corridors",
            f"Results are similar with {name} corridors",
            f"Median test score of modulatory networks, single maze with corridors of {length}",
            median_estimate(scores[name]),
            at_least(NEAR_OPTIMAL * OPTIMUM["single"]),
        )
        for name, (length, _) in CORRIDORS.items()
    ]


def figure_9(context: ReproductionContext, runs: int) -> Claim:
    """Look for weights with which the printed neurons and rule solve the double maze."""
    settings: dict[str, Any] = {"runs": runs, "genome": FIGURE_9, "description": ""}
    settings |= QUICK["double"] if context.quick else {}
    best = choose_run(context.evolve("figure-9", "double-tmaze-robust", settings))
    context.save_figure("figure-9-network", whole_figure(plot_network(best.champion)))
    return example_claim(fresh_score(context, "figure-9", best))


def example_claim(score: Estimate) -> Claim:
    """From the best champion's score."""
    claim = judge(
        "figure-9",
        "One standard and two modulatory hidden neurons, with C = −0.38 and η = −94.6 alone, solve "
        "the double maze (Figure 9)",
        "Mean in new lifetimes of the best such network that our robust search finds",
        score,
        at_least(NEAR_OPTIMAL * OPTIMUM["double"]),
    )
    return excused(claim, "A search that finds no such weights does not show that there are none.")
