"""The paper's checks of robustness: other eligibility traces, readouts and covariance rules."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge, near
from evoplastic.common.tables import Table
from evoplastic.models.games.friedrich_2012.inspector import (
    COSTS,
    EXAMPLE_COST,
    errors_by_cost,
    oscillation_claim,
    rival_claim,
)
from evoplastic.models.games.friedrich_2012.self_play import LONG, PRL, self_play

_EXTREME_COSTS = (0.3, 0.9)
_TOLERANCE = 0.1
_NOISY_READOUT = {"readout_slope": 0.1}
_ONE_NEURON = {"name": "pcov", "neurons": 1, "direct": True}

STILL_MATCH = {
    "doubled-negative-term": ("the trace's negative term is doubled", {"negative_term": 2.0}),
    "no-negative-term": ("the trace's negative term is left out", {"negative_term": 0.0}),
    "doubled-slope": ("the readout's slope is doubled", {"readout_slope": 2.0}),
    "halved-slope": ("the readout's slope is halved", {"readout_slope": 0.5}),
}
STILL_MISS: dict[str, tuple[str, dict[str, Any]]] = {
    "pcov-running-mean": ("with a running mean", {"name": "pcov", "mean_response": "running"}),
    "pcov-no-mean": ("with no mean subtracted", {"name": "pcov", "mean_response": "none"}),
    "single-covariance": ("in a single neuron", _ONE_NEURON),
}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Blocks of 5,000 trials, with both players changed alike."""
    spiking, binary = (1, 2) if context.quick else (10, 25)

    def changed_prl(name: str, changes: Mapping[str, float]) -> Table:
        costs = _EXTREME_COSTS[-1:] if context.quick else _EXTREME_COSTS
        return self_play(context, name, {**PRL, **changes}, costs, LONG, spiking)["blocks"]

    blocks = {name: changed_prl(name, changes) for name, (_, changes) in STILL_MATCH.items()}
    for name, (_, player) in STILL_MISS.items():
        blocks[name] = self_play(context, name, player, COSTS, LONG, binary)["blocks"]
    unsigned = _ONE_NEURON | {"signed_inputs": False}
    positive = self_play(context, "single-unsigned", unsigned, [EXAMPLE_COST], LONG, binary)
    return claims(blocks, changed_prl("tenth-slope", _NOISY_READOUT), positive["strategy"])


def claims(blocks: Mapping[str, Table], noisy: Table, unsigned: Table) -> list[Claim]:
    """From the variants' blocks, those of the noisy readout, and the unsigned neuron's course."""
    extreme = noisy["cost"] == noisy["cost"].max()
    return [
        *(
            judge(
                name,
                f"pRL still finds the equilibrium if {change}",
                "The mean shirk rate minus the cost, at the worse of 0.3 and 0.9",
                errors_by_cost(blocks[name], "shirk"),
                near(0, _TOLERANCE),
                calibrated=True,
            )
            for name, (change, _) in STILL_MATCH.items()
        ),
        judge(
            "undermatching",
            "With a tenth of the readout's slope, choice is nearer to chance than matching allows",
            "The cost of 0.9 minus the mean shirk rate",
            mean_estimate(np.subtract(noisy["cost"], noisy["shirk"])[extreme]),
            clearly_above(_TOLERANCE),
            calibrated=True,
        ),
        *(
            rival_claim(name, f"The covariance rule also fails {change}", blocks[name])
            for name, (change, _) in STILL_MISS.items()
        ),
        oscillation_claim(
            "single-covariance-oscillates",
            "But with inputs of 0 and 1, single neurons oscillate around the equilibrium",
            unsigned,
        ),
    ]
