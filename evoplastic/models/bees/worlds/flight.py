"""Flight over the field, for one bee in each SIMD lane.

Flowers are unit squares whose centres have whole coordinates, from 0 to size − 1.
"""

import math
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import NEUTRAL
from evoplastic.models.bees.worlds.foragers import (
    Foragers,
    arrive,
    chance,
    flower_colour,
    landed,
    new_foragers,
    see,
)
from evoplastic.models.bees.worlds.nectar import Nectar
from evoplastic.numerics.angles import direction, sine
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import (
    LANES,
    Floats,
    Ints,
    Mask,
    floats,
    ints,
    load,
    maximum,
    minimum,
    reinterpret,
    store,
    where,
)

POSE = ("x", "y", "height", "cos_azimuth", "sin_azimuth", "cos_descent", "sin_descent")
_X, _Y, _HEIGHT, _COS_AZIMUTH, _SIN_AZIMUTH, _COS_DESCENT, _SIN_DESCENT = range(len(POSE))

MAX_SIZE = 1024

# The eye has eight rays, evenly spaced on the ring that halves the cone's cross-section. They
# come as (upward, sideways) in cone radii, each with its mirror image.
_FAR, _NEAR = math.sqrt(2 + math.sqrt(2)) / math.sqrt(8), math.sqrt(2 - math.sqrt(2)) / math.sqrt(8)
_RAY_SHARE = 1 / 8
# A ray at or above the horizon is taken to fall this little, and so ends far outside the field.
_LEAST_FALL = 1e-20
# Adding 1.5 · 2²³ to a float32 leaves the nearest whole number in its low bits.
_ROUNDER = 12582912.0


class Field(NamedTuple):
    """The settings that the rules need."""

    nectar: Nectar
    size: int
    start_height: float
    cone_radius: float  # At distance 1.
    max_steps: int


@inline
def fly(field: Field, bees: Foragers, turns: Mask) -> None:
    """Turn the given lanes and move one unit, or start a trial after a landing. Then look."""
    pose, starting = bees.pose, landed(bees)
    _turn(bees, turns | starting)
    height, fall = load(pose, _HEIGHT), load(pose, _SIN_DESCENT)
    touches = height <= fall
    forward = load(pose, _COS_DESCENT) * where(touches, height / maximum(fall, _LEAST_FALL), 1.0)
    x = load(pose, _X) + forward * load(pose, _COS_AZIMUTH)
    y = load(pose, _Y) + forward * load(pose, _SIN_AZIMUTH)
    on_field, colour = _ground(field, bees, x, y)
    arrive(field.nectar, field.max_steps, bees, touches, where(on_field, colour, NEUTRAL))

    half = field.size / 2
    store(pose, _X, where(starting, chance(bees, half) + (half - 0.5), x))
    store(pose, _Y, where(starting, chance(bees, half) + (half - 0.5), y))
    start_height = chance(bees, 0.5) + (field.start_height + 0.5)
    store(pose, _HEIGHT, where(starting, start_height, height - minimum(fall, height)))
    _look(field, bees)


@kernel
def flower_colours(field: Field, world_seeds: Array) -> Array:
    """The first world's flowers, by y and x."""
    bees = new_foragers(field.nectar, len(POSE), world_seeds, world_seeds)
    colours, lanes = np.empty((field.size, field.size), np.int8), np.empty(LANES, np.int32)
    for y in range(field.size):
        for x in range(field.size):
            store(lanes, (), _ground(field, bees, floats(x), floats(y))[1])
            colours[y, x] = lanes[0]
    return colours


@inline
def _turn(bees: Foragers, turns: Mask) -> None:
    """Draw azimuth and angle of descent uniformly."""
    cosine, sinus = direction(chance(bees, 2.0))
    descent = chance(bees, 0.5) + 0.5
    _set(bees, _COS_AZIMUTH, turns, cosine)
    _set(bees, _SIN_AZIMUTH, turns, sinus)
    _set(bees, _COS_DESCENT, turns, sine(1.0 - descent))
    _set(bees, _SIN_DESCENT, turns, sine(descent))


@inline
def _set(bees: Foragers, row: int, which: Mask, value: Floats) -> None:
    store(bees.pose, row, where(which, value, load(bees.pose, row)))


@inline
def _look(field: Field, bees: Foragers) -> None:
    pose, flowers, yellow = bees.pose, ints(0), ints(0)
    cos_azimuth, sin_azimuth = load(pose, _COS_AZIMUTH), load(pose, _SIN_AZIMUTH)
    level, fall = load(pose, _COS_DESCENT), load(pose, _SIN_DESCENT)
    for up, side in ((_FAR, _NEAR), (_NEAR, _FAR), (-_NEAR, _FAR), (-_FAR, _NEAR)):
        rise = up * field.cone_radius
        reach = load(pose, _HEIGHT) / maximum(fall - rise * level, _LEAST_FALL)
        ahead, aside = reach * (level + rise * fall), reach * (side * field.cone_radius)
        x, y = load(pose, _X) + ahead * cos_azimuth, load(pose, _Y) + ahead * sin_azimuth
        x_aside, y_aside = aside * sin_azimuth, aside * cos_azimuth
        left, left_colour = _ground(field, bees, x - x_aside, y + y_aside)
        right, right_colour = _ground(field, bees, x + x_aside, y - y_aside)
        flowers -= left + right  # A mask is −1 where it holds.
        yellow += (left & left_colour) + (right & right_colour)
    flower_share, yellow_share = floats(flowers) * _RAY_SHARE, floats(yellow) * _RAY_SHARE
    see(bees, flower_share - yellow_share, yellow_share, 1.0 - flower_share)


@inline
def _ground(field: Field, bees: Foragers, x: Floats, y: Floats) -> tuple[Mask, Ints]:
    """Whether a point is on the field, and the colour of its flower if so."""
    # One comparison, because joining two masks costs more than this subtraction.
    overhang = maximum(maximum(x, y), floats(field.size - 1) - minimum(x, y))
    column, row = reinterpret(x + _ROUNDER), reinterpret(y + _ROUNDER)
    return overhang < field.size - 0.5, flower_colour(bees, column + row * MAX_SIZE)
