"""What all parts of a step share while it is traced."""

import math
from dataclasses import dataclass, field

from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.compiler.arithmetic import absolute, flush
from evoplastic.networks.layered.compiler.memory import Grid, Memory, Place, Storage
from evoplastic.networks.layered.compiler.noise import Noise
from evoplastic.networks.layered.compiler.terms import Term
from evoplastic.networks.layered.layers import Meaning, Projection
from evoplastic.networks.layered.lesions import Lesions
from evoplastic.numerics.lanes import Floats, Mask, where
from evoplastic.numerics.traced_control import Pointer, Variable, as_mask
from evoplastic.numerics.tracing import Index


@dataclass
class Context:
    """The network, its memory, and the values of this step that any formula may need."""

    blueprint: Blueprint
    lesions: Lesions
    wide: bool
    memory: Memory

    step: Index
    """How many steps came before this one."""
    inputs: Storage
    words: Pointer
    noise: Noise
    diverged: Variable
    """A mask of the lanes in which something has blown up."""

    critic: dict[str, Storage] = field(default_factory=dict)
    """Its `value` and `next_value`."""
    at_birth: list[tuple[Storage, Term]] = field(default_factory=list)
    """Terms of genes alone, which are computed only once in a lifetime."""

    def grid(self, neurons: int, sources: int = 1) -> Grid:
        """Return a grid in this step's layout."""
        return Grid(neurons, sources, self.wide)

    def is_before(self, step: int) -> Mask:
        """Return a mask that holds until a given step."""
        return as_mask(self.step.is_in(0, step))

    def checked(self, value: Floats, grid: Grid, place: Place) -> Floats:
        """Return a value of some neurons, flushed. If it is not finite, the network has failed."""
        is_finite = absolute(value) < math.inf

        # The lanes that pad a wide layer's last row are no neurons.
        is_real = grid.neuron_numbers(place) < grid.neurons
        self.diverged.value |= is_real & ~is_finite

        return flush(where(is_finite, value, 0.0))

    def shared_name(self, name: str, meaning: Meaning, projection: Projection) -> Term:
        """Return the term for a gene, an input or a value of the critic, in any formula."""
        if meaning is Meaning.INPUT:
            return Term.stored_in(self.inputs.entry(self.blueprint.inputs.index(name)))
        if meaning is Meaning.CRITIC:
            return Term.stored_in(self.critic[name.removeprefix("critic.")])

        positions = self.blueprint.positions(name, projection)
        storage = self.memory.allocate_genes(self.grid(*projection.shape), positions)
        return Term.stored_in(storage, is_constant=True)
