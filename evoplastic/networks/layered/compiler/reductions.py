"""Sums, maxima and ranks across a layer.

Each goes through the neurons, or the sources, one at a time and in order. A wide block could add
16 at once, but its sums would then be rounded otherwise than a narrow block's.
"""

import math
from collections.abc import Iterator

from evoplastic.networks.layered.compiler.arithmetic import larger
from evoplastic.networks.layered.compiler.axes import TOTALS
from evoplastic.networks.layered.compiler.memory import Axes, Place, Storage
from evoplastic.numerics.lanes import Floats, floats, ints, where
from evoplastic.numerics.traced_control import Variable, loop
from evoplastic.numerics.tracing import Index, Whole


def reduce(function: str, values: Storage, axis: Axes) -> Storage:
    """Emit one of the formulas' `REDUCTIONS` along an axis, and return where its result is."""
    result_axes = values.axes & ~axis if function in TOTALS else values.axes
    result = values.memory.allocate(values.grid, result_axes)
    reduce_into(result, function, values, axis)
    return result


def reduce_into(result: Storage, function: str, values: Storage, axis: Axes) -> None:
    """Emit a reduction whose result has its place already."""
    grid = values.grid

    if function == "layer_rank":
        for place in values.places():
            result.store(place, _rank(values, place, axis))
        return

    for place in grid.places(values.axes & ~axis):
        if function == "layer_max":
            result.store(place, largest(values, place, axis))
        elif function == "layer_sum":
            result.store(place, total(values, place, axis))
        elif function == "layer_mean":
            result.store(place, total(values, place, axis) / float(grid.length(axis)))
        else:
            total(values, place, axis, running_totals=result)


def total(
    values: Storage, place: Place, axis: Axes, running_totals: Storage | None = None
) -> Floats:
    """Emit the sum along an axis. `running_totals` can receive the sum up to each value."""
    result = Variable(floats(0.0))
    for entry in _entries(values, place, axis):
        result.value += values.load(entry)
        if running_totals is not None:
            running_totals.store(entry, result.value)
    return result.value


def largest(values: Storage, place: Place, axis: Axes) -> Floats:
    """Emit the maximum along an axis, which is NaN if any value is."""
    result = Variable(floats(-math.inf))
    for entry in _entries(values, place, axis):
        result.value = larger(result.value, values.load(entry))
    return result.value


def _entries(values: Storage, place: Place, axis: Axes) -> Iterator[Place]:
    for index in loop(values.grid.length(axis)):
        yield place.at(axis, index)


def _rank(values: Storage, place: Place, axis: Axes) -> Floats:
    """Emit the count of values that are larger than the one at a place, or equal and earlier."""
    grid = values.grid
    length = grid.length(axis)
    own = values.load(place)

    # The lanes hold the values from `first` up to `end`, which are several only in a wide row.
    if axis is Axes.POST:
        first = place.row * grid.neurons_per_row
        end = _at_most(first + grid.neurons_per_row, length)
        own_index = grid.neuron_numbers(place)
    else:
        first = place.source
        end = first + 1
        own_index = ints(first)

    # A mask is −1 where it holds, so subtracting it counts.
    ahead = Variable(ints(0))
    for index in loop(first):
        ahead.value -= values.load(place.at(axis, index)) >= own

    if grid.wide:
        for index in loop(end, start=first):
            other = values.load(place.at(axis, index))
            ahead.value -= where(ints(index) < own_index, other >= own, other > own)

    for index in loop(length, start=end):
        ahead.value -= values.load(place.at(axis, index)) > own

    return where(own == own, floats(ahead.value), own)


def _at_most(number: Whole, limit: int) -> Whole:
    if isinstance(number, Index):
        return number.at_most(limit)
    return min(number, limit)
