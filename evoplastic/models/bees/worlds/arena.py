"""A simulated robot in a walled arena, one in each SIMD lane. Lengths are in cm.

One step is the drive between two camera frames. The walls are lined with flowers without a gap,
so nothing is ever neutral.
"""

from typing import NamedTuple

from evoplastic.models.bees.worlds.foragers import (
    Foragers,
    arrive,
    chance,
    flower_colour,
    landed,
    see,
)
from evoplastic.models.bees.worlds.nectar import Nectar
from evoplastic.numerics.angles import direction
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import (
    Floats,
    Ints,
    Mask,
    floats,
    ints,
    load,
    maximum,
    minimum,
    store,
    where,
)

POSE = ("x", "y", "heading")  # The heading is in right angles, within ±2.
_X, _Y, _HEADING = range(len(POSE))

_FLOWERS_A_WALL = 1 << 16  # More than the settings allow, so that each has its own number.
_LEAST_SLANT = 1e-20


class Arena(NamedTuple):
    """The settings that the rules need."""

    nectar: Nectar
    length: float
    width: float
    flower_width: float
    stride: float  # The mean drive between two frames.
    stride_jitter: float
    drift: float  # In right angles.
    half_view: float  # At distance 1.
    columns: int
    camera_noise: float
    max_steps: int


@inline
def drive(arena: Arena, robots: Foragers, turns: Mask) -> None:
    """Turn the given lanes and drive to the next frame, or start a trial after a visit."""
    pose, starting = robots.pose, landed(robots)
    heading = load(pose, _HEADING) + chance(robots, arena.drift)
    heading -= where(heading > 2.0, 4.0, where(heading < -2.0, -4.0, 0.0))
    heading = where(turns | starting, chance(robots, 2.0), heading)
    east, north = direction(heading)
    stride = chance(robots, arena.stride_jitter) + arena.stride
    distance, colour = _wall(arena, robots, east, north)
    arrive(arena.nectar, arena.max_steps, robots, distance <= stride, colour)

    travel = minimum(stride, distance)
    start_x = chance(robots, arena.length / 2) + arena.length / 2
    start_y = chance(robots, arena.width / 2) + arena.width / 2
    store(pose, _X, where(starting, start_x, load(pose, _X) + travel * east))
    store(pose, _Y, where(starting, start_y, load(pose, _Y) + travel * north))
    store(pose, _HEADING, heading)
    _look(arena, robots, east, north)


@inline
def _look(arena: Arena, robots: Foragers, east: Floats, north: Floats) -> None:
    yellow = ints(0)
    for column in range(arena.columns):
        aside = arena.half_view * ((2 * column + 1) / arena.columns - 1)
        _, colour = _wall(arena, robots, east - aside * north, north + aside * east)
        misread = chance(robots, 0.5) < arena.camera_noise - 0.5
        yellow += colour ^ (misread & 1)
    share = floats(yellow) / arena.columns
    see(robots, 1.0 - share, share, floats(0.0))


@inline
def _wall(arena: Arena, robots: Foragers, east: Floats, north: Floats) -> tuple[Floats, Ints]:
    """How far a robot is from the wall in a direction, and the colour of the flower there."""
    x, y = load(robots.pose, _X), load(robots.pose, _Y)
    to_end, to_side = _gap(x, arena.length, east), _gap(y, arena.width, north)
    at_end, distance = to_end < to_side, minimum(to_end, to_side)
    along = where(at_end, y + distance * north, x + distance * east)
    wall = where(at_end, (east > 0.0) & 1, 2 + ((north > 0.0) & 1))
    flower = ints(along * (1 / arena.flower_width)) + wall * _FLOWERS_A_WALL
    return distance, flower_colour(robots, flower)


@inline
def _gap(place: Floats, extent: float, slant: Floats) -> Floats:
    """The distance along a direction to either of two facing walls."""
    ahead = where(slant > 0.0, extent - place, place)
    return ahead / maximum(maximum(slant, -slant), _LEAST_SLANT)
