"""One update of the modulatory network of Soltoggio et al. (2008), with a network in each lane.

For each neuron i, where o is the output of an input or a neuron j:

    (1)  a_i = Σ w_ij · o_j                             over inputs and standard neurons
    (2)  m_i = Σ w_ij · o_j                             over modulatory neurons
         o_i = tanh(a_i / 2) + noise
    (3)  Δw_ij = tanh(m_i / 2) · δ_ij                   for the weights in equation 1
    (4)  δ_ij = η · (A·o_j·o_i + B·o_j + C·o_i + D)

Updates are synchronous: o_j is the newest value of an input, but a neuron's output of the update
before. In equation 4, o_i is the new output. Weights are clipped to ±10, and a connection that is
absent at birth never learns.

The code here is traced, as `numerics/tracing.py` explains. It works on the arrays of a `Block`.
"""

import functools
from dataclasses import dataclass
from typing import Any

from evoplastic.networks.modulatory.genes import WEIGHT_RANGE
from evoplastic.numerics.functions import clip, tanh_half
from evoplastic.numerics.lane_type import FLOAT_LANES, INT_LANES
from evoplastic.numerics.lanes import LANES, Floats, floats, reinterpret
from evoplastic.numerics.machine_code import address_of, trace
from evoplastic.numerics.streams import advance_lanes, lane_noise
from evoplastic.numerics.traced_control import Pointer, Variable, loop
from evoplastic.numerics.tracing import Whole

# The kinds of plasticity.
FIXED = 0  # No weight changes.
PLASTIC = 1  # Weights change all the time, with m fixed at 1.
MODULATED = 2  # Weights change as equations 2 and 3 say.

# The rows of `Block.constants`.
ETA_A, ETA_B, ETA_C, ETA_D, NOISE = range(5)
CONSTANT_ROWS = 5

SIZE_RADIX = 2**32
"""A step takes a block's size as one number: standard neurons × this + modulatory neurons."""

# The kinds of the step's arrays, in the order of the fields of `_Step`.
_ARRAYS = [FLOAT_LANES] * 6 + [INT_LANES] * 2


@functools.cache
def step_address(inputs: int, plasticity: int, size: int | None = None) -> int:
    """Compile the step for blocks of one size, or by default of any size. Return its address.

    With few neurons, counting through the loops is much of the work. A compiler that knows the
    size writes the loops out, and keeps the signals in registers.
    """
    # Without a modulatory neuron, m is 0 and nothing is learned.
    if plasticity == MODULATED and size is not None and size % SIZE_RADIX == 0:
        plasticity = FIXED

    def step(*arguments: Any) -> None:
        *arrays, traced_size = arguments
        block_size = traced_size if size is None else size

        standard = block_size // SIZE_RADIX
        neurons = standard + block_size % SIZE_RADIX
        _Step(inputs, inputs + standard, neurons, *arrays).emit(plasticity)

    return address_of(trace(step, _ARRAYS))


@dataclass(frozen=True)
class _Step:
    """Emits the instructions of one update. `Block` explains the fields."""

    inputs: int
    first_modulatory: Whole
    neurons: Whole

    input_values: Pointer
    constants: Pointer
    weights: Pointer
    signals: Pointer
    outputs: Pointer
    modulation: Pointer
    connected: Pointer
    generators: Pointer

    @property
    def units(self) -> Whole:
        return self.inputs + self.neurons

    def emit(self, plasticity: int) -> None:
        """Emit all stages.

        Each has a loop of its own, which keeps the chains of dependent operations short, so that
        the processor can work on several neurons at once.
        """
        # Equation 2 comes first, because it need not wait for the world's inputs.
        if plasticity == MODULATED:
            for neuron in loop(self.neurons):
                total = self._weighted_sum(neuron, self.first_modulatory, self.units)
                self.modulation.store(neuron * LANES, total)

        for unit in loop(self.inputs):
            value = self.input_values.load(unit * LANES) + self._draw_noise(unit)
            self.signals.store(unit * LANES, value)

        # Equation 1.
        for neuron in loop(self.neurons):
            total = self._weighted_sum(neuron, 0, self.first_modulatory)
            self.outputs.store(neuron * LANES, total)

        # Each sum is replaced by its tanh.
        if plasticity == MODULATED:
            for neuron in loop(self.neurons):
                gate = tanh_half(self.modulation.load(neuron * LANES))
                self.modulation.store(neuron * LANES, gate)

        for neuron in loop(self.neurons):
            output = tanh_half(self.outputs.load(neuron * LANES))
            self.outputs.store(neuron * LANES, output + self._draw_noise(self.inputs + neuron))

        # Equations 3 and 4.
        if plasticity != FIXED:
            for neuron in loop(self.neurons):
                self._learn(neuron)

        # Only now are the new outputs sent, since all of the above needs the old ones.
        for neuron in loop(self.neurons):
            self.signals.store((self.inputs + neuron) * LANES, self.outputs.load(neuron * LANES))

    def _weighted_sum(self, neuron: Whole, first_unit: Whole, end_unit: Whole) -> Floats:
        """Return Σ w_ij · o_j over some units. Rounding makes the order of the terms matter."""
        total = Variable(floats(0.0))
        for unit in loop(end_unit, first_unit):
            weight = self.weights.load(self._synapse(neuron, unit))
            total.value += weight * self.signals.load(unit * LANES)
        return total.value

    def _learn(self, neuron: Whole) -> None:
        """Apply equations 3 and 4 to a neuron's weights.

        They are linear in o_j, so the slope and the offset are computed once for all its synapses:

            Δw_ij = gate · (η·A·o_i + η·B) · o_j  +  gate · (η·C·o_i + η·D)
        """
        gate = self.modulation.load(neuron * LANES)
        post = self.outputs.load(neuron * LANES)
        slope = gate * (self._constant(ETA_A) * post + self._constant(ETA_B))
        offset = gate * (self._constant(ETA_C) * post + self._constant(ETA_D))

        for unit in loop(self.first_modulatory):
            synapse = self._synapse(neuron, unit)
            change = slope * self.signals.load(unit * LANES) + offset

            # Lanes cannot branch, so an AND makes the change zero where there is no connection.
            change = reinterpret(reinterpret(change) & self.connected.load(synapse))

            weight = self.weights.load(synapse) + change
            self.weights.store(synapse, clip(weight, WEIGHT_RANGE))

    def _draw_noise(self, unit: Whole) -> Floats:
        """Return the next uniform noise from a unit's own generator."""
        state = advance_lanes(self.generators.load(unit * LANES))
        self.generators.store(unit * LANES, state)
        return lane_noise(state, self._constant(NOISE))

    def _constant(self, row: int) -> Floats:
        return self.constants.load(row * LANES)

    def _synapse(self, neuron: Whole, unit: Whole) -> Whole:
        return (neuron * self.units + unit) * LANES
