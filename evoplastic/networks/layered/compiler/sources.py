"""Bring a projection's sources side by side, remember them, and sum them by their weights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Place, Storage
from evoplastic.networks.layered.layers import Layer
from evoplastic.numerics.lanes import Floats, floats
from evoplastic.numerics.traced_control import Variable, look_up, loop
from evoplastic.numerics.tracing import Whole

# Each addition waits for the one before it, so a single sum would leave the processor idle.
_SUMS_AT_ONCE = 4


def gather(
    context: Context,
    units: Sequence[int],
    values: Mapping[Layer, Storage],
    target: Storage,
    previous: Storage | None = None,
) -> None:
    """Emit a copy of some units' values into `target`. What that held before goes to `previous`.

    The units are any inputs, and then whole layers, whose `values` are given.
    """
    for place, value in _each_unit(context, units, values):
        if previous is not None:
            previous.store(place, target.load(place))
        target.store(place, value)


def _each_unit(
    context: Context, units: Sequence[int], values: Mapping[Layer, Storage]
) -> Iterator[tuple[Place, Floats]]:
    input_count = len(context.blueprint.inputs)
    inputs = [unit for unit in units if unit < input_count]

    for index in loop(len(inputs)):
        yield Place(source=index), context.inputs.load(Place(source=look_up(inputs, index)))

    for layer, storage in values.items():
        first_source = units.index(layer.neurons.start)
        for index in loop(len(layer.neurons)):
            yield Place(source=first_source + index), storage.load(Place(neuron=index))


def weighted_sum(
    weights: Storage, signals: Storage, start: Storage | None, result: Storage
) -> None:
    """Emit result = start + Σ weight · signal, which adds the sources in order."""
    rows = result.grid.rows if Axes.POST in result.axes else 1
    full_groups, rows_left = divmod(rows, _SUMS_AT_ONCE)

    def sum_rows(first_row: Whole, count: int) -> None:
        places = [Place(row=first_row + offset) for offset in range(count)]
        totals = [Variable(start.load(place) if start else floats(0.0)) for place in places]

        for source in loop(signals.grid.sources):
            signal = signals.load(Place(source=source))
            for place, total in zip(places, totals, strict=True):
                total.value += weights.load(place._replace(source=source)) * signal

        for place, total in zip(places, totals, strict=True):
            result.store(place, total.value)

    for group in loop(full_groups):
        sum_rows(group * _SUMS_AT_ONCE, _SUMS_AT_ONCE)
    if rows_left:
        sum_rows(rows - rows_left, rows_left)


def running_mean(context: Context, values: Storage, window: int) -> Storage:
    """Emit the mean of some values over the last steps, and return where it is.

    This code must run in every step from the second on, and then finds the values of the step
    before.
    """
    if window == 1:
        return values

    memory = context.memory
    grid = values.grid
    mean = memory.allocate(grid, values.axes)

    # A ring buffer, with an entry for each step of the window.
    ring = [memory.allocate(grid, values.axes) for _ in range(window)]
    entry_size = ring[1].start - ring[0].start

    def entry_of(step: Whole) -> Storage:
        return replace(ring[0], start=ring[0].start + step % window * entry_size)

    newest = entry_of(context.step - 1)
    for place in values.places():
        newest.store(place, values.load(place))
        mean.store(place, floats(0.0))

    # Summed afresh, oldest first. A running sum would collect rounding errors.
    count = context.step.at_most(window)
    for step in loop(context.step, start=context.step - count):
        entry = entry_of(step)
        for place in values.places():
            mean.store(place, mean.load(place) + entry.load(place))

    for place in values.places():
        mean.store(place, mean.load(place) / floats(count))
    return mean
