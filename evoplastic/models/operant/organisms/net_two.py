"""Net two of Riley (2022, Appendix A): real weights, a three-factor rule and weight decay."""

from typing import Literal

from pydantic import Field

from evoplastic.models.operant.organisms.layer import (
    Layer,
    fire_hidden,
    fire_outputs,
    new_layer,
    output_signs,
    reset,
    shrink,
)
from evoplastic.models.operant.organisms.organism import (
    USUAL_FDF_MEAN,
    Dynamics,
    Effects,
    Organism,
    Reinforcer,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import tanh_half
from evoplastic.numerics.lane_streams import fraction, next_words, resume, suspend
from evoplastic.numerics.lanes import load, store


class NetTwo(Organism):
    """A stochastic network whose active synapses move towards a reinforced behaviour."""

    name: Literal["net-two"] = "net-two"
    """The kind of controller."""
    hidden_neurons: int = Field(27, ge=2, le=100_000)
    """k. Two of them fire in each tick."""
    strength: float = Field(1.035, ge=0, le=1000)
    """θ: a reinforcer changes each active weight by θ × 40 / its FDF mean."""
    reb: float = Field(0.0, ge=0, le=1000)
    """Reinforce every behaviour: a further change of the active weights, in every tick."""

    def body(self, seed: int) -> Layer:
        return new_layer(self.hidden_neurons, self.bits, seed)

    def dynamics(self) -> Dynamics:
        return Dynamics(reset, emit, learn)

    def selection(self, reinforcer: Reinforcer | None) -> float:
        magnitude = 0.0 if reinforcer is None else USUAL_FDF_MEAN / reinforcer.fdf_mean
        return self.reb + self.strength * magnitude


@inline
def emit(layer: Layer) -> int:
    """Each output fires with chance 1/(1 + e^(−4x)), which is (1 + tanh 2x)/2."""
    first, second = fire_hidden(layer)
    generator, words = next_words(resume(layer.lane_stream))
    suspend(layer.lane_stream, generator)
    drive = (load(layer.stored, first) + load(layer.stored, second)) * layer.scale[0]
    return fire_outputs(layer, fraction(words) * 2.0 - 1.0 < tanh_half(drive * 4.0))


@inline
def learn(layer: Layer, effects: Effects, outcome: int) -> None:
    """Move the active weights, and then let all decay by 1 − 2φ/bits (Appendix B)."""
    if effects.selection[outcome] > 0:
        change = output_signs(layer) * (effects.selection[outcome] / layer.scale[0])
        for neuron in (layer.active[0], layer.active[1]):
            store(layer.stored, neuron, load(layer.stored, neuron) + change)
    shrink(layer, 1.0 - 2.0 * effects.mutation_rates[outcome] / layer.bits)
