"""Figures 3 and 4: the inspector game's equilibrium, and steps in its cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.grouping import by_condition, groups, means
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.claims.rules import at_least, at_most, judge, near
from evoplastic.common.tables import Array, Table, Tables, select_rows
from evoplastic.models.games.friedrich_2012.inspector_figures import blocks_figure, long_figure
from evoplastic.models.games.friedrich_2012.self_play import LONG, PRL, RE3, WINDOW, self_play
from evoplastic.models.games.inspector.rules import NASH_INSPECTION

COSTS, EXAMPLE_COST = (0.3, 0.5, 0.7, 0.9), 0.7
SHIRK_TOLERANCE, INSPECT_TOLERANCE = 0.07, 0.1
CALIBRATED = {
    f"{player}.learning_rate": PRL["learning_rate"]
    for player in ("controller", "task.opponent_options")
}
SINGLE_NEURON_RATES = (0.1, 0.4, 1.6, 6.4, 25.6)
RIVALS = {
    "td": "Two TD learners miss the mixed equilibrium (Figure 3D)",
    "pcov": "Only a small share of covariance learners reach it (Figure 4C and D)",
    "re1": "Two RE1 learners miss it, as their inspection rate leaves one half",
    "re3": "Two RE3 learners miss it (Figure 4E)",
}

_SMOOTHING = 1 - 0.98**WINDOW  # The paper's low-pass filter, for windows instead of trials.
_LATE_TRIALS = 50


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Blocks of 5,000 trials at one cost, then three short blocks with steps in the cost."""
    long = {name: _long_blocks(context, name) for name in ("prl", *RIVALS)}
    runs = 4 if context.quick else 40
    steps = context.simulate("inspector-blocks", "inspector-blocks", {"runs": runs, **CALIBRATED})
    population = steps["strategy"]
    alone = context.simulate("inspector-single", _single_neurons(runs))
    singles = {name: tables["strategy"] for name, tables in by_condition(alone).items()}
    best = max(singles, key=lambda name: _rise(singles[name]).value)
    context.save_table("inspector-blocks", population)
    context.save_table("inspector-single", alone["strategy"])
    examples = {name: _example(tables["strategy"]) for name, tables in long.items()}
    context.save_figure("figure-3a", blocks_figure(population, singles[best], best))
    context.save_figure("figures-3-and-4", long_figure(long, examples))
    return [
        *equilibrium_claims(long["prl"]["blocks"]),
        oscillation_claim(
            "prl-oscillates",
            "Their rates oscillate around it, countering each other (Figure 3E and F)",
            examples["prl"],
        ),
        *step_claims(population, singles),
        *(rival_claim(name, RIVALS[name], long[name]["blocks"]) for name in RIVALS),
        pure_strategy_claim(long["re3"]["strategy"]),
    ]


def equilibrium_claims(blocks: Table) -> list[Claim]:
    """Figure 3D."""
    return [
        judge(
            f"prl-{name}",
            f"Over 5,000 trials of pRL against pRL, the {name} rate is near {target} (Figure 3D)",
            f"The mean rate minus {target}, at the worst cost",
            errors_by_cost(blocks, name),
            near(0, tolerance),
            calibrated=True,
        )
        for name, target, tolerance in (
            ("shirk", "the cost", SHIRK_TOLERANCE),
            ("inspect", "one half", INSPECT_TOLERANCE),
        )
    ]


def errors_by_cost(blocks: Table, rate: str) -> list[Estimate]:
    """For each cost, how far `shirk` or `inspect` lies above the equilibrium's rate."""
    errors = blocks[rate] - (blocks["cost"] if rate == "shirk" else NASH_INSPECTION)
    return [mean_estimate(errors[blocks["cost"] == cost]) for cost in np.unique(blocks["cost"])]


def oscillation_claim(name: str, paper: str, strategy: Table) -> Claim:
    """Figures 3E and 3F."""
    return judge(
        name,
        paper,
        f"Net circuits of the smoothed rates around the equilibrium at cost {EXAMPLE_COST}, "
        "counted with inspection following shirking, so that noise gives 0",
        mean_estimate([circuits(run) for _, run in groups(strategy, "repetition")]),
        at_least(2),
        calibrated=True,
    )


def circuits(run: Table) -> float:
    """How often one run's smoothed rates go around the equilibrium, anticlockwise."""
    point, path = 0.5 + 0.5j, []
    for rates in run["shirk"] + 1j * run["inspect"]:
        point += _SMOOTHING * (rates - point)
        path.append(point)
    angles = np.unwrap(np.angle(np.array(path) - (run["cost"] + 1j * NASH_INSPECTION)))
    return float(angles[-1] - angles[0]) / (2 * np.pi)


def step_claims(population: Table, singles: Mapping[str, Table]) -> list[Claim]:
    """Figure 3A, where the cost steps from 0.5 to 0.9 and then to 0.3."""
    rise, late = _rise(population), f"in the last {_LATE_TRIALS} trials of that block"
    follows = _late_shirking(population, 2) <= 0.6
    return [
        judge(
            "cost-step-up",
            "Within 150 trials, shirking follows a step of the cost to 0.9 (Figure 3A)",
            f"The shirk rate {late}, less 0.5. Half way is 0.2",
            rise,
            at_least(0.2),
            calibrated=True,
        ),
        judge(
            "cost-step-down",
            "In Figure 3A, which looks like one run, it also follows the next step, to 0.3",
            f"Share of runs that go half way, to 0.6, {late}. One example must not be a rare one",
            share_estimate(int(follows.sum()), len(follows)),
            at_least(0.05),
            calibrated=True,
            note="The employer has nearly stopped inspecting, where its gradient is small, and "
            "must inspect more than half of the time before the employee turns.",
        ),
        judge(
            "single-neuron",
            "A single neuron is too slow to follow, even at its best learning rate",
            f"As cost-step-up, at the best of {len(singles)} learning rates",
            list(map(_rise, singles.values())),
            at_most(0.2),
            calibrated=True,
        ),
    ]


def rival_claim(name: str, paper: str, blocks: Table) -> Claim:
    """That a rival usually fails the test which pRL's mean rates pass."""
    reached = (abs(blocks["shirk"] - blocks["cost"]) <= SHIRK_TOLERANCE) & (
        abs(blocks["inspect"] - NASH_INSPECTION) <= INSPECT_TOLERANCE
    )
    return judge(
        f"{name}-misses",
        paper,
        f"Share of runs of 5,000 trials that shirk within {SHIRK_TOLERANCE} of the cost and "
        f"inspect within {INSPECT_TOLERANCE} of one half",
        share_estimate(int(reached.sum()), len(reached)),
        at_most(0.5),
        calibrated=True,
    )


def pure_strategy_claim(strategy: Table) -> Claim:
    """Figure 4E."""
    late = select_rows(strategy, strategy["trial"] > 0.9 * strategy["trial"].max())
    rates = [run["shirk"].mean() for _, run in groups(late, "cost", "repetition")]
    return judge(
        "re3-pure-strategy",
        "After 5,000 trials, RE3 has converged to a pure strategy (Figure 4E)",
        "Share of runs whose last tenth has a shirk rate within 0.01 of 0 or 1",
        share_estimate(sum(min(rate, 1 - rate) <= 0.01 for rate in rates), len(rates)),
        at_least(0.9),
        calibrated=True,
        note="The paper omits RE3's parameters, so these are ours.",
    )


def _long_blocks(context: ReproductionContext, learner: str) -> Tables:
    if learner == "prl":
        costs = (EXAMPLE_COST,) if context.quick else COSTS
        return self_play(context, "prl", PRL, costs, LONG, 1 if context.quick else 10)
    name, player = ("re3-pure", RE3) if learner == "re3" else (learner, {"name": learner})
    return self_play(context, name, player, COSTS, LONG, 2 if context.quick else 25)


def _single_neurons(runs: int) -> dict[str, Any]:
    return {
        "runs": runs,
        "task": {"name": "inspector", "opponent": "prl", "window": 10},
        "conditions": {
            f"η = {rate}": {
                key: {"neurons": 1, "learning_rate": rate}
                for key in ("controller", "task.opponent_options")
            }
            for rate in SINGLE_NEURON_RATES
        },
    }


def _example(strategy: Table) -> Table:
    return select_rows(strategy, strategy["cost"] == EXAMPLE_COST)


def _late_shirking(strategy: Table, block: int) -> Array:
    """Each run's shirk rate at the end of a block."""
    rows = select_rows(strategy, strategy["block"] == block)
    late = select_rows(rows, rows["trial"] > rows["trial"].max() - _LATE_TRIALS)
    return means(late["repetition"], late["shirk"])[1]


def _rise(strategy: Table) -> Estimate:
    return mean_estimate(_late_shirking(strategy, 1) - 0.5)
