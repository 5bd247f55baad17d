"""A blueprint's compiled step, with what is needed to start its networks and to look into them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.compiler.block import Birth, Block, LayeredBatch
from evoplastic.networks.layered.compiler.memory import Memory, Storage
from evoplastic.networks.layered.compiler.step import Step
from evoplastic.networks.layered.compiler.synapses import Synapses
from evoplastic.numerics.lane_type import FLOAT_LANES, INT_LANES
from evoplastic.numerics.lanes import LANES
from evoplastic.numerics.machine_code import address_of, trace


class Program:
    """The machine code of one blueprint in one layout. Get one from `program_of`."""

    def __init__(
        self, blueprint: Blueprint, wide: bool, make_synapses: Callable[..., Synapses] = Synapses
    ) -> None:
        self.blueprint = blueprint
        self._wide = wide

        step = Step(blueprint, wide, make_synapses)
        self.step_address = address_of(trace(step.emit, [*[FLOAT_LANES] * 3, INT_LANES]))
        birth_address = address_of(trace(step.emit_birth, [FLOAT_LANES]))
        self._birth = _plan_birth(step.memory, wide, len(blueprint.outputs), birth_address)

        self._weights = [step.synapses[projection].weights for projection in blueprint.projections]
        self._signals = {layer: neurons.signals for layer, neurons in step.neurons.items()}
        self._values = {layer: neurons.values for layer, neurons in step.neurons.items()}
        self._modulation = step.modulation

    def __reduce__(self) -> tuple[Callable[..., "Program"], tuple[Any, ...]]:
        # Machine code cannot be pickled, so a copy compiles it again.
        return program_of, (self.blueprint, self._wide)

    def batch(self, genomes: Array, seeds: Array) -> LayeredBatch:
        """Return genomes, with one seed for each, in the form that `new_block` takes."""
        # For an array that is read-only or not contiguous, numba would compile the kernel again.
        return LayeredBatch(
            birth=self._birth,
            step_address=self.step_address,
            genomes=np.require(genomes, np.float32, ["C_CONTIGUOUS", "WRITEABLE"]),
            seeds=np.array(seeds),
            order=np.arange(len(genomes)),
            width=1 if self._wide else LANES,
        )

    # All these look at a block's first network.

    def weights(self, block: Block) -> list[Array]:
        """Return copies of the weights, one array [post, pre] for each projection."""
        return [_read(block, storage) for storage in self._weights]

    def activity(self, block: Block) -> Array:
        """Return what each neuron sends."""
        return np.concatenate([_read(block, storage).ravel() for storage in self._signals.values()])

    def modulation(self, block: Block) -> Array | None:
        """Return each neuron's m, or None if no rule reads it. A layer that does not has 0."""
        if not self._modulation:
            return None

        by_layer = []
        for layer in self.blueprint.all_layers:
            values = np.zeros(len(layer.neurons), np.float32)
            for projection in reversed(layer.projections):
                if projection.uses_modulation:
                    values[:] = _read(block, self._modulation[projection.modulation_path]).ravel()
            by_layer.append(values)
        return np.concatenate(by_layer)

    def neuron_state(self, block: Block) -> dict[str, Array]:
        """Return each value that outlasts a step, for all neurons. It is NaN where they lack it."""
        state: dict[str, Array] = {}
        neuron_count = self.blueprint.all_layers[-1].neurons.stop - len(self.blueprint.inputs)

        for layer, values in self._values.items():
            first = layer.neurons.start - len(self.blueprint.inputs)
            for name, storage in values.items():
                column = state.setdefault(name, np.full(neuron_count, np.nan, np.float32))
                column[first : first + len(layer.neurons)] = _read(block, storage).ravel()
        return state


@functools.lru_cache(maxsize=16)
def program_of(blueprint: Blueprint, wide: bool) -> Program:
    """Return a blueprint's wide or narrow program, from a cache if it was made recently."""
    return Program(blueprint, wide)


def _read(block: Block, storage: Storage) -> Array:
    return block.memory.ravel()[storage.positions()]


def _plan_birth(memory: Memory, wide: bool, output_count: int, address: int) -> Birth:
    def joined(arrays: list[Array], dtype: type) -> Array:
        return np.concatenate([np.empty(0, int), *arrays], axis=None).astype(dtype)

    random_targets = []
    draws = []
    ranges = []
    for targets, first_draw, birth_range in memory.random_weights:
        random_targets.append(targets)
        draws.append(first_draw + np.arange(targets.size))
        ranges.append(np.full(targets.size, birth_range))

    return Birth(
        wide=wide,
        size=memory.size,
        output_count=output_count,
        gene_targets=joined([targets for targets, _ in memory.genes], np.uint32),
        genes=joined([genes for _, genes in memory.genes], np.uint32),
        random_targets=joined(random_targets, np.uint32),
        draws=joined(draws, np.int64),
        ranges=joined(ranges, np.float64),
        address=address,
    )
