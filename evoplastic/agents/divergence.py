"""How a controller reports that its weights have grown without bound."""

import struct

# A quiet NaN with a payload of our own choosing. Arithmetic that fails gives other bits.
_MARKED_NAN_BITS = 0x7FF8_0000_D1FE_D1FE


class Diverged(ArithmeticError):
    """A network's weights have blown up. That is its genome's failure, and not the task's.

    Python code raises this. A kernel, which must go on with the rest of its batch, gives the
    lifetime the score `Diverged.SCORE` instead.
    """

    REASON = "its weights have blown up. Set controller.clip, or bound the rule's genes"

    SCORE: float = struct.unpack("<d", struct.pack("<Q", _MARKED_NAN_BITS))[0]
    """A NaN that can be told, by its bits, from the NaN of a broken task."""

    def __str__(self) -> str:
        return f"The network has failed: {self.REASON}"
