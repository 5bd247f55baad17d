"""Where a block keeps each number, and what that number is at birth.

All of a block's state is one flat array. Each quantity takes only the axes along which it varies: a
rule's `age += 1` is one number for a layer, `count += post` one for each neuron, and a weight one
for each synapse.
"""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.compiler.layout import count_rows
from evoplastic.numerics.aligned import padded
from evoplastic.numerics.lanes import LANES, Floats, Ints, ints
from evoplastic.numerics.traced_control import Pointer, lane_numbers, loop
from evoplastic.numerics.tracing import Whole


class Axes(enum.Flag):
    """Along what a quantity varies: a layer's neurons (post), their sources (pre), or both."""

    NONE = 0
    POST = 1
    PRE = 2
    BOTH = 3


class Place(NamedTuple):
    """A position in the loops over a layer."""

    row: Whole = 0
    source: Whole = 0
    neuron: Whole | None = None
    """In place of a row: one neuron, whose value then fills all lanes of a wide block."""

    def at(self, axis: Axes, index: Whole) -> Self:
        """Return the place of one neuron, or of one source."""
        if axis is Axes.POST:
            return self._replace(neuron=index)
        return self._replace(source=index)


class Grid(NamedTuple):
    """Some neurons and their sources, in one layout."""

    neurons: int
    sources: int
    wide: bool

    @property
    def neurons_per_row(self) -> int:
        """How many of one network's neurons a row holds."""
        return LANES if self.wide else 1

    @property
    def rows(self) -> int:
        """How many rows the neurons take. A wide block's last row may have lanes to spare."""
        return count_rows(self.neurons, self.neurons_per_row)

    def length(self, axis: Axes) -> int:
        """Return the count of neurons, or of sources."""
        return self.neurons if axis is Axes.POST else self.sources

    def places(self, axes: Axes) -> Iterator[Place]:
        """Emit loops over the rows, the sources, both or neither."""
        for row in loop(self.rows if Axes.POST in axes else 1):
            for source in loop(self.sources if Axes.PRE in axes else 1):
                yield Place(row, source)

    def neuron_numbers(self, place: Place) -> Ints:
        """Return the number, within its layer, of each lane's neuron."""
        if self.wide:
            return ints(place.row * LANES) + lane_numbers()
        return ints(place.row)

    def synapse_numbers(self, place: Place) -> Ints:
        """Return the number of each lane's synapse, counted neuron by neuron."""
        return self.neuron_numbers(place) * self.sources + ints(place.source)


class Memory:
    """Hands out the space of a block's array, and lists what must be put there at birth.

    Whatever is not listed is zero at birth.
    """

    pointer: Pointer
    """The array, in the function that is being traced."""

    def __init__(self) -> None:
        self.size = 0
        self.genes: list[tuple[Array, Array]] = []
        """Pairs of positions: in this array, and in the genome."""
        self.random_weights: list[tuple[Array, int, float]] = []
        """Positions in this array, the number of their first random draw, and their range."""

    def allocate(self, grid: Grid, axes: Axes) -> "Storage":
        """Return new space for one quantity."""
        # What a wide network has only once for each source takes one number, and no whole row.
        source_stride = 1 if grid.wide and Axes.POST not in axes else LANES
        row_stride = source_stride * (grid.sources if Axes.PRE in axes else 1)
        rows = grid.rows if Axes.POST in axes else 1

        storage = Storage(self, grid, axes, self.size, row_stride, source_stride)
        self.size += padded(rows * row_stride)
        return storage

    def allocate_genes(self, grid: Grid, positions: Array, axes: Axes | None = None) -> "Storage":
        """Return space that starts with some genes, whose positions broadcast to [post, pre].

        By default it has only the axes along which the positions differ.
        """
        positions = np.atleast_2d(positions)
        if axes is None:
            axes = axes_of_shape(positions.shape)

        storage = self.allocate(grid, axes)
        targets = storage.positions()
        self.genes.append((targets, np.broadcast_to(positions, targets.shape)))
        return storage


@dataclass(frozen=True, eq=False)
class Storage:
    """The space of one quantity, which is ordered by rows of neurons and then by sources."""

    memory: Memory
    grid: Grid
    axes: Axes
    start: Whole
    row_stride: int
    source_stride: int

    def load(self, place: Place) -> Floats:
        """Emit a load of the value at a place."""
        if self._is_whole_row(place):
            return self.memory.pointer.load(self._position(place))
        return self.memory.pointer.load_one(self._position(place))

    def store(self, place: Place, value: Floats) -> None:
        """Emit a store of the value at a place."""
        if self._is_whole_row(place):
            self.memory.pointer.store(self._position(place), value)
        else:
            self.memory.pointer.store_one(self._position(place), value)

    def places(self) -> Iterator[Place]:
        """Emit loops over all its values."""
        return self.grid.places(self.axes)

    def entry(self, index: int) -> Self:
        """Return a view of one value, of a quantity that has one axis."""
        start = self._position(Place().at(self.axes, index))
        return replace(self, axes=Axes.NONE, start=start)

    def positions(self) -> Array:
        """Return where a block's first network has its numbers, in a shape for [post, pre]."""
        neurons = np.arange(self.grid.neurons if Axes.POST in self.axes else 1)
        sources = np.arange(self.grid.sources if Axes.PRE in self.axes else 1)

        assert isinstance(self.start, int)
        rows, lanes = np.divmod(neurons, self.grid.neurons_per_row)
        by_neuron = self.start + rows * self.row_stride + lanes
        positions: Array = np.add.outer(by_neuron, sources * self.source_stride)
        return positions

    def _is_whole_row(self, place: Place) -> bool:
        if not self.grid.wide:
            return True
        return Axes.POST in self.axes and place.neuron is None

    def _position(self, place: Place) -> Whole:
        position = self.start

        if Axes.PRE in self.axes:
            position += place.source * self.source_stride

        if Axes.POST not in self.axes:
            return position

        if place.neuron is None:
            return position + place.row * self.row_stride

        per_row = self.grid.neurons_per_row
        return position + place.neuron // per_row * self.row_stride + place.neuron % per_row


def axes_of_shape(shape: tuple[int, ...]) -> Axes:
    """Return the axes along which an array [post, pre] has more than one number."""
    neurons, sources = shape

    axes = Axes.NONE
    if neurons > 1:
        axes |= Axes.POST
    if sources > 1:
        axes |= Axes.PRE
    return axes
