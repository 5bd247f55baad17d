"""Figures 3 and 4: the inspector game, with each learner playing against its own kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.grouping import by_condition, groups, means
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.common.tables import Array, Table, Tables, select_rows

from ..inspector.rules import NASH_INSPECTION
from .inspector_figures import blocks_figure, long_figure

COSTS, EXAMPLE_COST = (0.3, 0.5, 0.7, 0.9), 0.7
SHIRK_TOLERANCE, INSPECT_TOLERANCE = 0.07, 0.1
CALIBRATED = {"controller.learning_rate": 0.8, "task.opponent_options.learning_rate": 0.8}
"""pRL's learning rate in this game: the printed η of 400, over the stimulus's 500 ms."""
SINGLE_NEURON_RATES = (0.1, 0.4, 1.6, 6.4, 25.6)
RIVALS = {
    "td": "Two TD learners miss the mixed equilibrium (Figure 3D).",
    "pcov": "Only a small share of covariance learners reach it (Figure 4C and D).",
    "re1": "Two RE1 learners miss it, as their inspection rate leaves one half.",
    "re3": "Two RE3 learners miss it (Figure 4E).",
}

_WINDOW = 20
_SMOOTHING = 1 - 0.98**_WINDOW  # The paper's low-pass filter, for windows instead of trials.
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
    for name, tables in long.items():
        context.save_table(f"inspector-{name}", tables["blocks"])
    context.save_table("inspector-blocks", population)
    context.save_table("inspector-single", alone["strategy"])
    examples = {name: _example(tables["strategy"]) for name, tables in long.items()}
    context.save_figure("figure-3a", blocks_figure(population, singles[best], best))
    context.save_figure("figures-3-and-4", long_figure(long, examples))
    return [
        *equilibrium_claims(long["prl"]["blocks"]),
        oscillation_claim(examples["prl"]),
        *step_claims(population, singles),
        *(rival_claim(name, long[name]["blocks"]) for name in RIVALS),
    ]


def equilibrium_claims(blocks: Table) -> list[Claim]:
    """Figure 3D."""
    claims = []
    for name, errors, target, tolerance in (
        ("shirk", blocks["shirk"] - blocks["cost"], "the cost", SHIRK_TOLERANCE),
        ("inspect", blocks["inspect"] - NASH_INSPECTION, "one half", INSPECT_TOLERANCE),
    ):
        costs = np.unique(blocks["cost"]).tolist()
        by_cost = {cost: mean_estimate(errors[blocks["cost"] == cost]) for cost in costs}
        worst = max(by_cost.values(), key=lambda error: abs(error.value))
        claim = Claim(
            f"prl-{name}",
            f"Over 5,000 trials of pRL against pRL, the {name} rate is near {target} (Figure 3D).",
            f"The mean rate minus {target}, at the worst cost. Passes within ±{tolerance}.",
            worst,
            abs(worst.value) <= tolerance,
            calibrated=True,
            note="By cost: "
            + ", ".join(f"{e.value:+.3f} at {c}" for c, e in by_cost.items())
            + ".",
        )
        claims.append(claim)
    return claims


def oscillation_claim(strategy: Table) -> Claim:
    """Figures 3E and 3F."""
    turns = mean_estimate([circuits(run) for _, run in groups(strategy, "repetition")])
    return Claim(
        "prl-oscillates",
        "Their rates oscillate around the equilibrium, countering each other (Figure 3E and F).",
        f"Net circuits of the smoothed rates around it at cost {EXAMPLE_COST}, counted with "
        "inspection following shirking, so that noise gives 0. Passes at 2 or more.",
        turns,
        turns.value >= 2,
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
    rise, last = _rise(population), mean_estimate(_late_shirking(population, 2))
    alone = max(map(_rise, singles.values()), key=lambda estimate: estimate.value)
    late = f"in the last {_LATE_TRIALS} trials"
    return [
        Claim(
            "cost-step-up",
            "Within 150 trials, shirking follows a step of the cost to 0.9 (Figure 3A).",
            f"The shirk rate {late} of that block, less 0.5. Passes at 0.2, which is half way.",
            rise,
            rise.value >= 0.2,
            calibrated=True,
        ),
        Claim(
            "cost-step-down",
            "Within 150 trials, shirking follows the next step, to 0.3 (Figure 3A).",
            f"The shirk rate {late} of that block. Passes at 0.6 or less, which is half way.",
            last,
            last.value <= 0.6,
            note="The employer has nearly stopped inspecting, where its gradient is small, and "
            "must inspect more than half of the time before the employee turns.",
        ),
        Claim(
            "single-neuron",
            "A single neuron is too slow to follow, even at its best learning rate.",
            f"As cost-step-up, at the best of {len(singles)} learning rates. "
            "Passes below half of the population's value.",
            alone,
            alone.value < rise.value / 2,
        ),
    ]


def rival_claim(name: str, blocks: Table) -> Claim:
    """That a rival usually fails the test which pRL's mean rates pass."""
    near = (abs(blocks["shirk"] - blocks["cost"]) <= SHIRK_TOLERANCE) & (
        abs(blocks["inspect"] - NASH_INSPECTION) <= INSPECT_TOLERANCE
    )
    share = share_estimate(int(near.sum()), len(near))
    return Claim(
        f"{name}-misses",
        RIVALS[name],
        f"The share of runs of 5,000 trials that shirk within {SHIRK_TOLERANCE} of the cost and "
        f"inspect within {INSPECT_TOLERANCE} of one half. Passes below 0.5.",
        share,
        share.value < 0.5,
        note="The paper omits its parameters, so these are ours." if name.startswith("re") else "",
    )


def _long_blocks(context: ReproductionContext, learner: str) -> Tables:
    spiking = learner == "prl"
    costs = (EXAMPLE_COST,) if spiking and context.quick else COSTS
    experiment = {
        "runs": (1 if spiking else 2) if context.quick else (10 if spiking else 25),
        "task": {"name": "inspector", "opponent": learner, "trials": 5000, "window": _WINDOW},
        "controller": {"name": learner},
        "conditions": {f"cost={cost}": {"task.costs": [cost]} for cost in costs},
    }
    return context.simulate(f"inspector-{learner}", experiment, CALIBRATED if spiking else None)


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
