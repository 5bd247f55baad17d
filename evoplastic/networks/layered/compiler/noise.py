"""The random numbers of a running network.

No generator is stepped. A number is a hash of the lifetime's key, the step, the call that draws it
and the neuron or synapse that it is for. So it is the same in both layouts, in a look ahead as in
the step itself, and whatever else is drawn or lesioned.
"""

import zlib

from evoplastic.numerics.lane_streams import fraction
from evoplastic.numerics.lanes import Floats, Ints, ints
from evoplastic.numerics.normals import normal_pair
from evoplastic.numerics.tracing import Index

# The multipliers of MurmurHash3's last stage.
_FIRST_MULTIPLIER = 0x85EBCA6B
_SECOND_MULTIPLIER = 0xC2B2AE35


def noise_site(call: str) -> int:
    """Return the int32 that tells one call, such as "layer1 rule 0", from a network's others."""
    return int.from_bytes(zlib.crc32(call.encode()).to_bytes(4), signed=True)


class Noise:
    """Draws the numbers of one step, from a lifetime's key of two words."""

    def __init__(self, first_word: Ints, second_word: Ints, step: Index) -> None:
        self._step_word = _mix(first_word + ints(step))
        self._second_word = second_word

    def uniform(self, site: Ints | int, number: Ints) -> Floats:
        """Return a number in [0, 1), for a call's site and a neuron's or synapse's number."""
        return fraction(self._words(site, number))

    def normal(self, site: Ints | int, number: Ints) -> Floats:
        """Return a standard normal number, for the same arguments."""
        words = self._words(site, number)
        first, _ = normal_pair(words, _mix(~words))
        return first

    def _words(self, site: Ints | int, number: Ints) -> Ints:
        start = _mix(self._step_word ^ site)

        # Two calls whose numbers overlap after adding `start` still differ in this word.
        scramble = _mix(self._second_word + start)
        return _mix(_mix(start + number) ^ scramble)


def _mix(word: Ints) -> Ints:
    """Return a word in which each bit depends on every bit of the given one."""
    word = (word ^ (word >> 16)) * _FIRST_MULTIPLIER
    word = (word ^ (word >> 13)) * _SECOND_MULTIPLIER
    return word ^ (word >> 16)
