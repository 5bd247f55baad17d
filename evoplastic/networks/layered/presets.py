"""Rules and neurons that have names.

Stored experiments hold only the name, so a preset never changes.
"""

from typing import NamedTuple

from evoplastic.networks.layered.gene import Gene


class Preset(NamedTuple):
    """A formula, and the genes that it needs."""

    formula: str
    genes: dict[str, Gene]


_ABCD = dict.fromkeys("ABCD", Gene(spread=0.05))
_FRACTION = Gene(start=0.1, low=0, high=1)
_DISCOUNT = Gene(start=0.9, low=0, high=1)

RULES = {
    "none": Preset(formula="", genes={}),
    "hebb": Preset(
        formula="w += eta * pre * post",
        genes={"eta": Gene(start=0.1)},
    ),
    "abcd": Preset(
        formula="w += eta * (A * pre * post + B * pre + C * post + D)",
        genes={"eta": Gene(start=0.1), **_ABCD},
    ),
    "oja": Preset(
        formula="w += eta * post * (pre - post * w)",
        genes={"eta": _FRACTION},
    ),
    # The threshold theta follows the running mean of post².
    "bcm": Preset(
        formula="w += eta * pre * post * (post - theta)\ntheta += rate * (post * post - theta)",
        genes={"eta": _FRACTION, "rate": _FRACTION},
    ),
    # An eligibility trace, which the modulation m turns into a change of weight.
    "three-factor": Preset(
        formula="trace = decay * trace + A * pre * post + B * pre + C * post + D\nw += m * trace",
        genes={"decay": _FRACTION, **_ABCD},
    ),
    # Each neuron learns the component that those before it leave over.
    "sanger": Preset(
        formula="w += eta * post * (pre - layer_cumsum(post * w))",
        genes={"eta": _FRACTION},
    ),
    # The drive of the chosen output learns to predict its reward.
    "delta": Preset(
        formula="w += eta * pre * post * (reward - post.drive)",
        genes={"eta": _FRACTION},
    ),
    "q-learning": Preset(
        formula=(
            "w += eta * pre * post * (reward + gamma * layer_max(post.next_drive) - post.drive)"
        ),
        genes={"eta": _FRACTION, "gamma": _DISCOUNT},
    ),
    # The gradient of the chosen output's log-probability, times the reward above its running mean.
    "reinforce": Preset(
        formula=(
            "w += eta * (reward - baseline) * (post - post.probability) * pre\n"
            "baseline += rate * (reward - baseline)"
        ),
        genes={"eta": Gene(start=0.1, low=0), "rate": _FRACTION},
    ),
    # The same gradient, times the critic's prediction error.
    "actor": Preset(
        formula=(
            "error = reward + gamma * critic.next_value - critic.value\n"
            "w += eta * error * (post - post.probability) * pre"
        ),
        genes={"eta": Gene(start=0.1, low=0), "gamma": _DISCOUNT},
    ),
    # Temporal-difference learning, which is the critic's rule unless it is given another.
    "td": Preset(
        formula="w += eta * pre * (reward + gamma * post.next_drive - post.drive)",
        genes={"eta": _FRACTION, "gamma": _DISCOUNT},
    ),
}

_LEAK = Gene(start=0.5, low=0, high=1)

NEURONS = {
    "tanh": Preset(formula="activity = tanh(drive)", genes={}),
    "relu": Preset(formula="activity = max(drive, 0)", genes={}),
    "sigmoid": Preset(formula="activity = sigmoid(drive)", genes={}),
    "linear": Preset(formula="activity = drive", genes={}),
    # A continuous-time recurrent network's neuron, in Euler steps. The leak is Δt / τ.
    "leaky": Preset(
        formula="v += leak * (drive - v)\nactivity = tanh(v)",
        genes={"leak": _LEAK},
    ),
    # Leaky integrate-and-fire. A spike resets the potential to zero.
    "spiking": Preset(
        formula="v = (1 - leak) * v + drive\nactivity = v > threshold\nv *= 1 - activity",
        genes={"leak": _LEAK, "threshold": Gene(start=1.0)},
    ),
    # The most strongly driven sixteenth of the layer is active, and at least one neuron.
    "sparse": Preset(formula="activity = layer_rank(drive) < layer_sum(1) / 16", genes={}),
}
