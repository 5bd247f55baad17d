"""A film of the walk through a T-maze, beside the activity of the network.

Points are complex numbers, x + iy. The junctions form a binary tree: 0 is home, 1 is the first
turning point, and the corridors from junction n lead left to 2n and right to 2n + 1. So the number
of a junction is its path, in binary, behind a leading 1.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from evoplastic.common.tables import Array, Table
from evoplastic.models.tmaze.maze import NO_END, end_section
from evoplastic.probes.replay import Recording
from evoplastic.report.film import MAX_FRAMES, Film, Track, arrowhead_track, new_film_figure
from evoplastic.report.network import animate_network
from evoplastic.report.style import ORANGE
from evoplastic.report.trace import LifetimeTrace, fractional_times, rows_in_trials

# Each corridor is this much shorter than the one before, so that no two branches meet.
_SHRINK = 0.66

# Half a corridor's width in the single and the double maze. The first corridor has the length 1.
_HALF_WIDTH = 0.12
_CORRIDOR_COLOUR = "#DDDDDD"

# Multiplying a direction by one of these turns it by a right angle.
_TURN_LEFT = 1j
_TURN_RIGHT = -1j

# A corridor's corners, from its start, stop, stop and start, in half-widths along it and across.
_CORNER_OFFSETS = np.array([-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j])

_OUTCOME_CAPTIONS = {"home": "", "crash": ", crashes", "lost": ", takes a wrong turn home"}


def maze_film(recording: Recording, trace: LifetimeTrace, trials: range) -> Film:
    """Return a film of some trials, with one frame for each of their first `MAX_FRAMES` updates."""
    task = recording.task
    turns = task.settings.turns
    updates = rows_in_trials(trace.steps, trials, MAX_FRAMES)
    figure, world_ax, network_ax = new_film_figure()

    # Deeper mazes have shorter last corridors, and need narrower ones.
    half_width = _HALF_WIDTH * _SHRINK ** max(0, turns - 2)
    high_ends = recording.lifetime.tables["trials"]["high_end"][updates["trial"]]
    tracks = _draw_maze(world_ax, turns, half_width, high_ends)

    positions, headings = walk(updates, turns)
    tracks.append(arrowhead_track(world_ax, positions, headings, 0.8 * half_width))

    wiring = task.controller.wiring(task.encoding, recording.genes)
    tracks += animate_network(network_ax, wiring, updates)

    captions = _captions(recording, trace, updates["trial"].tolist())
    return Film(figure, tracks, captions, updates["trial"], _key_frames(updates))


def junctions(turns: int) -> Array:
    """Return the positions of home, of every turning point and of every end, by number."""
    positions = np.zeros(2 ** (turns + 1), complex)
    positions[1] = 1j

    for junction in range(2, len(positions)):
        parent = junction // 2
        last_corridor = positions[parent] - positions[parent // 2]
        turn = _TURN_RIGHT if junction % 2 == 1 else _TURN_LEFT
        positions[junction] = positions[parent] + last_corridor * _SHRINK * turn

    return positions


def walk(updates: Table, turns: int) -> tuple[Array, Array]:
    """Return the walker's position and heading in each update of a trace."""
    positions = junctions(turns)
    section = updates["segment"]  # The trace stores the section under this name.
    maze_end = end_section(turns)
    returning = section > maze_end

    # Find the corridor that the walker is in, or has just come through. `depth` counts the turns
    # between home and that corridor, and at home it is the first corridor.
    depth_out = (np.maximum(section, 1) - 1) // 2
    depth_back = (2 * maze_end - section) // 2
    depth = np.where(returning, depth_back, depth_out)
    outer_junction = (1 << depth) + updates["path"]
    inner_junction = outer_junction // 2
    start = positions[np.where(returning, outer_junction, inner_junction)]
    stop = positions[np.where(returning, inner_junction, outer_junction)]

    # A corridor's updates are spread evenly along it, each in the middle of its stretch.
    passage = np.cumsum(_enters_section(updates)) - 1
    passage_updates = np.bincount(passage)[passage]
    corridor_progress = fractional_times(passage) - passage + 0.5 / passage_updates

    # Elsewhere the walker stands still: at home before its corridor, and otherwise after it.
    junction_progress = np.where(section == 0, 0.0, 1.0)
    progress = np.where(section % 2 == 1, corridor_progress, junction_progress)

    corridor = stop - start
    return start + progress * corridor, corridor / abs(corridor)


def _enters_section(updates: Table) -> Array:
    """Return whether each update is the first in its section."""
    return np.asarray(np.diff(updates["segment"], prepend=-1) != 0)


def _key_frames(updates: Table) -> Array:
    """Return the middle update of each corridor, and the last update of every other section."""
    firsts = np.flatnonzero(_enters_section(updates))
    lasts = np.append(firsts[1:], len(updates["trial"])) - 1
    middles = (firsts + lasts) // 2
    is_corridor = updates["segment"][firsts] % 2 == 1
    return np.asarray(np.where(is_corridor, middles, lasts))


def _captions(recording: Recording, trace: LifetimeTrace, trial_of_frame: list[int]) -> list[str]:
    """Return each frame's caption, which tells how its trial goes."""
    trials = recording.lifetime.tables["trials"]
    end_names = trace.trials["end"]
    totals = np.cumsum(trials["score"])

    by_trial = {}
    for trial in set(trial_of_frame):
        reaches_end = trials["end"][trial] != NO_END
        route = f"goes {end_names[trial]}" if reaches_end else "reaches no end"
        outcome = _OUTCOME_CAPTIONS[trials["outcome"][trial]]
        score = trials["score"][trial]
        by_trial[trial] = (
            f"Trial {trial}: {route}{outcome}, scores {score:+.3g}. Total {totals[trial]:.1f}."
        )
    return [by_trial[trial] for trial in trial_of_frame]


def _draw_maze(ax: Axes, turns: int, half_width: float, high_ends: Array) -> list[Track]:
    """Draw the maze, and return tracks that fill the end with each frame's high reward."""
    positions = junctions(turns)

    for junction in range(1, len(positions)):
        start = positions[junction // 2]
        stop = positions[junction]
        along = half_width * (stop - start) / abs(stop - start)
        corners = np.array([start, stop, stop, start]) + along * _CORNER_OFFSETS
        outline = np.column_stack([corners.real, corners.imag])
        ax.add_patch(Polygon(outline, color=_CORRIDOR_COLOUR))
    ax.text(0, -half_width - 0.03, "home", ha="center", va="top", zorder=1)

    # The ends are the last half of the junctions.
    tracks = []
    empty_and_filled = [{"fill": "#ffffff"}, {"fill": ORANGE}]
    for end, position in enumerate(positions[2**turns :]):
        centre = (position.real, position.imag)
        circle = Circle(centre, 0.85 * half_width, ec="black", lw=0.6, zorder=2)
        ax.add_patch(circle)
        is_filled = high_ends == end
        tracks.append(Track(circle, empty_and_filled, is_filled.astype(int)))

    ax.set_title("The filled end holds the high reward")
    ax.margins(0.06)
    ax.autoscale_view()
    ax.set_axis_off()
    return tracks
