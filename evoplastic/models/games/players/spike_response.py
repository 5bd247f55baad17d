"""Escape-noise spike-response neurons and their eligibility traces (Eqs. 3 and 8).

A lane carries one neuron. Its potential is the difference of a slow and a fast exponential, kept
in units that make log₂(φ δt) = rest + slow − fast. Input spikes cut a stimulus into stretches in
which both only decay.

A neuron draws a budget, spends its hazard from it, and fires when it runs out, which is the same
as tossing a coin at each step. Most stretches hold no spike. All that they contribute is three
sums of a smooth rate, which a Gauss rule gets from a few nodes. The others are stepped through.
"""

from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.functions import exp, log
from evoplastic.numerics.lane_powers import LOG2_E, exp2, log2
from evoplastic.numerics.lanes import (
    Floats,
    Ints,
    any_lane,
    floats,
    load,
    maximum,
    minimum,
    store,
    where,
)
from evoplastic.numerics.quadrature import gauss_rule
from evoplastic.numerics.streams import advance_lanes, below, new_stream, uniform

TIME_STEP, MEMBRANE_TIME, SYNAPSE_TIME = 0.2, 10.0, 1.4
"""δt, τM and τS, in ms."""

_NODE_COUNTS = np.array([0, 1] + [2] * 2 + [3] * 5 + [4] * 8 + [5] * 10)
"""Nodes for a stretch of each length. Longer stretches are cut."""
_LONGEST = len(_NODE_COUNTS) - 1
_NODE_TIME = 3.2  # The rate is nearest to a polynomial in exp(−t / this), in ms.
_STEEPEST = 14.0  # The largest fast exponential for which the rules are good.
_DEEPEST = 40.0  # The largest slow one, which keeps 2^x and its square within range.
_DENSEST = 0.003  # The largest Σ p² for which −ln(1 − p) is p + p²/2.


def _decays(time: float) -> tuple[float, float]:
    return exp(-time / MEMBRANE_TIME), exp(-time / SYNAPSE_TIME)


def _nodes() -> Array:
    """For each length and node: what is left of both exponentials, and the node's weight."""
    table = np.zeros((_LONGEST + 1, _NODE_COUNTS[-1], 3), np.float32)
    for length in range(1, _LONGEST + 1):
        points = [exp(-step * TIME_STEP / _NODE_TIME) for step in range(length)]
        for index, (node, weight) in enumerate(gauss_rule(points, int(_NODE_COUNTS[length]))):
            table[length, index] = (*_decays(-_NODE_TIME * log(node)), weight)
    return table


_NODES = _nodes()
_DECAYS = np.array([_decays(step * TIME_STEP) for step in range(_LONGEST + 1)], np.float32)


class Neurons(NamedTuple):
    """A population in blocks of lanes, with the stimuli that it knows."""

    rest: float
    """log₂(φ δt) at the resting potential."""
    gain: float
    """β."""
    negative_term: float
    """The weight of p in the error (spike − p). At 1, the trace is the gradient."""
    stepwise: bool
    """Whether to step through every stretch."""
    stretches: Array
    """The stimuli end to end: each stretch's opening afferent, and its length in steps."""
    starts: Array
    """The first stretch of each stimulus, and the end of the last."""
    weights: Array
    """By block and afferent. A last, weightless afferent opens the stretches that were cut off."""
    noise: Array
    """Each neuron's random state."""
    errors: Array
    """Scratch: a stretch's sums of (spike − p), weighted by the slow and by the fast decay."""
    eligibility: Array
    """E at the last stimulus, shaped as the weights."""
    votes: Array
    """c at the last stimulus: 1 for a neuron that fired, else −1."""
    raster: Array
    """By block and step, nonzero where a neuron fired. If it is empty, nothing is recorded."""


@kernel
def poisson_stretches(afferents: int, steps: int, spikes_per_step: float, seed: Any) -> Array:
    """A frozen stimulus: one Poisson process, whose spikes are dealt out among the afferents."""
    stream, rows = new_stream(seed), [(afferents, 0)]
    time, step, source = 0.0, 0, afferents
    while step < steps:
        time -= log(1.0 - uniform(stream)) / spikes_per_step
        end = int(min(time, steps))
        while end - step > _LONGEST:
            rows.append((source, _LONGEST))
            step, source = step + _LONGEST, afferents
        rows.append((source, end - step))
        step, source = end, below(stream, afferents)
    stretches = np.empty((len(rows) - 1, 2), np.int64)
    for index in range(len(stretches)):
        stretches[index, 0], stretches[index, 1] = rows[index + 1]
    return stretches


@inline
def respond(neurons: Neurons, block: int, stimulus: int) -> None:
    """Present a stimulus to one block, and leave its votes and eligibility traces."""
    first, end = neurons.starts[stimulus], neurons.starts[stimulus + 1]
    kick = np.float32(neurons.gain * LOG2_E / (MEMBRANE_TIME - SYNAPSE_TIME))
    negative_term = np.float32(neurons.negative_term)
    store(neurons.votes, block, -1.0)
    noise = advance_lanes(load(neurons.noise, block))
    store(neurons.noise, block, noise)
    budget, slow, fast, step = -log2(_threshold(noise)), floats(0.0), floats(0.0), 0
    for index in range(first, end):
        source, length = neurons.stretches[index, 0], neurons.stretches[index, 1]
        weight = load(neurons.weights, (block, source)) * kick
        slow, fast = slow + weight, fast + weight
        total, squares, slow_sum, fast_sum = _sum_rates(neurons.rest, slow, fast, length)
        left = budget - (total + 0.5 * squares) * LOG2_E
        size = maximum(fast * fast, slow * slow * (_STEEPEST / _DEEPEST) ** 2)
        margin = minimum(minimum(left, _DENSEST - squares), _STEEPEST * _STEEPEST - size)
        if neurons.stepwise or any_lane(margin < 0.0):
            budget, slow, slow_sum, fast_sum = _step_through(
                neurons, block, step, length, budget, slow, fast
            )
        else:
            budget, slow = left, slow * _DECAYS[length, 0]
            slow_sum, fast_sum = slow_sum * negative_term, fast_sum * negative_term
        fast *= _DECAYS[length, 1]
        store(neurons.errors, (index - first, 0), slow_sum)
        store(neurons.errors, (index - first, 1), fast_sum)
        step += length
    _trace_back(neurons, block, first, end)


@inline
def _threshold(noise: Ints) -> Floats:
    """2^−budget, uniform in (0, 1]. A neuron fires when its chance of silence falls below this."""
    return floats((noise >> 8) + 1) * 2.0**-24


@inline
def _sum_rates(
    rest: float, slow: Floats, fast: Floats, length: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Σ p, Σ p² and both sums of errors, over a stretch without spikes."""
    total = squares = slow_sum = fast_sum = floats(0.0)
    for node in range(_NODE_COUNTS[length]):
        slow_left, fast_left = _NODES[length, node, 0], _NODES[length, node, 1]
        rate = exp2(slow * slow_left - fast * fast_left + rest)
        share = rate * _NODES[length, node, 2]
        total += share
        squares += share * rate
        slow_sum -= share * slow_left
        fast_sum -= share * fast_left
    return total, squares, slow_sum, fast_sum


@inline
def _step_through(
    neurons: Neurons,
    block: int,
    start: int,
    length: int,
    budget: Floats,
    slow: Floats,
    fast: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The budget, the slow exponential and both sums of errors, after a stretch of any kind."""
    reset = np.float32(neurons.gain * LOG2_E / MEMBRANE_TIME)  # κ decays as the slow part does.
    silence, threshold = floats(1.0), exp2(-budget)
    slow_sum = fast_sum = floats(0.0)
    for step in range(length):
        # A probability, so at most 1. Left unclipped, one burst would blow the weights up.
        chance = exp2(minimum(maximum(slow - fast * _DECAYS[step, 1] + neurons.rest, -60.0), 0.0))
        silence *= 1.0 - chance
        fires, expected = silence < threshold, chance * np.float32(neurons.negative_term)
        if any_lane(fires):
            noise = load(neurons.noise, block)
            noise = where(fires, advance_lanes(noise), noise)
            store(neurons.noise, block, noise)
            store(neurons.votes, block, where(fires, 1.0, load(neurons.votes, block)))
            if len(neurons.raster):
                store(neurons.raster, (block, start + step), fires)
            silence = where(fires, 1.0, silence)
            threshold = where(fires, _threshold(noise), threshold)
            budget = where(fires, -log2(threshold), budget)
            slow = where(fires, slow - reset, slow)
            expected = where(fires, expected - 1.0, expected)
        slow_sum -= expected * _DECAYS[step, 0]
        fast_sum -= expected * _DECAYS[step, 1]
        slow *= _DECAYS[1, 0]
    return budget + log2(silence), slow, slow_sum, fast_sum


@inline
def _trace_back(neurons: Neurons, block: int, first: int, end: int) -> None:
    """Eq. 8, backwards in time: each input spike collects the errors that follow it, through ε."""
    for source in range(neurons.weights.shape[1]):
        store(neurons.eligibility, (block, source), 0.0)
    scale = np.float32(neurons.gain / (MEMBRANE_TIME - SYNAPSE_TIME))
    slow = fast = floats(0.0)
    for index in range(end - 1, first - 1, -1):
        source, length = neurons.stretches[index, 0], neurons.stretches[index, 1]
        slow = slow * _DECAYS[length, 0] + load(neurons.errors, (index - first, 0))
        fast = fast * _DECAYS[length, 1] + load(neurons.errors, (index - first, 1))
        synapses = (block, source)
        trace = load(neurons.eligibility, synapses) + (slow - fast) * scale
        store(neurons.eligibility, synapses, trace)
