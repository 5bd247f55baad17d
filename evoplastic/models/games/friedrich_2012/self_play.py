"""The inspector game between two learners of one kind."""

from collections.abc import Mapping, Sequence
from typing import Any

from evoplastic import ReproductionContext
from evoplastic.common.tables import Tables

SHORT, LONG, WINDOW = 150, 5000, 20
PRL: Mapping[str, Any] = {"name": "prl", "learning_rate": 0.8}
"""The learning rate is the printed η of 400, over the stimulus's 500 ms."""
RE3: Mapping[str, Any] = {"name": "re3", "generalization": 0.0, "forgetting": 0.1}
"""The paper omits these. With generalization, RE3 could not end in a pure strategy as it does."""


def self_play(
    context: ReproductionContext,
    name: str,
    player: Mapping[str, Any],
    costs: Sequence[float],
    trials: int,
    runs: int,
) -> Tables:
    """One block from birth for each cost and run. Saves the blocks' means."""
    options = {key: value for key, value in player.items() if key != "name"}
    opponent = {"opponent": player["name"], "opponent_options": options}
    experiment = {
        "runs": runs,
        "task": {"name": "inspector", "trials": trials, "window": WINDOW, **opponent},
        "controller": dict(player),
        "conditions": {f"cost={cost}": {"task.costs": [cost]} for cost in costs},
    }
    tables = context.simulate(f"inspector-{name}", experiment)
    context.save_table(f"inspector-{name}", tables["blocks"])
    return tables
