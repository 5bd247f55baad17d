"""The single maze with other corridors, and the example network of Figure 9."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evoplastic import Claim, Estimate, ReproductionContext, plot_network
from evoplastic.analysis.intervals import median_estimate
from evoplastic.claims.rules import at_least, excuse_failure, judge
from evoplastic.models.tmaze.soltoggio_2008.scores import retest_champion
from evoplastic.models.tmaze.soltoggio_2008.studies import (
    NEAR_OPTIMAL,
    OPTIMUM,
    QUICK,
    champion_scores,
    study_settings,
)
from evoplastic.report.style import root_figure
from evoplastic.results.targets import choose_run


class Corridors(NamedTuple):
    """A variation of the corridors, which otherwise last 3 updates."""

    length: str  # As the claim words it.
    overrides: dict[str, int]


CORRIDORS = {
    "longer": Corridors("6 updates", {"task.corridor_length": 6}),
    "varying": Corridors("3 to 6 updates at random", {"task.corridor_jitter": 3}),
}

# The caption of Figure 9 gives the neurons and the rule, so those are fixed. The weights are not
# printed, so they evolve.
FIGURE_9_GENOME = {
    "fixed_rule": {"A": 0.0, "B": 0.0, "C": -0.38, "D": 0.0, "eta": -94.6},
    "max_hidden": 3,
    "initial_standard": 1,
    "initial_modulatory": 2,
    "insertion_probability": 0.0,
    "duplication_probability": 0.0,
    "deletion_probability": 0.0,
}


def reproduce_corridors(context: ReproductionContext, runs: int) -> list[Claim]:
    """Evolve modulatory networks in the single maze, with corridors that are longer or vary."""
    settings = study_settings(context, "single", runs, ["modulatory"])

    scores = {}
    for name, corridors in CORRIDORS.items():
        overrides = {**settings, **corridors.overrides}
        study = context.evolve(f"{name}-corridors", "single-tmaze", overrides)
        scores[name] = champion_scores(study, "modulatory")
    return corridor_claims(scores)


def corridor_claims(scores: Mapping[str, Sequence[float]]) -> list[Claim]:
    """Judge the champions' test scores, which are given for each of `CORRIDORS`."""
    claims = []
    for name, corridors in CORRIDORS.items():
        claim = judge(
            f"{name}-corridors",
            f"Results are similar with {name} corridors",
            "Median test score of modulatory networks, single maze with corridors of "
            f"{corridors.length}",
            median_estimate(scores[name]),
            at_least(NEAR_OPTIMAL * OPTIMUM["single"]),
        )
        claims.append(claim)
    return claims


def reproduce_figure_9(context: ReproductionContext, runs: int) -> Claim:
    """Search for weights with which the printed neurons and rule solve the double maze."""
    settings: dict[str, object] = {"runs": runs, "genome": FIGURE_9_GENOME, "description": ""}
    if context.quick:
        settings.update(QUICK["double"])

    # The claim is only that such weights exist, so the search need not be the paper's.
    best = choose_run(context.evolve("figure-9", "double-tmaze-robust", settings))
    context.save_figure("figure-9-network", root_figure(plot_network(best.champion)))
    return figure_9_claim(retest_champion(context, "figure-9", best))


def figure_9_claim(score: Estimate) -> Claim:
    """Judge the score of the best network that the search has found."""
    claim = judge(
        "figure-9",
        "One standard and two modulatory hidden neurons, with C = −0.38 and η = −94.6 alone, solve "
        "the double maze (Figure 9)",
        "Mean in new lifetimes of the best such network that our robust search finds",
        score,
        at_least(NEAR_OPTIMAL * OPTIMUM["double"]),
    )
    return excuse_failure(
        claim, "A search that finds no such weights does not show that there are none."
    )
