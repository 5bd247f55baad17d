"""The modulation m = tanh(bias + Σ weight · signal), over the new inputs and the old activities."""

from collections.abc import Mapping

import numpy as np

from evoplastic.networks.layered.compiler.arithmetic import flush, tanh
from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Storage
from evoplastic.networks.layered.compiler.sources import gather, weighted_sum
from evoplastic.networks.layered.layers import Layer
from evoplastic.numerics.lanes import where


def compute_modulation(context: Context, signals: Mapping[Layer, Storage]) -> dict[str, Storage]:
    """Emit each m that a rule reads, and return them by the paths of their genes."""
    blueprint = context.blueprint
    users = [projection for projection in blueprint.projections if projection.uses_modulation]
    if not users:
        return {}

    units = context.memory.allocate(context.grid(1, blueprint.units), Axes.PRE)
    sent = {layer: signals[layer] for layer in blueprint.layers}
    gather(context, range(blueprint.units), sent, units)

    paths = dict.fromkeys(projection.modulation_path for projection in users)
    return {path: _one_modulation(context, path, units) for path in paths}


def _one_modulation(context: Context, path: str, units: Storage) -> Storage:
    memory = context.memory
    unit_count = context.blueprint.units

    # As [neuron, unit]. A bias comes after the units.
    positions = np.atleast_2d(context.blueprint.groups[path].positions())
    grid = context.grid(len(positions), unit_count)

    weights = memory.allocate_genes(grid, positions[:, :unit_count])
    bias = None
    if positions.shape[1] > unit_count:
        bias = memory.allocate_genes(grid, positions[:, unit_count:])

    modulation = memory.allocate(grid, weights.axes & Axes.POST)
    weighted_sum(weights, units, bias, modulation)

    is_gated = context.is_before(context.lesions.ungated_from)
    for place in modulation.places():
        modulation.store(place, where(is_gated, flush(tanh(modulation.load(place))), 1.0))
    return modulation
