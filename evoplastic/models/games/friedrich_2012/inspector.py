"""Figures 3 and 4: the inspector game's equilibrium, and steps in its cost."""

from collections.abc import Mapping

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext
from evoplastic.analysis.grouping import by_condition, groups, means_by_key
from evoplastic.analysis.intervals import mean_estimate, share_estimate
from evoplastic.claims.rules import at_least, at_most, judge, near
from evoplastic.common.tables import Array, Table, Tables, select_rows
from evoplastic.models.games.friedrich_2012.inspector_figures import (
    cost_steps_figure,
    long_blocks_figure,
)
from evoplastic.models.games.friedrich_2012.self_play import (
    LONG_BLOCK,
    PRL,
    RE3,
    WINDOW,
    simulate_self_play,
)
from evoplastic.models.games.inspector.rules import NASH_INSPECTION

COSTS = (0.3, 0.5, 0.7, 0.9)
EXAMPLE_COST = 0.7
"""The cost at which the paper shows rates over time (Figure 3E)."""

# How far from the equilibrium's rates the mean rates of a long block may lie.
SHIRK_TOLERANCE = 0.07
INSPECT_TOLERANCE = 0.1

SINGLE_NEURON_RATES = (0.1, 0.4, 1.6, 6.4, 25.6)
"""The learning rates among which a single neuron's best is sought."""

RIVALS = {
    "td": "Two TD learners miss the mixed equilibrium (Figure 3D)",
    "pcov": "Only a small share of covariance learners reach it (Figure 4C and D)",
    "re1": "Two RE1 learners miss it, as their inspection rate leaves one half",
    "re3": "Two RE3 learners miss it (Figure 4E)",
}
"""What the paper says of each learner that it compares with pRL."""

# The paper's low-pass filter keeps 0.98 of its value in each trial. Ours steps once a window.
_SMOOTHING_RATE = 1 - 0.98**WINDOW
_MIN_CIRCUITS = 2

# In Figure 3A the cost is 0.5 in block 0, steps up to 0.9 in block 1, and down to 0.3 in block 2.
# Shirking follows a step if it has gone half way by the end of the block.
_FIRST_COST = 0.5
_STEP_UP_BLOCK = 1
_STEP_DOWN_BLOCK = 2
_HALF_OF_STEP_UP = 0.2
_MIDDLE_OF_STEP_DOWN = 0.6
_LATE_TRIALS = 50

# A strategy is pure if its shirk rate is this close to 0 or 1.
_PURITY_TOLERANCE = 0.01


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Simulate blocks of 5,000 trials at one cost, and short blocks with steps in the cost."""
    long_blocks = {name: _simulate_long_blocks(context, name) for name in ("prl", *RIVALS)}

    runs = 4 if context.quick else 40
    population = _simulate_cost_steps(context, runs)
    single_neurons = _simulate_single_neurons(context, runs)

    examples = {name: _at_example_cost(tables["strategy"]) for name, tables in long_blocks.items()}
    best_rate = max(single_neurons, key=lambda name: _rise_in_shirking(single_neurons[name]).value)

    figure_3a = cost_steps_figure(population, single_neurons[best_rate], best_rate)
    context.save_figure("figure-3a", figure_3a)
    context.save_figure("figures-3-and-4", long_blocks_figure(long_blocks, examples))

    claims = equilibrium_claims(long_blocks["prl"]["blocks"])
    oscillation = "Their rates oscillate around it, countering each other (Figure 3E and F)"
    claims.append(oscillation_claim("prl-oscillates", oscillation, examples["prl"]))
    claims += step_claims(population, single_neurons)
    for name, statement in RIVALS.items():
        claims.append(rival_claim(name, statement, long_blocks[name]["blocks"]))
    claims.append(pure_strategy_claim(long_blocks["re3"]["strategy"]))
    return claims


def _simulate_long_blocks(context: ReproductionContext, learner: str) -> Tables:
    # A spiking population takes far longer than its rivals, so it gets fewer runs.
    if learner == "prl":
        costs = (EXAMPLE_COST,) if context.quick else COSTS
        runs = 1 if context.quick else 10
        return simulate_self_play(context, "prl", PRL, costs, LONG_BLOCK, runs)

    runs = 2 if context.quick else 25
    if learner == "re3":
        return simulate_self_play(context, "re3-pure", RE3, COSTS, LONG_BLOCK, runs)
    return simulate_self_play(context, learner, {"name": learner}, COSTS, LONG_BLOCK, runs)


def _simulate_cost_steps(context: ReproductionContext, runs: int) -> Table:
    """Let two populations play the blocks of Figure 3A, and return their table `strategy`."""
    overrides = {
        "runs": runs,
        "controller.learning_rate": PRL["learning_rate"],
        "task.opponent_options.learning_rate": PRL["learning_rate"],
    }
    tables = context.simulate("inspector-blocks", "inspector-blocks", overrides)

    context.save_table("inspector-blocks", tables["strategy"])
    return tables["strategy"]


def _simulate_single_neurons(context: ReproductionContext, runs: int) -> dict[str, Table]:
    """Let two single neurons play the blocks of Figure 3A. Return `strategy` by learning rate."""
    conditions = {}
    for rate in SINGLE_NEURON_RATES:
        conditions[f"η = {rate}"] = {
            "controller": {"neurons": 1, "learning_rate": rate},
            "task.opponent_options": {"neurons": 1, "learning_rate": rate},
        }

    experiment = {
        "runs": runs,
        "task": {"name": "inspector", "opponent": "prl", "window": 10},
        "conditions": conditions,
    }
    tables = context.simulate("inspector-single", experiment)

    context.save_table("inspector-single", tables["strategy"])
    return {name: condition["strategy"] for name, condition in by_condition(tables).items()}


def _at_example_cost(strategy: Table) -> Table:
    return select_rows(strategy, strategy["cost"] == EXAMPLE_COST)


def equilibrium_claims(blocks: Table) -> list[Claim]:
    """Test Figure 3D: over a long block, pRL's mean rates are those of the equilibrium."""
    return [
        _rate_claim(blocks, "shirk", "the cost", SHIRK_TOLERANCE),
        _rate_claim(blocks, "inspect", "one half", INSPECT_TOLERANCE),
    ]


def _rate_claim(blocks: Table, rate: str, target: str, tolerance: float) -> Claim:
    return judge(
        f"prl-{rate}",
        paper=f"Over 5,000 trials of pRL against pRL, the {rate} rate is near {target} (Figure 3D)",
        measure=f"The mean rate minus {target}, at the worst cost",
        measured=errors_by_cost(blocks, rate),
        rule=near(0, tolerance),
        calibrated=True,
    )


def errors_by_cost(blocks: Table, rate: str) -> list[Estimate]:
    """For each cost, estimate how far the rate `shirk` or `inspect` lies above the equilibrium."""
    equilibrium = blocks["cost"] if rate == "shirk" else NASH_INSPECTION
    errors = blocks[rate] - equilibrium
    return [mean_estimate(errors[blocks["cost"] == cost]) for cost in np.unique(blocks["cost"])]


def oscillation_claim(name: str, paper: str, strategy: Table) -> Claim:
    """Test that the two rates circle the equilibrium, as in Figures 3E and 3F."""
    circuits = [count_circuits(run) for _, run in groups(strategy, "repetition")]
    return judge(
        name,
        paper=paper,
        measure=(
            f"Net circuits of the smoothed rates around the equilibrium at cost {EXAMPLE_COST}, "
            "counted with inspection following shirking, so that noise gives 0"
        ),
        measured=mean_estimate(circuits),
        rule=at_least(_MIN_CIRCUITS),
        calibrated=True,
    )


def count_circuits(run: Table) -> float:
    """Return how often one run's smoothed rates go around the equilibrium, anticlockwise."""
    # A pair of rates is a point in the complex plane, with shirking along the real axis.
    points = run["shirk"] + 1j * run["inspect"]
    equilibrium = run["cost"] + 1j * NASH_INSPECTION

    # As in the paper, the filter starts from random choice.
    smoothed = 0.5 + 0.5j
    path = []
    for point in points:
        smoothed += _SMOOTHING_RATE * (point - smoothed)
        path.append(smoothed)

    angles = np.unwrap(np.angle(np.array(path) - equilibrium))
    return float(angles[-1] - angles[0]) / (2 * np.pi)


def step_claims(population: Table, single_neurons: Mapping[str, Table]) -> list[Claim]:
    """Test Figure 3A, in which the cost steps from 0.5 to 0.9 and then to 0.3."""
    when = f"in the last {_LATE_TRIALS} trials of that block"

    step_up = judge(
        "cost-step-up",
        paper="Within 150 trials, shirking follows a step of the cost to 0.9 (Figure 3A)",
        measure=f"The shirk rate {when}, less {_FIRST_COST}. Half way is {_HALF_OF_STEP_UP}",
        measured=_rise_in_shirking(population),
        rule=at_least(_HALF_OF_STEP_UP),
        calibrated=True,
    )

    follows_down = _late_shirk_rates(population, _STEP_DOWN_BLOCK) <= _MIDDLE_OF_STEP_DOWN
    step_down = judge(
        "cost-step-down",
        paper="In Figure 3A, which looks like one run, it also follows the next step, to 0.3",
        measure=(
            f"Share of runs that go half way, to {_MIDDLE_OF_STEP_DOWN}, {when}. "
            "One example must not be a rare one"
        ),
        measured=_share_of_runs(follows_down),
        rule=at_least(0.05),
        calibrated=True,
        note=(
            "The employer has nearly stopped inspecting, where its gradient is small, and "
            "must inspect more than half of the time before the employee turns."
        ),
    )

    too_slow = judge(
        "single-neuron",
        paper="A single neuron is too slow to follow, even at its best learning rate",
        measure=f"As cost-step-up, at the best of {len(single_neurons)} learning rates",
        measured=[_rise_in_shirking(strategy) for strategy in single_neurons.values()],
        rule=at_most(_HALF_OF_STEP_UP),
        calibrated=True,
    )
    return [step_up, step_down, too_slow]


def _late_shirk_rates(strategy: Table, block: int) -> Array:
    """Return each run's shirk rate in the last trials of a block."""
    windows = select_rows(strategy, strategy["block"] == block)
    is_late = windows["trial"] > windows["trial"].max() - _LATE_TRIALS
    late_windows = select_rows(windows, is_late)

    _, rates = means_by_key(late_windows["repetition"], late_windows["shirk"])
    return rates


def _rise_in_shirking(strategy: Table) -> Estimate:
    """Estimate how far shirking has risen above the first cost, after the step up."""
    return mean_estimate(_late_shirk_rates(strategy, _STEP_UP_BLOCK) - _FIRST_COST)


def rival_claim(name: str, paper: str, blocks: Table) -> Claim:
    """Test that most runs of a rival miss the tolerances which pRL's mean rates must meet."""
    shirks_as_nash = abs(blocks["shirk"] - blocks["cost"]) <= SHIRK_TOLERANCE
    inspects_as_nash = abs(blocks["inspect"] - NASH_INSPECTION) <= INSPECT_TOLERANCE
    return judge(
        f"{name}-misses",
        paper=paper,
        measure=(
            f"Share of runs of 5,000 trials that shirk within {SHIRK_TOLERANCE} of the cost and "
            f"inspect within {INSPECT_TOLERANCE} of one half"
        ),
        measured=_share_of_runs(shirks_as_nash & inspects_as_nash),
        rule=at_most(0.5),
        calibrated=True,
    )


def pure_strategy_claim(strategy: Table) -> Claim:
    """Test Figure 4E: by the end of a long block, RE3 always shirks or always works."""
    is_in_last_tenth = strategy["trial"] > 0.9 * strategy["trial"].max()
    last_tenth = select_rows(strategy, is_in_last_tenth)

    runs = groups(last_tenth, "cost", "repetition")
    shirk_rates = np.array([run["shirk"].mean() for _, run in runs])
    is_pure = np.minimum(shirk_rates, 1 - shirk_rates) <= _PURITY_TOLERANCE

    return judge(
        "re3-pure-strategy",
        paper="After 5,000 trials, RE3 has converged to a pure strategy (Figure 4E)",
        measure=(
            f"Share of runs whose last tenth has a shirk rate within {_PURITY_TOLERANCE} of 0 or 1"
        ),
        measured=_share_of_runs(is_pure),
        rule=at_least(0.9),
        calibrated=True,
        note="The paper omits RE3's parameters, so these are ours.",
    )


def _share_of_runs(holds: Array) -> Estimate:
    """Estimate the share of runs for which something holds, from a Boolean for each."""
    return share_estimate(int(np.count_nonzero(holds)), len(holds))
