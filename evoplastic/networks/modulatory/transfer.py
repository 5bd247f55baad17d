"""Carry a modulatory champion's genes into a task with other inputs or outputs.

A new connection's gene is zero, so the connection is absent and never learns, until a mutation
makes it. An output that the new task lacks may feed other neurons, and so stays as a hidden one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evoplastic.agents.transfer import Transfer, name_list
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.networks.modulatory.genes import FIRST_INPUT, STANDARD, TYPE, neuron_count, split


class Shape(NamedTuple):
    """The settings that decide where a genome has its genes."""

    inputs: Sequence[str]
    outputs: Sequence[str]
    max_neurons: int


def carry_over(old: Shape, genome: Array, new: Shape, empty: Array) -> Transfer:
    """Return a champion's genome in a new shape. `empty` is a genome of zeros, which is filled."""
    old_rule, old_rows = split(genome, old.max_neurons)
    rule, rows = split(empty, new.max_neurons)
    places = _neuron_places(old, neuron_count(old_rows), new)

    kept_inputs = [name for name in old.inputs if name in new.inputs]
    old_sources = [old.inputs.index(name) for name in kept_inputs]
    old_sources += [len(old.inputs) + neuron for neuron in range(len(places))]
    new_sources = [new.inputs.index(name) for name in kept_inputs]
    new_sources += [len(new.inputs) + place for place in places]

    rule[:] = old_rule
    rows[: len(new.outputs), TYPE] = STANDARD
    rows[places, TYPE] = old_rows[: len(places), TYPE]

    old_weights = old_rows[: len(places), FIRST_INPUT:]
    weights = rows[:, FIRST_INPUT:]
    weights[np.ix_(places, new_sources)] = old_weights[:, old_sources]

    return _describe(old, new, empty)


def _neuron_places(old: Shape, neurons: int, new: Shape) -> list[int]:
    """Return the new row of each of the champion's neurons."""
    places = []
    next_hidden = len(new.outputs)
    for neuron in range(neurons):
        if neuron < len(old.outputs) and old.outputs[neuron] in new.outputs:
            places.append(new.outputs.index(old.outputs[neuron]))
        else:
            places.append(next_hidden)
            next_hidden += 1

    if next_hidden > new.max_neurons:
        hidden = next_hidden - len(new.outputs)
        raise UserError(
            f"genome.max_hidden: must be at least {hidden} to hold this genome's neurons, "
            f"not {new.max_neurons - len(new.outputs)}."
        )
    return places


def _describe(old: Shape, new: Shape, genome: Array) -> Transfer:
    transfer = Transfer(genome, kept=["the rule", "all neurons"])
    transfer.compare_names("input", old.inputs, new.inputs)

    kept_outputs = [name for name in old.outputs if name in new.outputs]
    transfer.compare_names("output", kept_outputs, new.outputs)
    for phrase in name_list("output", [name for name in old.outputs if name not in new.outputs]):
        transfer.changed.append(f"{phrase} to hidden")

    old_room = old.max_neurons - len(old.outputs)
    new_room = new.max_neurons - len(new.outputs)
    if old_room != new_room:
        transfer.changed.append(f"the room for hidden neurons from {old_room} to {new_room}")
    return transfer
