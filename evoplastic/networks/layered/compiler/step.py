"""One step of a block of layered networks: first the rule, and then the forward pass.

At step t, with the new inputs x:

    m = tanh(bias + Σ weight · signal)          over x and all activities of step t − 1
    next_drive = bias + Σ w · source            with the old weights, only where a formula reads it

    for each layer, from the first to the last, and then for the critic:
        w = rule(w, state, pre, post, m, x)     with pre and post of step t − 1; not at step 0
        w = clip(w)                             if `clip` is set
        w = w / max |w|                         over the layer, if `normalise` is set
        drive = bias + Σ w · source             with the new weights
        activity = neuron(drive, state, x)      tanh(drive), unless there is a formula

So the rule sees an action, in `post`, together with the reward that it earned, in x. A source in
the layer below sends its new activity, and one in the same layer its activity of step t − 1.

Every sum starts from the bias and adds its sources in order. That order fixes the rounding, and
with it the bits of every result.
"""

import itertools
from collections.abc import Callable

from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Grid, Memory, Place, Storage
from evoplastic.networks.layered.compiler.modulation import compute_modulation
from evoplastic.networks.layered.compiler.neurons import Neurons
from evoplastic.networks.layered.compiler.noise import Noise
from evoplastic.networks.layered.compiler.outputs import apply_output
from evoplastic.networks.layered.compiler.synapses import Synapses
from evoplastic.networks.layered.compiler.terms import fill
from evoplastic.networks.layered.layers import Layer, Meaning, Projection
from evoplastic.networks.layered.lesions import NEVER, lesions_of
from evoplastic.numerics.lanes import LANES, any_lane, where
from evoplastic.numerics.traced_control import Pointer, Variable, as_mask, loop
from evoplastic.numerics.tracing import Index

# The rows of a block's whole numbers.
DIVERGED = 0
FIRST_KEY = 1  # The two words from which the lifetime's noise comes.
SECOND_KEY = 2
WORD_ROWS = 3


class Step:
    """Traces a blueprint's step, and so finds out what memory it needs."""

    def __init__(
        self, blueprint: Blueprint, wide: bool, make_synapses: Callable[..., Synapses] = Synapses
    ) -> None:
        self._make_synapses = make_synapses
        self._blueprint = blueprint
        self._wide = wide
        self._lesions = lesions_of(blueprint)

        self.memory = Memory()
        self.neurons: dict[Layer, Neurons] = {}
        self.synapses: dict[Projection, Synapses] = {}
        self.modulation: dict[str, Storage] = {}

    def emit(
        self, memory: Pointer, inputs: Pointer, outputs: Pointer, words: Pointer, step: Index
    ) -> None:
        """Emit the step. The inputs, the outputs and the words are arrays [number, lane]."""
        self.memory.pointer = memory
        self._context = context = Context(
            self._blueprint,
            self._lesions,
            self._wide,
            self.memory,
            step,
            inputs=self._receive(inputs, step),
            words=words,
            noise=Noise(words.load(FIRST_KEY * LANES), words.load(SECOND_KEY * LANES), step),
            diverged=Variable(words.load(DIVERGED * LANES)),
        )
        self._set_up_layers()

        # Below the first layer that learns, a look ahead would only repeat the step itself.
        layers = self._blueprint.all_layers
        hidden_layers = self._blueprint.layers[:-1]
        settled = list(itertools.takewhile(self._is_fixed, hidden_layers))

        for layer in settled:
            self._advance(layer)
        self._look_ahead(layers[len(settled) :])
        for layer in layers[len(settled) :]:
            self._advance(layer)

        signals = self.neurons[self._blueprint.layers[-1]].signals
        for output in loop(signals.grid.neurons):
            outputs.store(output * LANES, signals.load(Place(neuron=output)))

        diverged = context.diverged.value
        if self._wide:  # All lanes belong to one network.
            diverged = as_mask(any_lane(diverged))
        words.store(DIVERGED * LANES, diverged)

    def emit_birth(self, memory: Pointer, _: Index) -> None:
        """Emit the terms that `emit` has put off until birth, because only genes enter them."""
        self.memory.pointer = memory
        for storage, term in self._context.at_birth:
            fill(storage, term)

    def _receive(self, inputs: Pointer, step: Index) -> Storage:
        """Return the inputs as formulas and synapses see them, which is zero for a lesioned one."""
        grid = Grid(1, len(self._blueprint.inputs), self._wide)

        outside = Memory()
        outside.pointer = inputs
        given = Storage(outside, grid, Axes.PRE, start=0, row_stride=0, source_stride=LANES)
        if min(self._lesions.silent_from) == NEVER:
            return given

        received = self.memory.allocate(grid, Axes.PRE)
        for place in given.places():
            received.store(place, given.load(place))

        for index, silent_from in enumerate(self._lesions.silent_from):
            if silent_from != NEVER:
                place = Place(source=index)
                is_heard = as_mask(step.is_in(0, silent_from))
                received.store(place, where(is_heard, given.load(place), 0.0))
        return received

    def _set_up_layers(self) -> None:
        """Allocate the layers, and emit what must come before any of them is advanced."""
        context = self._context
        layers = self._blueprint.all_layers

        self.neurons = {layer: Neurons(context, layer) for layer in layers}
        self.modulation = compute_modulation(context, self._signals())

        if self._blueprint.critic is not None:
            critic = self.neurons[self._blueprint.critic]
            context.critic["value"] = critic.values["drive"].entry(0)
            context.critic["next_value"] = critic.next_drive.entry(0)

        for layer in layers:
            for projection in layer.projections:
                senders = {
                    other: self.neurons[other] for other in layers if other.feeds(projection)
                }
                modulation = self.modulation.get(projection.modulation_path)

                targets = self.neurons[layer]
                synapses = self._make_synapses(context, projection, targets, senders, modulation)
                synapses.clip_fixed_weights()
                self.synapses[projection] = synapses

    def _advance(self, layer: Layer) -> None:
        neurons = self.neurons[layer]

        start = neurons.biases
        for projection in layer.projections:
            self.synapses[projection].advance(start)
            start = neurons.total

        neurons.activate()
        if layer is self._blueprint.layers[-1]:
            apply_output(self._context, neurons)

    def _look_ahead(self, layers: list[Layer]) -> None:
        """Emit a forward pass that changes nothing, through the layers that lead to a reader."""
        needed: list[Layer] = []
        senders = set()
        for layer in reversed(layers):
            if any(layer.feeds(later) for later in needed):
                senders.add(layer)
            if layer in senders or self._is_next_drive_read(layer):
                needed.insert(0, layer)

        signals = self._signals()
        for layer in needed:
            neurons = self.neurons[layer]

            start = neurons.biases
            for projection in layer.projections:
                self.synapses[projection].look_ahead(signals, start)
                start = neurons.next_drive

            neurons.look_ahead(needs_signals=layer in senders)
            signals[layer] = neurons.next_signals

    def _is_next_drive_read(self, layer: Layer) -> bool:
        if any(projection.reads(Meaning.NEXT_DRIVE) for projection in layer.projections):
            return True

        is_critic = layer is self._blueprint.critic
        formulas = self._blueprint.formulas
        return is_critic and any("critic.next_value" in formula.names for formula in formulas)

    def _is_fixed(self, layer: Layer) -> bool:
        return all(self.synapses[projection].is_fixed for projection in layer.projections)

    def _signals(self) -> dict[Layer, Storage]:
        return {layer: neurons.signals for layer, neurons in self.neurons.items()}
