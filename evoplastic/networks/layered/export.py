"""A layered network's formulas and their genes, as the arrays of an `.npz` file."""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.layers import Layer, Meaning, Projection


def formula_arrays(blueprint: Blueprint, genome: Array) -> dict[str, Array]:
    """Return all but the weights at birth. `rule` is the output layer's."""
    arrays = {"rule": np.array(blueprint.layers[-1].rule.lines, str)}

    for projection in blueprint.projections:
        for key, array in _projection_arrays(blueprint, projection, genome).items():
            arrays[f"{projection.name}.{key}"] = array
    return arrays


def _projection_arrays(
    blueprint: Blueprint, projection: Projection, genome: Array
) -> dict[str, Array]:
    groups = blueprint.split(genome)
    arrays = {
        "sources": np.array(projection.sources),
        "rule": np.array(projection.rule.lines, str),
    }
    names = dict(projection.rule_names)

    if projection.uses_modulation:
        arrays["modulation"] = groups[projection.modulation_path]

    if isinstance(projection, Layer):
        names |= projection.neuron_names
        if projection.neuron is not None:
            arrays["neuron"] = np.array(projection.neuron.lines, str)
        if projection.biases:
            arrays["biases"] = groups[f"{projection.name}.biases"]

    for name, meaning in names.items():
        if meaning in (Meaning.GENE, Meaning.PRE_GENE):
            arrays[f"rule.{name}"] = genome[blueprint.positions(name, projection)]
    return arrays
