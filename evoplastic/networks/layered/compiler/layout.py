"""The two ways in which layered networks use the SIMD lanes.

A *row* is one SIMD value: 16 float32 numbers. A *block* is what one call of the step advances.

    narrow    A block is 16 networks, and a row is the same neuron in each. For small networks.
    wide      A block is one network, and a row is 16 neurons of one layer. For large networks.

Either way every sum adds its terms in the same order, so the two give the same bits.
"""

import functools

from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.numerics.lanes import LANES

_CACHE_ROWS = 6000  # About what a core's second-level cache holds.
_MAX_NARROW_ROWS = 2**19  # 32 MB. A narrow block needs 16 times the memory of one network.


@functools.lru_cache(maxsize=256)
def is_wide(blueprint: Blueprint, lifetimes: int) -> bool:
    """Whether the wide layout suits this many lifetimes better. No result depends on it."""
    narrow_rows = blueprint.size + blueprint.numbers_of_synapses()
    if max(narrow_rows, blueprint.numbers_of_signals()) > _MAX_NARROW_ROWS:
        return True

    numbers_per_synapse = narrow_rows / blueprint.synapses

    def cost_of_step(synapse_rows: int) -> int:
        """Estimate a block's time for one step, counted in rows of synapses."""
        cost = synapse_rows
        if synapse_rows * numbers_per_synapse > _CACHE_ROWS:
            cost *= 2
        return cost + 2 * blueprint.units

    wide_synapse_rows = 0
    for projection in blueprint.projections:
        neurons, sources = projection.shape
        wide_synapse_rows += count_rows(neurons, LANES) * sources

    wide_cost = lifetimes * cost_of_step(wide_synapse_rows)
    narrow_cost = count_rows(lifetimes, LANES) * cost_of_step(blueprint.synapses)
    return wide_cost <= narrow_cost


def count_rows(count: int, per_row: int) -> int:
    """Return how many rows `count` things need, of which the last may not be full."""
    return (count + per_row - 1) // per_row
