"""Turn the activities of the last layer into the network's outputs.

They replace that layer's signals, so that a rule's `post` is the action that was taken.
"""

import math

from evoplastic.networks.layered.compiler.arithmetic import exp, sigmoid
from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Place, Storage
from evoplastic.networks.layered.compiler.neurons import Neurons
from evoplastic.networks.layered.compiler.noise import noise_site
from evoplastic.networks.layered.compiler.reductions import largest, total
from evoplastic.numerics.functions import tanh
from evoplastic.numerics.lanes import Floats, Ints, floats, ints, where
from evoplastic.numerics.traced_control import Variable, loop

_NOISE_SITE = noise_site("softmax")


def apply_output(context: Context, neurons: Neurons) -> None:
    """Emit what `controller.output` says."""
    kind = context.blueprint.settings.output
    signals = neurons.signals
    is_single = signals.grid.neurons == 1

    if kind == "tanh":
        for place in signals.places():
            signals.store(place, tanh(signals.load(place)))

    elif kind == "choice" and is_single:
        signals.store(Place(), where(signals.load(Place()) < 0.0, -1.0, 1.0))

    elif kind == "choice":
        _store_one_hot(signals, _first_of_largest(signals))

    elif kind == "softmax" and is_single:
        probability = sigmoid(signals.load(Place()))
        neurons.probability.store(Place(), probability)
        signals.store(Place(), where(_draw(context) < probability, 1.0, -1.0))

    elif kind == "softmax":
        _store_one_hot(signals, _sample(signals, neurons.probability, _draw(context)))


def _first_of_largest(activities: Storage) -> Ints:
    best = Variable(floats(-math.inf))
    chosen = Variable(ints(0))

    for neuron in loop(activities.grid.neurons):
        activity = activities.load(Place(neuron=neuron))
        is_larger = activity > best.value  # Strictly, so that the first of equals wins.
        chosen.value = where(is_larger, ints(neuron), chosen.value)
        best.value = where(is_larger, activity, best.value)
    return chosen.value


def _sample(activities: Storage, probability: Storage, draw: Floats) -> Ints:
    """Emit the probabilities e^activity / Σ e^activity, and the neuron that a draw picks."""
    grid = activities.grid

    # Less the largest activity, no power can overflow.
    highest = largest(activities, Place(), Axes.POST)
    odds = activities.memory.allocate(grid, Axes.POST)
    for place in odds.places():
        odds.store(place, exp(activities.load(place) - highest))

    running_totals = activities.memory.allocate(grid, Axes.POST)
    all_odds = total(odds, Place(), Axes.POST, running_totals)
    for place in odds.places():
        probability.store(place, odds.load(place) / all_odds)

    # The draw is below 1, so the last total is never passed. A mask is −1 where it holds.
    threshold = draw * all_odds
    passed = Variable(ints(0))
    for neuron in loop(grid.neurons):
        passed.value -= running_totals.load(Place(neuron=neuron)) <= threshold
    return passed.value


def _store_one_hot(signals: Storage, chosen: Ints) -> None:
    for place in signals.places():
        is_chosen = signals.grid.neuron_numbers(place) == chosen
        signals.store(place, where(is_chosen, 1.0, 0.0))


def _draw(context: Context) -> Floats:
    return context.noise.uniform(_NOISE_SITE, ints(0))
