"""Sections 3.2, 3.4 and 3.5: learning, exploration, probability matching and the robot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import at_most, clearly_above, judge, near
from evoplastic.common.tables import from_rows
from evoplastic.models.bees.learners.phenotype import describe_bee
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.niv_2002 import figures
from evoplastic.models.bees.niv_2002.lineages import Lineage, Probe, curves_table, probe

_BLUE_FIRST = {"world": "uncertain", "switch": "middle", "shuffle_colours": False}
# The differential rules of Figure 5, with the learning rate that section 3.3 gives as typical.
_RULES = {
    "exploiter": {"A": -0.82, "B": 0.15, "C": 0.24, "D": -0.04},
    "explorer": {"A": -0.92, "B": 0.39, "C": 0.16, "D": 0.25},
}
_TYPICAL_RATE = 0.8
# Each world, with its probabilities and the share that perfect matching gives the better flower.
_MATCHING = {
    "probability-matching": ("0.8 and 0.4", 2 / 3),
    "probability-matching-steep": ("0.8 and 0.2", 4 / 5),
}


def learning(context: ReproductionContext, learners: Sequence[Lineage]) -> list[Claim]:
    """Figures 4 and 5, and the evolved rules beside the hand-designed one."""
    groups = [run.bees for run in learners]
    tests = {"evolved": probe(context, "evolved", groups, _BLUE_FIRST)}
    for name, rule in _RULES.items():
        clamp = {f"differential.{term}": value for term, value in rule.items()}
        tests[name] = probe(context, name, groups, _BLUE_FIRST, clamp | {"eta": _TYPICAL_RATE})
    designed = [PredictiveHebbian().genome()[np.newaxis]]
    tests["hand-designed"] = probe(context, "hand-designed", designed, _BLUE_FIRST, lifetimes=2000)
    context.save_table("learning-curves", curves_table(tests))
    _save_summaries(context, "learning", tests)
    example = _example(context, "example", learners, {**_BLUE_FIRST, "trials": 20})
    context.save_figure(
        "figure-4-weights", figures.weights(example, "A bee with one run's median genes")
    )
    context.save_figure("figure-5-exploration", figures.preferences({n: tests[n] for n in _RULES}))
    return learning_claims(tests["evolved"], tests["exploiter"], tests["explorer"])


def learning_claims(evolved: Probe, exploiter: Probe, explorer: Probe) -> list[Claim]:
    """Whether weights predict nectar, and whether the rule decides how much a bee explores."""
    errors = abs(evolved.column("weight_a") - 0.7) + abs(evolved.column("weight_b") - 0.2)
    return [
        judge(
            "weights-track-reward",
            "The differential weights roughly follow the expected rewards (Figure 4)",
            "Distance of the two colours' mean weights from 0.7 and 0.2, leaving out ten trials "
            "after birth and after the switch, over successful runs",
            mean_estimate(errors / 2),
            at_most(0.2),
            note="Choice rests on the difference of the two weights, so evolution is free to shift"
            " both; see learning.csv.",
        ),
        judge(
            "weights-track-difference",
            "The better flower's colour has the larger weight, also after the switch (Figure 4)",
            "Mean weight of the better colour less that of the other, in the same trials",
            mean_estimate(evolved.column("weight_a") - evolved.column("weight_b")),
            near(0.5, 0.2),
        ),
        judge(
            "exploration",
            "One evolved rule exploits the better flower, and another explores (Figure 5)",
            "Share of visits to the better flower with Figure 5's exploiting rule, less that with "
            "its exploring rule, both put into the bees of those runs",
            mean_estimate(exploiter.column("kind_a_share") - explorer.column("kind_a_share")),
            clearly_above(0),
        ),
    ]


def matching(context: ReproductionContext, learners: Sequence[Lineage]) -> list[Claim]:
    """Figure 7."""
    groups = [run.bees for run in learners]
    tests = {world: probe(context, world, groups, {"world": world}) for world in _MATCHING}
    context.save_table("matching-curves", curves_table(tests))
    titled = {f"Reward probabilities {_MATCHING[world][0]}": tests[world] for world in tests}
    levels = [level for _, level in _MATCHING.values()]
    context.save_figure("figure-7-matching", figures.preferences(titled, levels))
    return [claim for world in tests for claim in matching_claims(world, tests[world])]


def matching_claims(world: str, tested: Probe) -> list[Claim]:
    """Whether the preference is below perfect matching, and near it."""
    probabilities, perfect = _MATCHING[world]
    share, ending = mean_estimate(tested.column("kind_a_share")), world.partition("matching")[2]
    measure = "Share of visits to the better flower, over successful runs"
    return [
        judge(
            f"undermatching{ending}",
            f"With reward probabilities {probabilities}, bees undermatch (Figure 7)",
            *(measure, share, clearly_above(0.5, below=perfect)),
        ),
        judge(
            f"near-matching{ending}",
            f"With reward probabilities {probabilities}, bees come close to matching (Figure 7)",
            *(measure, share, near(perfect, 0.1)),
            note="The share includes the trials after birth and after the switch, in which the "
            "bees are still learning; see figure-7-matching.png.",
        ),
    ]


def robot(context: ReproductionContext, learners: Sequence[Lineage]) -> list[Claim]:
    """Figure 8, with a simulated robot in place of the Khepera."""
    groups, arena = [run.bees for run in learners], {"name": "bee-robot"}
    worlds: dict[str, dict[str, Any]] = {
        "robot-learning": _BLUE_FIRST,
        "robot-risk": {"world": "equal-mean"},
    }
    tests = {
        n: probe(context, n, groups, arena | world, lifetimes=80) for n, world in worlds.items()
    }
    example = _example(context, "robot-example", learners, {**arena, "trials": 20})
    context.save_table("robot-curves", curves_table(tests))
    _save_summaries(context, "robot", tests)
    context.save_figure("figure-8-robot", figures.weights(example, "Simulated robot"))
    return robot_claims(tests)


def robot_claims(tests: Mapping[str, Probe]) -> list[Claim]:
    """Whether the robot learns, and shuns risk."""
    statements = {
        "robot-learning": ("learns quickly", "better flower of the uncertain world"),
        "robot-risk": ("is risk averse", "constant flower at equal means"),
    }
    return [
        judge(
            name,
            f"A real robot with an evolved bee's brain {behaviour} (section 3.5, Figure 8)",
            f"Share of a simulated robot's 100 visits that go to the {flower}",
            mean_estimate(tests[name].column("kind_a_share")),
            clearly_above(0.5),
        )
        for name, (behaviour, flower) in statements.items()
    ]


def _example(
    context: ReproductionContext, name: str, learners: Sequence[Lineage], task: dict[str, Any]
) -> Probe:
    """For a figure: the median genes of the fittest run that has the paper's network."""
    ordered = sorted(learners, key=lambda run: run.final_fitness)
    medians = [np.quantile(run.bees, [0.5], axis=0, method="lower") for run in ordered]
    papers = [bee for bee in medians if describe_bee(bee[0])["four_synapse_network"]]
    return probe(context, name, (papers or medians)[-1:], task, lifetimes=5)


def _save_summaries(context: ReproductionContext, name: str, tests: dict[str, Probe]) -> None:
    rows = [
        {"test": test, "run": run, **{key: value[0] for key, value in result["summary"].items()}}
        for test, tested in tests.items()
        for run, result in enumerate(tested.results)
    ]
    context.save_table(name, from_rows(rows))
