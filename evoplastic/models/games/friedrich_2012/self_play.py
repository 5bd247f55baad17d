"""The inspector game between two learners of one kind."""

from collections.abc import Mapping, Sequence

from evoplastic import ReproductionContext
from evoplastic.common.tables import Tables

# The paper's two lengths of a block, in trials.
SHORT_BLOCK = 150
LONG_BLOCK = 5000

WINDOW = 20
"""Trials in each row of the recorded strategy."""

PRL: Mapping[str, object] = {"name": "prl", "learning_rate": 0.8}
"""The learning rate is the printed η of 400, divided by the stimulus's 500 ms."""
RE3: Mapping[str, object] = {"name": "re3", "generalization": 0.0, "forgetting": 0.1}
"""The paper omits these. With generalization, RE3 could not end in a pure strategy as it does."""


def simulate_self_play(
    context: ReproductionContext,
    name: str,
    player: Mapping[str, object],
    costs: Sequence[float],
    trials: int,
    runs: int,
) -> Tables:
    """Let two new players play one block, for each cost and run. Save the blocks' means.

    Args:
        context: Runs the simulation.
        name: Names the subfolder and the saved table, after `inspector-`.
        player: The settings of both players, as under `[controller]`.
        costs: The costs of inspection. Each is a condition.
        trials: The length of the block.
        runs: The number of lifetimes at each cost.
    """
    options = dict(player)
    opponent = options.pop("name")

    experiment = {
        "runs": runs,
        "task": {
            "name": "inspector",
            "trials": trials,
            "window": WINDOW,
            "opponent": opponent,
            "opponent_options": options,
        },
        "controller": dict(player),
        "conditions": {f"cost={cost}": {"task.costs": [cost]} for cost in costs},
    }
    tables = context.simulate(f"inspector-{name}", experiment)

    context.save_table(f"inspector-{name}", tables["blocks"])
    return tables
