"""The stages of a layered network's step that move signals, and do not depend on its rule.

`block.py` describes the arrays and their addresses, and `update.py` calls these stages in order.
"""

import math

from evoplastic.common.tables import Array
from evoplastic.networks.layered.arithmetic import flush
from evoplastic.networks.layered.block import CHOICE, END_SOURCE, FIRST_ROW, FIRST_SOURCE, Block
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import tanh
from evoplastic.numerics.lanes import Floats, floats, load, load_one, store, store_one, where


@inline
def read_signal(block: Block, address: int) -> Floats:
    """Return one unit's signal: each network's in its lane, or a wide network's in all lanes."""
    if block.plan.wide:
        return load_one(block.signals, address)
    return load(block.signals, address)


@inline
def write_signal(block: Block, address: int, value: Floats) -> None:
    """Set one unit's signal. A wide network takes it from the first lane."""
    if block.plan.wide:
        store_one(block.signals, address, value)
    else:
        store(block.signals, address, value)


@inline
def remember_signals(block: Block) -> None:
    """Fill `block.previous`, which holds the rule's `pre` and `post`, from the steps so far."""
    step = block.steps[0]
    window = len(block.history)

    # The inputs' own rows are skipped, since `pre` is read from the copies.
    first_row = block.plan.layers[0, FIRST_ROW]

    if window == 1:
        for row in range(first_row, len(block.signals)):
            store(block.previous, row, load(block.signals, row))
    elif step > 0:
        count = min(step, window)
        newest = (step - 1) % window
        oldest = (step - count) % window

        for row in range(first_row, len(block.signals)):
            store(block.history, (newest, row), load(block.signals, row))

            # Summed afresh, oldest first. A running sum would collect rounding errors.
            total = floats(0.0)
            entry = oldest
            for _ in range(count):
                total += load(block.history, (entry, row))
                entry += 1
                if entry == window:
                    entry = 0
            store(block.previous, row, total / floats(count))


@inline
def receive_inputs(block: Block, inputs: Array) -> None:
    """Take in the new inputs, given as [input, lane], and fill `block.rule_values`."""
    plan = block.plan
    step = block.steps[0]

    # In both layouts, an input's address is its number.
    for index in range(len(inputs)):
        if step < plan.silent_from[index]:
            write_signal(block, index, load(inputs, index))
        else:
            write_signal(block, index, floats(0.0))

    first_switch = len(plan.rule_inputs)
    for row in range(first_switch):
        store(block.rule_values, row, read_signal(block, plan.rule_inputs[row]))

    for term in range(len(plan.term_cut_from)):
        is_intact = step < plan.term_cut_from[term]
        store(block.rule_values, first_switch + term, 1.0 if is_intact else 0.0)


@inline
def compute_modulation(block: Block) -> None:
    """Set each m = tanh(bias + Σ weight · signal), from the new inputs and the old activities."""
    gates, weights_per_gate = block.modulation_weights.shape[:2]
    if weights_per_gate == 0:  # The rule does not use m.
        return

    addresses = block.plan.unit_addresses
    units = len(addresses)
    has_bias = weights_per_gate > units
    is_gated = block.steps[0] < block.plan.ungated_from

    for gate in range(gates):
        total = floats(0.0)
        if has_bias:
            total = load(block.modulation_weights, (gate, units))
        for unit in range(units):
            signal = read_signal(block, addresses[unit])
            total += load(block.modulation_weights, (gate, unit)) * signal

        if is_gated:
            # tanh would turn a NaN into a number, and so hide that the network has diverged.
            store(block.modulation, gate, where(total == total, flush(tanh(total)), total))
        else:
            store(block.modulation, gate, floats(1.0))


@inline
def copy_sources(block: Block, layer: int) -> None:
    """Copy what a layer's sources send. Its own neurons still hold their old activities."""
    plan = block.plan
    for source in range(plan.layers[layer, FIRST_SOURCE], plan.layers[layer, END_SOURCE]):
        signal = read_signal(block, plan.source_addresses[source])
        write_signal(block, plan.first_copy + source, signal)


@inline
def write_outputs(block: Block) -> None:
    """Fill `block.outputs` from the last layer.

    A choice also replaces that layer's signals, so that the rule's `post` is the action taken.
    """
    count = len(block.outputs)
    addresses = block.plan.unit_addresses
    first = addresses[len(addresses) - count]

    if block.plan.output == CHOICE and count == 1:
        is_negative = read_signal(block, first) < 0.0
        write_signal(block, first, where(is_negative, -1.0, 1.0))
    elif block.plan.output == CHOICE:
        largest = floats(-math.inf)
        chosen = floats(0.0)
        for output in range(count):
            activity = read_signal(block, first + output)
            is_larger = activity > largest  # Strictly, so that the first of equals wins.
            chosen = where(is_larger, floats(output), chosen)
            largest = where(is_larger, activity, largest)

        for output in range(count):
            write_signal(block, first + output, where(chosen == floats(output), 1.0, 0.0))

    for output in range(count):
        store(block.outputs, output, read_signal(block, first + output))
