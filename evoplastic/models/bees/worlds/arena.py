"""A simulated robot in a walled arena (section 3.5 of Niv et al. 2002), one in each SIMD lane.

Lengths are in cm, with x (east) along the arena's length and y (north) along its width. One step
is the drive between two camera frames. The walls are lined with flowers without a gap, so the
robot never sees anything neutral.
"""

from typing import NamedTuple

from evoplastic.models.bees.worlds.foragers import (
    Foragers,
    draw_uniform,
    end_move,
    flower_colour,
    has_landed,
    set_view,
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

# The rows of `Foragers.pose`. The heading is in right angles, within ±2.
POSE = ("x", "y", "heading")
_X, _Y, _HEADING = range(len(POSE))

_HALF_TURN = 2.0
_FULL_TURN = 4.0

# More than the settings allow on one wall, so that each flower has a number of its own.
_FLOWERS_PER_WALL = 1 << 16

# A direction parallel to a wall is taken to approach it this little, to avoid dividing by zero.
_MIN_APPROACH = 1e-20


class Arena(NamedTuple):
    """`BeeRobotSettings` in a form that kernels can take."""

    nectar: Nectar
    length: float
    width: float
    flower_width: float
    stride: float  # The mean distance driven between two frames.
    stride_jitter: float  # The most by which one stride differs from that mean.
    drift: float  # The most by which the heading slips in one step, in right angles.
    half_view: float  # Half the width of the camera's view, at distance 1.
    columns: int
    camera_noise: float
    max_steps: int


@inline
def drive(arena: Arena, robots: Foragers, turns: Mask) -> None:
    """Take one step: turn the robots in `turns`, drive all, and update their inputs.

    A robot that has reached a flower in the step before starts its next trial instead, at a
    random place.
    """
    pose = robots.pose
    starting = has_landed(robots)

    # The wheels slip, and `direction` needs the heading back within ±2.
    heading = load(pose, _HEADING) + draw_uniform(robots, arena.drift)
    excess = where(heading < -_HALF_TURN, -_FULL_TURN, 0.0)
    excess = where(heading > _HALF_TURN, _FULL_TURN, excess)
    heading -= excess

    # Every lane draws a new heading, whether it needs one or not; see `draw_uniform`.
    heading = where(turns | starting, draw_uniform(robots, _HALF_TURN), heading)
    east, north = direction(heading)

    stride = draw_uniform(robots, arena.stride_jitter) + arena.stride
    wall_distance, colour = _wall_ahead(arena, robots, east, north)
    touches = wall_distance <= stride
    end_move(arena.nectar, arena.max_steps, robots, touches, colour)

    travel = minimum(stride, wall_distance)
    x = load(pose, _X) + travel * east
    y = load(pose, _Y) + travel * north
    start_x = draw_uniform(robots, arena.length / 2) + arena.length / 2
    start_y = draw_uniform(robots, arena.width / 2) + arena.width / 2

    store(pose, _X, where(starting, start_x, x))
    store(pose, _Y, where(starting, start_y, y))
    store(pose, _HEADING, heading)
    _look(arena, robots, east, north)


@inline
def _look(arena: Arena, robots: Foragers, east: Floats, north: Floats) -> None:
    """Read each of the camera's columns as blue or yellow, and set the shares of the two."""
    yellow_columns = ints(0)
    for column in range(arena.columns):
        # The middle of the column, from −1 at one edge of the picture to 1 at the other.
        position = (2 * column + 1) / arena.columns - 1
        aside = arena.half_view * position
        _, colour = _wall_ahead(arena, robots, east - aside * north, north + aside * east)

        # `BLUE` is 0 and `YELLOW` is 1, so a misreading flips the lowest bit.
        misread = draw_uniform(robots, 0.5) < arena.camera_noise - 0.5
        yellow_columns += colour ^ (misread & 1)

    yellow_share = floats(yellow_columns) / arena.columns
    set_view(robots, 1.0 - yellow_share, yellow_share, floats(0.0))


@inline
def _wall_ahead(arena: Arena, robots: Foragers, east: Floats, north: Floats) -> tuple[Floats, Ints]:
    """Return the distance to the wall in a direction, and the colour of the flower there."""
    x = load(robots.pose, _X)
    y = load(robots.pose, _Y)

    to_end_wall = _distance_to_wall(x, arena.length, east)
    to_side_wall = _distance_to_wall(y, arena.width, north)
    hits_end_wall = to_end_wall < to_side_wall
    distance = minimum(to_end_wall, to_side_wall)

    # The west and east walls are numbered 0 and 1, and the south and north walls 2 and 3.
    end_wall = (east > 0.0) & 1
    side_wall = 2 + ((north > 0.0) & 1)
    wall = where(hits_end_wall, end_wall, side_wall)

    along_wall = where(hits_end_wall, y + distance * north, x + distance * east)
    flower = ints(along_wall * (1 / arena.flower_width)) + wall * _FLOWERS_PER_WALL
    return distance, flower_colour(robots, flower)


@inline
def _distance_to_wall(position: Floats, extent: float, component: Floats) -> Floats:
    """Return the distance along a direction to whichever of two facing walls lies ahead.

    The walls stand at 0 and at `extent` on one axis, and `component` is the direction's share of
    that axis.
    """
    gap = where(component > 0.0, extent - position, position)
    approach = maximum(component, -component)
    return gap / maximum(approach, _MIN_APPROACH)
