"""A user's code of every kind that a fingerprint looks into. The test stores their fingerprints."""

import collections
import dataclasses
import enum
import functools
import math
import types

import numba
import numpy as np
from pydantic import Field

import evoplastic
from evoplastic import uniform

RATE = 0.25
TABLE = {"rates": [0.1, 0.2], "names": {"a", "b", 3}, "span": range(4), "raw": b"\0", "z": 1j}
CALLS = 0

helpers = types.ModuleType("made_up_helpers")
helpers.GAIN = 3
helpers.UNUSED = 4


def plain(x, scale=2.0, *, offset=(1, None)):
    """A docstring, which does not count."""
    return math.sin(x) * scale * RATE * helpers.GAIN + TABLE["rates"][0] + np.pi


def counting():
    global CALLS
    CALLS += 1
    return CALLS, __file__


def importing():
    import json

    return [json.dumps(item) for item in (lambda: TABLE)()]


def make_closure(value):
    def closure():
        return value, plain

    return closure


def make_unfinished_closure():
    def closure():
        return gone  # noqa: F821

    gone = 1
    del gone
    return closure


def is_even(number):
    return number == 0 or is_odd(number - 1)


def is_odd(number):
    return number != 0 and is_even(number - 1)


@functools.lru_cache
def cached(x):
    return plain(x)


@numba.njit
def jitted(stream):
    return uniform(stream) * RATE


class Colour(enum.Enum):
    RED = 1
    GREEN = (2, "two")


class Level(enum.IntEnum):
    LOW = 1


Pair = collections.namedtuple("Pair", "first second")


@dataclasses.dataclass
class Record:
    size: int = 3
    weights: tuple = (0.5, Colour.RED)

    @functools.cached_property
    def total(self):
        return self.size * RATE


class Corridor(evoplastic.Settings):
    length: int = Field(10, ge=1)

    def doubled(self):
        return 2 * self.length


class Base:
    limit = 5

    def __init__(self):
        self.steps = [1, 2]

    @property
    def size(self):
        return len(self.steps)


class Derived(Base):
    count = 0
    view_type = "ignored"

    @classmethod
    def tally(cls):
        cls.count += 1

    @staticmethod
    def scaled(x):
        return x * RATE


class Unconvertible:
    def __array__(self):
        raise RuntimeError


def cyclic_list():
    items = [1]
    items.append({"items": items})
    return items


def nested(depth):
    items = []
    for _ in range(depth):
        items = [items]
    return items


SAMPLES = {
    "function": plain,
    "function with a counter": counting,
    "function that imports": importing,
    "closure": make_closure(7),
    "closure with an empty cell": make_unfinished_closure(),
    "mutual recursion": is_even,
    "lru_cache": cached,
    "njit": jitted,
    "partial": functools.partial(plain, 1.0, scale=3.0),
    "bound method": Derived.tally,
    "code": importing.__code__,
    "containers": TABLE,
    "cyclic list": cyclic_list(),
    "deep list": nested(400),
    "array": np.arange(6, dtype=np.float32).reshape(2, 3),
    "array of objects": np.array([plain, None], object),
    "failing array": Unconvertible(),
    "enum members": (Colour.GREEN, Level.LOW),
    "named tuple": Pair(1, 2.0),
    "dataclass instance": Record(),
    "settings class": Corridor,
    "settings": Corridor(length=4),
    "class": Derived,
    "instance": Derived(),
    "module": helpers,
    "library values": (np, np.sum, math.sin, collections.deque([1]), evoplastic.World),
}
