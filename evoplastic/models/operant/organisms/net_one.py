"""Net one of Riley (2022, Appendix A), which is also his genetic algorithm A.

Synapses are ±1, and flip independently. Only those of the two firing neurons matter in a tick, so
each synapse is kept as its expected value, and drawn when its neuron fires. The behaviours have
exactly the distribution that they would have if every synapse were drawn in every tick.
"""

from typing import Annotated, Literal

from pydantic import Field

from evoplastic.models.operant.organisms.layer import (
    Layer,
    fire_hidden,
    fire_outputs,
    flushed,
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
from evoplastic.numerics.functions import log
from evoplastic.numerics.lane_streams import fraction, next_words, resume, suspend
from evoplastic.numerics.lanes import Floats, Ints, load, store, where

Intercept = Annotated[
    float, Field(ge=0, le=1, description="ρ at an FDF mean of 40: the chance to align a synapse.")
]
Slope = Annotated[
    float, Field(ge=-10, le=10, description="ρ = intercept + slope × log10(FDF mean / 40).")
]
Reb = Annotated[
    float, Field(ge=0, le=1, description="Reinforce every behaviour: ρ in unreinforced ticks.")
]


class NetOne(Organism):
    """A stochastic network with binary synapses, which reinforcers flip towards the behaviour."""

    name: Literal["net-one"] = "net-one"
    """The kind of controller."""
    hidden_neurons: int = Field(100, ge=2, le=100_000)
    """k. Two of them fire in each tick."""
    intercept: Intercept = 0.2
    slope: Slope = -0.378
    reb: Reb = 0.0

    def body(self, seed: int) -> Layer:
        return new_layer(self.hidden_neurons, self.bits, seed)

    def dynamics(self) -> Dynamics:
        return Dynamics(reset, emit, learn)

    def selection(self, reinforcer: Reinforcer | None) -> float:
        if reinforcer is None:
            return self.reb
        decades = log(reinforcer.fdf_mean / USUAL_FDF_MEAN) / log(10.0)
        return min(max(self.intercept + self.slope * decades, 0.0), 1.0)


class NetOneWithReb(NetOne):
    """Net one with REB, and the constants of Riley's program."""

    name: Literal["net-one-reb"] = "net-one-reb"  # type: ignore[assignment]
    """The kind of controller."""
    intercept: Intercept = 0.463
    slope: Slope = -0.596
    reb: Reb = 0.0592


class NetOneWithPrintedReb(NetOne):
    """Net one with REB, and the constants printed in the dissertation."""

    name: Literal["net-one-reb-printed"] = "net-one-reb-printed"  # type: ignore[assignment]
    """The kind of controller."""
    intercept: Intercept = 0.57
    slope: Slope = -0.70
    reb: Reb = 0.067


@inline
def emit(layer: Layer) -> int:
    """Where two hidden neurons agree, the output obeys. Elsewhere it is random."""
    first, second = fire_hidden(layer)
    generator, first_words = next_words(resume(layer.lane_stream))
    generator, second_words = next_words(generator)
    suspend(layer.lane_stream, generator)
    one, other = _draw(layer, first, first_words), _draw(layer, second, second_words)
    return fire_outputs(layer, where((first_words & 1) == 1, one, other) > 0.0)


@inline
def learn(layer: Layer, effects: Effects, outcome: int) -> None:
    """Each synapse takes its output's sign with chance ρ, and then flips with chance φ/bits."""
    aligned = effects.selection[outcome]
    unmutated = 1.0 - 2.0 * effects.mutation_rates[outcome] / layer.bits
    common = load(layer.common, ()) * (1.0 - aligned) + output_signs(layer) * aligned
    store(layer.common, (), flushed(common * unmutated))
    shrink(layer, (1.0 - aligned) * unmutated)


@inline
def _draw(layer: Layer, neuron: int, words: Ints) -> Floats:
    """A neuron's synapses, which from now on are known to have these signs."""
    common, scale = load(layer.common, ()), layer.scale[0]
    expected = common + load(layer.stored, neuron) * scale
    signs = where(fraction(words) * 2.0 - 1.0 < expected, 1.0, -1.0)
    store(layer.stored, neuron, (signs - common) * (1.0 / scale))
    return signs
