"""Cut a stimulus into stretches without input spikes, and tabulate what happens in one.

A *stretch* runs from one input spike to the next. Within it, the two exponentials of a neuron's
potential only decay: a slow one with the membrane's time constant, and a fast one with the
synapse's. A sum over the stretch's time steps is then a sum of a smooth function, and a Gauss
rule gets it from a few nodes. `spike_response` describes the neurons.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import exp, log
from evoplastic.numerics.quadrature import gauss_rule
from evoplastic.numerics.streams import below, uniform

TIME_STEP = 0.2
"""δt, in ms."""
MEMBRANE_TIME = 10.0
"""τM, in ms."""
SYNAPSE_TIME = 1.4
"""τS, in ms."""

# The columns of an array of stretches.
AFFERENT = 0
"""The afferent whose spike opens the stretch."""
LENGTH = 1
"""In time steps. It is 0 if the next spike falls on the same step."""

# The columns of `DECAYS` and `NODES`.
SLOW = 0
FAST = 1
NODE_WEIGHT = 2

NODE_COUNTS = np.repeat([0, 1, 2, 3, 4, 5], repeats=[1, 1, 2, 5, 8, 10])
"""[length]: how many nodes a stretch needs. For example, the ten longest lengths need 5."""

# A longer time without input spikes is cut into several stretches.
_MAX_LENGTH = len(NODE_COUNTS) - 1

# A Gauss rule is exact for polynomials. The firing rate is closest to a polynomial in
# exp(−t / this time), in ms, so the rules are made for that variable.
_QUADRATURE_TIME = 3.2


def _decay_factors(time: float) -> tuple[float, float]:
    """Return the shares of the slow and of the fast exponential that are left after a time."""
    return exp(-time / MEMBRANE_TIME), exp(-time / SYNAPSE_TIME)


def _tabulate_nodes() -> Array:
    table = np.zeros((_MAX_LENGTH + 1, NODE_COUNTS.max(), 3), np.float32)

    for length in range(1, _MAX_LENGTH + 1):
        points = [exp(-step * TIME_STEP / _QUADRATURE_TIME) for step in range(length)]
        rule = gauss_rule(points, int(NODE_COUNTS[length]))

        for index, (node, weight) in enumerate(rule):
            time = -_QUADRATURE_TIME * log(node)
            slow_decay, fast_decay = _decay_factors(time)
            table[length, index, SLOW] = slow_decay
            table[length, index, FAST] = fast_decay
            table[length, index, NODE_WEIGHT] = weight

    return table


DECAYS = np.array([_decay_factors(step * TIME_STEP) for step in range(_MAX_LENGTH + 1)], np.float32)
"""[steps, column]: the share of each exponential that is left after so many time steps."""

NODES = _tabulate_nodes()
"""[length, node, column]: the share of each exponential that is left at a node, and its weight."""


@kernel
def poisson_stretches(
    afferent_count: int, step_count: int, spikes_per_step: float, stream: Array
) -> Array:
    """Draw a stimulus, and return its stretches as an array [stretch, column].

    The spikes come from one Poisson process, and each goes to a random afferent. That is the same
    as an independent process for every afferent.

    Args:
        afferent_count: M. A stretch that no spike opens gets this number as its afferent.
        step_count: The length of the stimulus.
        spikes_per_step: The rate of all afferents together.
        stream: The source of random numbers.
    """
    no_afferent = afferent_count
    stretches = []

    afferent = no_afferent
    start = 0
    spike_time = 0.0
    while start < step_count:
        # The intervals of a Poisson process are exponentially distributed.
        spike_time -= log(1.0 - uniform(stream)) / spikes_per_step
        end = int(min(spike_time, step_count))

        while end - start > _MAX_LENGTH:
            stretches.append((afferent, _MAX_LENGTH))
            afferent = no_afferent
            start += _MAX_LENGTH
        stretches.append((afferent, end - start))

        afferent = below(stream, afferent_count)
        start = end

    return np.array(stretches)
