"""Sections 3.2, 3.4 and 3.5: learning, exploration, probability matching and the robot."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_most, clearly_above, judge, near
from evoplastic.models.bees.learners.phenotype import describe_bee
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.assays import Assay, curves_table, run_assay, summaries_table
from evoplastic.models.bees.niv_2002.runs import EvolvedRun

# The world of evolution, but the same for every bee: blue is better until the middle of life.
_BLUE_FIRST = {"world": "uncertain", "switch": "middle", "shuffle_colours": False}
# The mean µl in its two kinds of flower.
_BETTER_MEAN = 0.7
_WORSE_MEAN = 0.2

# The differential rules in the caption of Figure 5.
_FIGURE_5_RULES = {
    "exploiter": {"A": -0.82, "B": 0.15, "C": 0.24, "D": -0.04},
    "explorer": {"A": -0.92, "B": 0.39, "C": 0.16, "D": 0.25},
}
# That caption gives no learning rate, so we take the one that section 3.3 calls typical.
_TYPICAL_RATE = 0.8

_HAND_DESIGNED_LIFETIMES = 2000
_ROBOT_LIFETIMES = 80
_EXAMPLE_LIFETIMES = 5  # Only the first is drawn, and a quick reproduction divides them by five.
_EXAMPLE_TRIALS = 20


class _MatchingWorld(NamedTuple):
    """One of the two worlds of Figure 7."""

    probabilities: str  # That each kind of flower is full, as the claims word it.
    perfect_share: float  # The share of visits that perfect matching gives the better flower.


_MATCHING_WORLDS = {
    "probability-matching": _MatchingWorld("0.8 and 0.4", 2 / 3),
    "probability-matching-steep": _MatchingWorld("0.8 and 0.2", 4 / 5),
}


def reproduce_learning(context: ReproductionContext, runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Figures 4 and 5: test the bees with their own rules, and with the two rules of Figure 5."""
    groups = [run.bees for run in runs]
    assays = {"evolved": run_assay(context, "evolved", groups, _BLUE_FIRST)}

    for name, rule in _FIGURE_5_RULES.items():
        clamp = {f"differential.{term}": value for term, value in rule.items()}
        clamp["eta"] = _TYPICAL_RATE
        assays[name] = run_assay(context, name, groups, _BLUE_FIRST, clamp)

    # No claim rests on the hand-designed bee. It is in the tables for comparison.
    hand_designed = PredictiveHebbian().genome()[np.newaxis]
    assays["hand-designed"] = run_assay(
        context, "hand-designed", [hand_designed], _BLUE_FIRST, lifetimes=_HAND_DESIGNED_LIFETIMES
    )
    context.save_table("learning-curves", curves_table(assays))
    context.save_table("learning", summaries_table(assays))

    example = _run_example(context, "example", runs, _BLUE_FIRST)
    figure_4 = figures.weights_figure(example, "A bee with one run's median genes")
    context.save_figure("figure-4-weights", figure_4)

    figure_5 = figures.preferences_figure({name: assays[name] for name in _FIGURE_5_RULES})
    context.save_figure("figure-5-exploration", figure_5)

    return learning_claims(assays["evolved"], assays["exploiter"], assays["explorer"])


def learning_claims(evolved: Assay, exploiter: Assay, explorer: Assay) -> list[Claim]:
    """Judge whether weights predict nectar, and whether the rule decides how a bee explores."""
    better_weights = evolved.column("weight_a")
    worse_weights = evolved.column("weight_b")
    mean_errors = (abs(better_weights - _BETTER_MEAN) + abs(worse_weights - _WORSE_MEAN)) / 2
    exploiter_leads = exploiter.column("kind_a_share") - explorer.column("kind_a_share")

    return [
        judge(
            "weights-track-reward",
            "The differential weights roughly follow the expected rewards (Figure 4)",
            "Distance of the two colours' mean weights from 0.7 and 0.2, leaving out ten trials "
            "after birth and after the switch, over successful runs",
            mean_estimate(mean_errors),
            at_most(0.2),
            note="Choice rests on the difference of the two weights, so evolution is free to shift"
            " both; see learning.csv.",
        ),
        judge(
            "weights-track-difference",
            "The better flower's colour has the larger weight, also after the switch (Figure 4)",
            "Mean weight of the better colour less that of the other, in the same trials",
            mean_estimate(better_weights - worse_weights),
            near(0.5, 0.2),  # The flowers' means differ by 0.5 µl.
        ),
        judge(
            "exploration",
            "One evolved rule exploits the better flower, and another explores (Figure 5)",
            "Share of visits to the better flower with Figure 5's exploiting rule, less that with "
            "its exploring rule, both put into the bees of those runs",
            mean_estimate(exploiter_leads),
            clearly_above(0),
        ),
    ]


def reproduce_matching(context: ReproductionContext, runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Figure 7: test the bees on flowers that differ only in how often they are full."""
    groups = [run.bees for run in runs]
    assays = {}
    for name in _MATCHING_WORLDS:
        assays[name] = run_assay(context, name, groups, {"world": name})
    context.save_table("matching-curves", curves_table(assays))

    by_title = {}
    for name, world in _MATCHING_WORLDS.items():
        by_title[f"Reward probabilities {world.probabilities}"] = assays[name]
    perfect_shares = [world.perfect_share for world in _MATCHING_WORLDS.values()]
    context.save_figure("figure-7-matching", figures.preferences_figure(by_title, perfect_shares))

    claims = []
    for name, assay in assays.items():
        claims += matching_claims(name, assay)
    return claims


def matching_claims(world: str, assay: Assay) -> list[Claim]:
    """Judge whether the preference in one world lies below perfect matching, but near it."""
    probabilities, perfect_share = _MATCHING_WORLDS[world]
    id_suffix = world.removeprefix("probability-matching")
    measure = "Share of visits to the better flower, over successful runs"
    share = mean_estimate(assay.column("kind_a_share"))

    return [
        judge(
            f"undermatching{id_suffix}",
            f"With reward probabilities {probabilities}, bees undermatch (Figure 7)",
            measure,
            share,
            clearly_above(0.5, below=perfect_share),
        ),
        judge(
            f"near-matching{id_suffix}",
            f"With reward probabilities {probabilities}, bees come close to matching (Figure 7)",
            measure,
            share,
            near(perfect_share, 0.1),
            note="The share includes the trials after birth and after the switch, in which the "
            "bees are still learning; see figure-7-matching.png.",
        ),
    ]


def reproduce_robot(context: ReproductionContext, runs: Sequence[EvolvedRun]) -> list[Claim]:
    """Figure 8: let the bees drive a simulated robot, in place of the paper's Khepera."""
    groups = [run.bees for run in runs]
    tasks: dict[str, Mapping[str, object]] = {
        "robot-learning": {"name": "bee-robot", **_BLUE_FIRST},
        "robot-risk": {"name": "bee-robot", "world": "equal-mean"},
    }
    assays = {}
    for name, task in tasks.items():
        assays[name] = run_assay(context, name, groups, task, lifetimes=_ROBOT_LIFETIMES)
    example = _run_example(context, "robot-example", runs, {"name": "bee-robot"})

    context.save_table("robot-curves", curves_table(assays))
    context.save_table("robot", summaries_table(assays))
    context.save_figure("figure-8-robot", figures.weights_figure(example, "Simulated robot"))
    return robot_claims(assays)


def robot_claims(assays: Mapping[str, Assay]) -> list[Claim]:
    """Judge whether the robot learns, and whether it avoids risk."""

    def prefers_kind_a(name: str, behaviour: str, flower: str) -> Claim:
        return judge(
            name,
            f"A real robot with an evolved bee's brain {behaviour} (section 3.5, Figure 8)",
            f"Share of a simulated robot's 100 visits that go to the {flower}",
            mean_estimate(assays[name].column("kind_a_share")),
            clearly_above(0.5),
        )

    return [
        prefers_kind_a("robot-learning", "learns quickly", "better flower of the uncertain world"),
        prefers_kind_a("robot-risk", "is risk averse", "constant flower at equal means"),
    ]


def _run_example(
    context: ReproductionContext, name: str, runs: Sequence[EvolvedRun], task: Mapping[str, object]
) -> Assay:
    """Run one typical bee for a figure.

    It has the median genes of the fittest run in which those give the paper's network, or else of
    the fittest run of all.
    """
    # The lower median is some bee's own gene, so Boolean genes stay 0 or 1.
    medians = []
    for run in sorted(runs, key=lambda run: run.final_fitness):
        medians.append(np.quantile(run.bees, 0.5, axis=0, method="lower"))
    with_paper_network = [bee for bee in medians if describe_bee(bee)["four_synapse_network"]]
    candidates = with_paper_network or medians

    # One group of one bee, or no group if no run has succeeded.
    groups = [bee[np.newaxis] for bee in candidates[-1:]]
    short_task = {**task, "trials": _EXAMPLE_TRIALS}
    return run_assay(context, name, groups, short_task, lifetimes=_EXAMPLE_LIFETIMES)
