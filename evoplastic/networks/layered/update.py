"""One step of layered networks: the rule, and then the pass forward."""

import functools
import math
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.arithmetic import TINY, absolute, flush
from evoplastic.networks.layered.block import (
    CHOICE,
    END_ROW,
    END_SOURCE,
    FIRST_ROW,
    FIRST_SOURCE,
    FIRST_SYNAPSE,
    FROZEN_FROM,
    TANH,
    Block,
    new_block,
)
from evoplastic.networks.layered.translation import BIAS, IS_REAL, WEIGHT, Rule
from evoplastic.networks.network import LaneKernel
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import tanh
from evoplastic.numerics.lanes import (
    LANES,
    Floats,
    Mask,
    any_lane,
    floats,
    load,
    load_one,
    maximum,
    minimum,
    store,
    store_one,
    where,
)


@functools.cache
def lane_kernel(rule: Rule, clips: bool, normalises: bool) -> LaneKernel:
    """One kernel serves every size of network, and both layouts."""
    shared_values, new_weight = rule

    @inline
    def learn(block: Block, layer: int, row: int) -> tuple[Floats, Floats]:
        """Run the rule on a row's synapses. Returns their new sum, and their largest weight."""
        if block.plan.wide:  # A copy of the loop for each layout keeps this test out of it.
            return learn_in(block, layer, row, True)
        return learn_in(block, layer, row, False)

    @inline
    def learn_in(block: Block, layer: int, row: int, wide: bool) -> tuple[Floats, Floats]:
        first, end, index = _synapses_of(block, layer, row)
        shared, limit = shared_values(block, row), floats(block.plan.clip)
        post, m = load(block.before, row), load(block.modulation, block.plan.gates[row])
        total, largest = load(block.neurons, (row, BIAS)), floats(0.0)
        for place in range(first, end):
            pre = load_one(block.before, place) if wide else load(block.before, place)
            weight = new_weight(block.synapses, index, shared, pre, post, m)
            if clips:
                weight = minimum(limit, maximum(-limit, weight))  # In this order, NaN stays.
            store(block.synapses, (index, WEIGHT), weight)
            total += weight * (
                load_one(block.signals, place) if wide else load(block.signals, place)
            )
            largest = maximum(largest, absolute(weight))
            index += 1
        return total, where(load(block.neurons, (row, IS_REAL)) > 0.0, largest, 0.0)

    def update(block: Block, senses: Array) -> None:
        step, layers = block.steps[0], block.plan.layers
        _recall(block)
        _sense(block, senses)
        _modulate(block)
        for layer in range(len(layers)):
            _gather(block, layer)
            learns, scale = 0 < step < layers[layer, FROZEN_FROM], floats(1.0)
            squashes = layer < len(layers) - 1 or block.plan.output == TANH
            if normalises and learns:
                largest = floats(0.0)
                for row in range(layers[layer, FIRST_ROW], layers[layer, END_ROW]):
                    largest = maximum(largest, learn(block, layer, row)[1])
                scale = _reciprocal(block, largest)
            for row in range(layers[layer, FIRST_ROW], layers[layer, END_ROW]):
                if learns and not normalises:
                    total = learn(block, layer, row)[0]
                else:
                    total = _weighted_sum(block, layer, row, normalises, scale)
                _fire(block, row, total, squashes)
        _answer(block)
        block.steps[0] = step + 1

    # The linker tells closures apart by their names.
    for function in (learn, learn_in, update):
        function.__qualname__ += f"_{new_weight.__qualname__}_{clips}_{normalises}"
    return LaneKernel(new_block, inline(update), _diverged)


@functools.cache
def stepper(lanes: LaneKernel) -> Any:
    """One update of a wide block, for calls from Python. It returns whether that has diverged."""
    update = lanes.update

    def step(block: Block, inputs: Array, outputs: Array) -> bool:
        senses = np.empty((len(inputs), LANES), np.float32)
        for index in range(len(inputs)):
            store(senses, index, inputs[index])
        update(block, senses)
        for index in range(len(outputs)):
            outputs[index] = block.outputs[index, 0]
        return bool(block.diverged[0])

    return kernel(step)


@inline
def _signal(block: Block, rows: Array, place: int) -> Floats:
    """One unit's value in the lanes of its network."""
    return load_one(rows, place) if block.plan.wide else load(rows, place)


@inline
def _send(block: Block, place: int, value: Floats) -> None:
    if block.plan.wide:
        store_one(block.signals, place, value)
    else:
        store(block.signals, place, value)


@inline
def _synapses_of(block: Block, layer: int, row: int) -> tuple[int, int, int]:
    """The places of a row's sources, and the index of its first synapse."""
    layers, offset = block.plan.layers, block.plan.first_column
    first, end = layers[layer, FIRST_SOURCE], layers[layer, END_SOURCE]
    index = layers[layer, FIRST_SYNAPSE] + (row - layers[layer, FIRST_ROW]) * (end - first)
    return offset + first, offset + end, index


@inline
def _recall(block: Block) -> None:
    """The signals of the step before, or their means over the window, oldest first."""
    step, window, first = block.steps[0], len(block.history), block.plan.layers[0, FIRST_ROW]
    if window == 1:
        for row in range(first, len(block.signals)):
            store(block.before, row, load(block.signals, row))
    elif step:
        count = min(step, window)
        for row in range(first, len(block.signals)):
            store(block.history, ((step - 1) % window, row), load(block.signals, row))
            total, slot = floats(0.0), (step - count) % window
            for _ in range(count):
                total += load(block.history, (slot, row))
                slot = slot + 1 if slot + 1 < window else 0
            store(block.before, row, total / floats(count))


@inline
def _sense(block: Block, senses: Array) -> None:
    plan, step = block.plan, block.steps[0]
    for index in range(len(senses)):
        _send(block, index, load(senses, index) if step < plan.silent_from[index] else floats(0.0))
    for row in range(len(plan.sensed)):
        store(block.sensed, row, _signal(block, block.signals, plan.sensed[row]))
    for term in range(len(plan.cut_from)):
        store(block.sensed, len(plan.sensed) + term, 1.0 if step < plan.cut_from[term] else 0.0)


@inline
def _modulate(block: Block) -> None:
    """m, from the new inputs and the activities that the step before left."""
    gates, weights = block.modulators.shape[:2]
    units = block.plan.units
    for gate in range(gates if weights else 0):
        total = load(block.modulators, (gate, len(units))) if weights > len(units) else floats(0.0)
        for unit in range(len(units)):
            signal = _signal(block, block.signals, units[unit])
            total += load(block.modulators, (gate, unit)) * signal
        gated = block.steps[0] < block.plan.ungated_from
        m = where(total == total, flush(tanh(total)), total)
        store(block.modulation, gate, m if gated else floats(1.0))


@inline
def _gather(block: Block, layer: int) -> None:
    """Copy what a layer's sources send. Its own neurons still hold the step before."""
    plan = block.plan
    for source in range(plan.layers[layer, FIRST_SOURCE], plan.layers[layer, END_SOURCE]):
        _send(
            block, plan.first_column + source, _signal(block, block.signals, plan.sources[source])
        )


@inline
def _reciprocal(block: Block, largest: Floats) -> Floats:
    """Of each network's largest weight. A layer of zeros stays as it is."""
    if block.plan.wide:
        store(block.largest, (), largest)
        for lane in range(LANES):
            largest = maximum(largest, block.largest[lane])
    return where(largest < TINY, 1.0, 1.0 / largest)


@inline
def _weighted_sum(block: Block, layer: int, row: int, scales: bool, scale: Floats) -> Floats:
    first, end, index = _synapses_of(block, layer, row)
    total = load(block.neurons, (row, BIAS))
    for place in range(first, end):
        weight = load(block.synapses, (index, WEIGHT))
        if scales:
            weight = flush(weight * scale)
            store(block.synapses, (index, WEIGHT), weight)
        total += weight * _signal(block, block.signals, place)
        index += 1
    return total


@inline
def _fire(block: Block, row: int, total: Floats, squashes: bool) -> None:
    """A weight that is not finite shows in its neuron's sum, even if its source is silent."""
    real, finite = load(block.neurons, (row, IS_REAL)) > 0.0, absolute(total) < math.inf
    store(block.diverged, (), load(block.diverged, ()) | (real & ~finite))
    total = flush(where(finite, total, 0.0))
    store(block.signals, row, tanh(total) if squashes else total)


@inline
def _answer(block: Block) -> None:
    count = len(block.outputs)
    first = block.plan.units[len(block.plan.units) - count]
    if block.plan.output == CHOICE and count == 1:
        _send(block, first, where(_signal(block, block.signals, first) < 0.0, -1.0, 1.0))
    elif block.plan.output == CHOICE:
        largest, chosen = floats(-math.inf), floats(0.0)
        for output in range(count):
            total = _signal(block, block.signals, first + output)
            largest, chosen = (
                maximum(total, largest),
                where(total > largest, floats(output), chosen),
            )
        for output in range(count):
            _send(block, first + output, where(chosen == floats(output), 1.0, 0.0))
    for output in range(count):
        store(block.outputs, output, _signal(block, block.signals, first + output))
    if block.plan.wide and any_lane(load(block.diverged, ())):
        store(block.diverged, (), -1)


@inline
def _diverged(block: Block) -> Mask:
    return load(block.diverged, ())
