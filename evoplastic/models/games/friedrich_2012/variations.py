"""The paper's checks of robustness: other eligibility traces, readouts and covariance rules."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge, near
from evoplastic.common.tables import Table, Tables
from evoplastic.models.games.friedrich_2012.inspector import (
    COSTS,
    EXAMPLE_COST,
    errors_by_cost,
    oscillation_claim,
    rival_claim,
)
from evoplastic.models.games.friedrich_2012.self_play import LONG_BLOCK, PRL, simulate_self_play


class Variation(NamedTuple):
    """A changed learner."""

    wording: str
    """How a claim describes the change."""
    changes: Mapping[str, object]
    """The settings that differ."""


_ONE_NEURON = {"neurons": 1, "direct": True}

PRL_VARIATIONS = {
    "doubled-negative-term": Variation(
        "the trace's negative term is doubled", {"negative_term": 2.0}
    ),
    "no-negative-term": Variation("the trace's negative term is left out", {"negative_term": 0.0}),
    "doubled-slope": Variation("the readout's slope is doubled", {"readout_slope": 2.0}),
    "halved-slope": Variation("the readout's slope is halved", {"readout_slope": 0.5}),
}
"""With each of these, pRL is said to find the equilibrium all the same."""

COVARIANCE_VARIATIONS = {
    "pcov-running-mean": Variation("with a running mean", {"mean_response": "running"}),
    "pcov-no-mean": Variation("with no mean subtracted", {"mean_response": "none"}),
    "single-covariance": Variation("in a single neuron", _ONE_NEURON),
}
"""With each of these, the covariance rule is said to miss it all the same."""

# How far from the cost the mean shirk rate of a changed pRL may lie.
_SHIRK_TOLERANCE = 0.1


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Simulate blocks of 5,000 trials, with both players changed alike."""
    blocks = {}
    for name, variation in PRL_VARIATIONS.items():
        blocks[name] = _simulate_prl(context, name, variation.changes)["blocks"]
    for name, variation in COVARIANCE_VARIATIONS.items():
        blocks[name] = _simulate_covariance(context, name, variation.changes, COSTS)["blocks"]

    unsigned_changes = {**_ONE_NEURON, "signed_inputs": False}
    unsigned = _simulate_covariance(context, "single-unsigned", unsigned_changes, [EXAMPLE_COST])
    noisy = _simulate_prl(context, "tenth-slope", {"readout_slope": 0.1})

    return claims(blocks, noisy["blocks"], unsigned["strategy"])


def _simulate_prl(context: ReproductionContext, name: str, changes: Mapping[str, object]) -> Tables:
    # Spiking populations are slow, so they play only at the lowest and the highest cost.
    costs = (0.9,) if context.quick else (0.3, 0.9)
    runs = 1 if context.quick else 10
    return simulate_self_play(context, name, {**PRL, **changes}, costs, LONG_BLOCK, runs)


def _simulate_covariance(
    context: ReproductionContext, name: str, changes: Mapping[str, object], costs: Sequence[float]
) -> Tables:
    runs = 2 if context.quick else 25
    return simulate_self_play(context, name, {"name": "pcov", **changes}, costs, LONG_BLOCK, runs)


def claims(blocks: Mapping[str, Table], noisy: Table, unsigned: Table) -> list[Claim]:
    """Test what the paper says of each variation.

    Args:
        blocks: The table `blocks` of each variation of pRL and of the covariance rule.
        noisy: The table `blocks` of pRL with a tenth of the readout's slope.
        unsigned: The table `strategy` of single neurons with inputs of 0 and 1.
    """
    results = []
    for name, variation in PRL_VARIATIONS.items():
        results.append(_robustness_claim(name, variation, blocks[name]))

    results.append(_undermatching_claim(noisy))

    for name, variation in COVARIANCE_VARIATIONS.items():
        statement = f"The covariance rule also fails {variation.wording}"
        results.append(rival_claim(name, statement, blocks[name]))

    statement = "But with inputs of 0 and 1, single neurons oscillate around the equilibrium"
    results.append(oscillation_claim("single-covariance-oscillates", statement, unsigned))
    return results


def _robustness_claim(name: str, variation: Variation, blocks: Table) -> Claim:
    """Test that a changed pRL still shirks at the equilibrium's rate."""
    return judge(
        name,
        paper=f"pRL still finds the equilibrium if {variation.wording}",
        measure="The mean shirk rate minus the cost, at the worse of 0.3 and 0.9",
        measured=errors_by_cost(blocks, "shirk"),
        rule=near(0, _SHIRK_TOLERANCE),
        calibrated=True,
    )


def _undermatching_claim(blocks: Table) -> Claim:
    """Test that a noisy readout cannot shirk as often as the highest cost calls for."""
    shortfalls = blocks["cost"] - blocks["shirk"]
    at_highest_cost = blocks["cost"] == blocks["cost"].max()
    return judge(
        "undermatching",
        paper=(
            "With a tenth of the readout's slope, choice is nearer to chance than matching allows"
        ),
        measure="The cost of 0.9 minus the mean shirk rate",
        measured=mean_estimate(shortfalls[at_highest_cost]),
        rule=clearly_above(_SHIRK_TOLERANCE),
        calibrated=True,
    )
