"""One step of a block of layered networks: first the rule, and then the forward pass.

At step t, with the new inputs x:

    m = tanh(bias + Σ weight · signal)          over x and all activities of step t − 1

    for each layer, from the first to the last:
        w = rule(w, state, pre, post, m, x)     with pre and post of step t − 1; not at step 0
        w = clip(w)                             if `clip` is set
        w = w / max |w|                         over the layer, if `normalise` is set
        activity = tanh(bias + Σ w · source)    with the new weights

So the rule sees an action, in `post`, together with the reward that it earned, in x. A source in
the layer below sends its new activity, and one in the same layer its activity of step t − 1.
Linear and choice outputs have no tanh.

Every sum starts from the bias and adds its sources in order. That order fixes the rounding, and
with it the bits of every result. `block.py` describes the arrays.
"""

import functools
import math

from evoplastic.common.tables import Array
from evoplastic.networks.layered.arithmetic import TINY, absolute, flush
from evoplastic.networks.layered.block import (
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
from evoplastic.networks.layered.signals import (
    compute_modulation,
    copy_sources,
    read_signal,
    receive_inputs,
    remember_signals,
    write_outputs,
)
from evoplastic.networks.layered.translation import BIAS, IS_REAL, WEIGHT, Rule
from evoplastic.networks.network import LaneKernel
from evoplastic.numerics.compiler import inline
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
    where,
)

_ALL_BITS = -1  # A lane's mask where a condition holds.


@functools.cache
def build_lane_kernel(rule: Rule, clips: bool, normalises: bool) -> LaneKernel:
    """Return the kernel for one rule. It serves every size of network, and both layouts.

    `clips` and `normalises` are constants to the compiler, so what is switched off costs nothing.
    """
    load_shared, new_weight = rule

    def update(block: Block, inputs: Array) -> None:
        """Take one step, given the inputs as [input, lane]. The results are in `block.outputs`."""
        step = block.steps[0]
        layers = block.plan.layers

        remember_signals(block)
        receive_inputs(block, inputs)
        compute_modulation(block)

        for layer in range(len(layers)):
            copy_sources(block, layer)

            first_row = layers[layer, FIRST_ROW]
            end_row = layers[layer, END_ROW]
            learns = 0 < step < layers[layer, FROZEN_FROM]
            applies_tanh = layer < len(layers) - 1 or block.plan.output == TANH

            # To be normalised, the whole layer has to learn before any of its weights is used.
            scale = floats(1.0)
            if normalises and learns:
                largest = floats(0.0)
                for row in range(first_row, end_row):
                    _, largest_in_row = learn(block, layer, row)
                    largest = maximum(largest, largest_in_row)
                scale = _normalising_scale(block, largest)

            for row in range(first_row, end_row):
                if learns and not normalises:
                    drive, _ = learn(block, layer, row)
                else:
                    drive = _weighted_sum(block, layer, row, normalises, scale)
                _activate(block, row, drive, applies_tanh)

        write_outputs(block)

        # All lanes of a wide block belong to one network.
        if block.plan.wide and any_lane(load(block.diverged, ())):
            store(block.diverged, (), _ALL_BITS)

        block.steps[0] = step + 1

    @inline
    def learn(block: Block, layer: int, row: int) -> tuple[Floats, Floats]:
        """Run the rule on a row's synapses. Return the row's drive, and its largest |w|."""
        # Each call is inlined with a constant, which keeps this test out of the innermost loop.
        if block.plan.wide:
            return learn_in_layout(block, layer, row, True)
        return learn_in_layout(block, layer, row, False)

    @inline
    def learn_in_layout(block: Block, layer: int, row: int, wide: bool) -> tuple[Floats, Floats]:
        first_copy, end_copy, synapse = _locate_synapses(block, layer, row)
        shared = load_shared(block, row)
        limit = floats(block.plan.clip)
        post = load(block.previous, row)
        m = load(block.modulation, block.plan.gate_of_row[row])

        # The forward pass shares this loop, so that each weight is fetched from memory only once.
        drive = load(block.neurons, (row, BIAS))
        largest = floats(0.0)
        for address in range(first_copy, end_copy):
            if wide:
                pre = load_one(block.previous, address)
                signal = load_one(block.signals, address)
            else:
                pre = load(block.previous, address)
                signal = load(block.signals, address)

            weight = new_weight(block.synapses, synapse, shared, pre, post, m)
            if clips:
                # As the second argument, a NaN is passed on, and the divergence is noticed.
                weight = minimum(limit, maximum(-limit, weight))
            store(block.synapses, (synapse, WEIGHT), weight)

            drive += weight * signal
            largest = maximum(largest, absolute(weight))
            synapse += 1

        # The rule also runs in the lanes that pad a row, whose weights must not count.
        is_real = load(block.neurons, (row, IS_REAL)) > 0.0
        return drive, where(is_real, largest, 0.0)

    # The linker tells closures apart by their names, so each kernel's must be its own.
    for function in (update, learn, learn_in_layout):
        function.__qualname__ += f"_{new_weight.__qualname__}_{clips}_{normalises}"
    return LaneKernel(new_block, inline(update), _diverged)


@inline
def _locate_synapses(block: Block, layer: int, row: int) -> tuple[int, int, int]:
    """Return the first and end addresses of a row's copied sources, and its first synapse."""
    layers = block.plan.layers
    first_source = layers[layer, FIRST_SOURCE]
    end_source = layers[layer, END_SOURCE]

    earlier_rows = row - layers[layer, FIRST_ROW]
    first_synapse = layers[layer, FIRST_SYNAPSE] + earlier_rows * (end_source - first_source)

    offset = block.plan.first_copy
    return offset + first_source, offset + end_source, first_synapse


@inline
def _normalising_scale(block: Block, largest: Floats) -> Floats:
    """Return 1 / max |w| for each network, given each lane's. A layer of zeros stays as it is."""
    if block.plan.wide:  # The lanes are neurons of one network, so take the largest of them all.
        store(block.scratch, (), largest)
        for lane in range(LANES):
            largest = maximum(largest, block.scratch[lane])
    return where(largest < TINY, 1.0, 1.0 / largest)


@inline
def _weighted_sum(block: Block, layer: int, row: int, rescales: bool, scale: Floats) -> Floats:
    """Return a row's drive, bias + Σ w · source. With `rescales`, each w is first scaled."""
    first_copy, end_copy, synapse = _locate_synapses(block, layer, row)

    drive = load(block.neurons, (row, BIAS))
    for address in range(first_copy, end_copy):
        weight = load(block.synapses, (synapse, WEIGHT))
        if rescales:
            weight = flush(weight * scale)
            store(block.synapses, (synapse, WEIGHT), weight)

        drive += weight * read_signal(block, address)
        synapse += 1
    return drive


@inline
def _activate(block: Block, row: int, drive: Floats, applies_tanh: bool) -> None:
    """Set a row's activity from its drive, and note the networks that have diverged."""
    # Checking the drive is enough. A weight that is not finite shows in it even if its source is
    # silent, because ∞ · 0 is NaN.
    is_finite = absolute(drive) < math.inf
    is_real = load(block.neurons, (row, IS_REAL)) > 0.0
    store(block.diverged, (), load(block.diverged, ()) | (is_real & ~is_finite))

    activity = flush(where(is_finite, drive, 0.0))
    if applies_tanh:
        activity = tanh(activity)
    store(block.signals, row, activity)


@inline
def _diverged(block: Block) -> Mask:
    return load(block.diverged, ())
