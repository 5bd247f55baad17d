"""A lifetime in a T-maze: its trials, and the walk beside the live network."""

import dataclasses
import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from evoplastic import View
from evoplastic.common.tables import Array, Table
from evoplastic.probes.replay import Recording
from evoplastic.report.film import MAX_FRAMES, Film, Track, arrowheads, new_stage
from evoplastic.report.network import live_network
from evoplastic.report.style import ORANGE
from evoplastic.report.trace import Choices, LifetimeTrace, network_trace, rows_in, spread_out

_SHRINK = 0.66  # From each corridor to the next, so that no two branches meet.
_CORNERS = np.array([-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j])
_NOWHERE = "-"
_OUTCOMES = {"home": "", "crash": ", crashes", "lost": ", takes a wrong turn home"}

# Points are complex numbers: x + iy. A junction is numbered by its path behind a leading 1.


class MazeView(View):
    """The ends chosen against the reward, and a film of the walk."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        """The trials with their ends by name."""
        task, trials = recording.task, recording.lifetime.tables["trials"]
        ends = end_names(task.settings.turns)
        named = {key: np.array([*ends, _NOWHERE])[trials[key]] for key in ("high_end", "end")}
        trace = network_trace(
            recording, trials | named, recording.lifetime.traces["updates"]["trial"]
        )
        return dataclasses.replace(
            trace,
            choices=Choices(ends, trials["end"], trials["high_end"], "high reward"),
            film=functools.partial(_film, recording, trace),
        )


def end_names(turns: int) -> list[str]:
    """Each end as the turns that lead to it."""
    words = ("left", "right") if turns <= 2 else "LR"
    return [
        ("-" if turns <= 2 else "").join(words[int(bit)] for bit in f"{end:0{turns}b}")
        for end in range(2**turns)
    ]


def junctions(turns: int) -> Array:
    """Home at position 0, then every turning point and end."""
    places = np.array([0, 1j, *np.zeros(2 ** (turns + 1) - 2)])
    for number in range(2, len(places)):
        corridor = places[number // 2] - places[number // 4]
        places[number] = places[number // 2] + corridor * _SHRINK * (-1j if number & 1 else 1j)
    return places


def walk(updates: Table, turns: int) -> tuple[Array, Array]:
    """The walker's place and heading in each update."""
    places, segment, end = junctions(turns), updates["segment"], 2 * turns + 2
    back = segment > end
    depth = np.where(back, (2 * end - segment) // 2, (np.maximum(segment, 1) - 1) // 2)
    # The corridor that it is in, or from which it has just come.
    far = (1 << depth) + updates["path"]
    start, stop = places[np.where(back, far, far // 2)], places[np.where(back, far // 2, far)]
    stays = np.cumsum(_starts_of_segments(updates)) - 1
    along = spread_out(stays) - stays + 0.5 / np.bincount(stays)[stays]
    along = np.where(segment & 1, along, segment > 0)
    return start + along * (stop - start), (stop - start) / abs(stop - start)


def _film(recording: Recording, trace: LifetimeTrace, trials: range) -> Film:
    task, outcomes = recording.task, recording.lifetime.tables["trials"]
    turns, updates = task.settings.turns, rows_in(trace.steps, trials, MAX_FRAMES)
    figure, world, network = new_stage()
    size = 0.12 * _SHRINK ** max(0, turns - 2)
    tracks = _draw_maze(world, turns, size, outcomes["high_end"][updates["trial"]])
    tracks.append(arrowheads(world, *walk(updates, turns), 0.8 * size))
    tracks += live_network(network, task.controller.wiring(task.encoding, recording.genes), updates)
    by_trial = _captions(trace.trials, range(trials.start, updates["trial"][-1] + 1))
    captions = [by_trial[trial] for trial in updates["trial"].tolist()]
    # One frame from the middle of each corridor, and one from the end of every other segment.
    starts = np.flatnonzero(_starts_of_segments(updates))
    ends = np.append(starts[1:], len(updates["trial"])) - 1
    key_frames = np.where(updates["segment"][starts] & 1, (starts + ends) // 2, ends)
    return Film(figure, tracks, captions, updates["trial"], key_frames)


def _captions(trials: Table, shown: range) -> dict[int, str]:
    captions, totals = {}, np.cumsum(trials["score"])
    for trial in shown:
        end, outcome, score = (trials[key][trial] for key in ("end", "outcome", "score"))
        deed = ("reaches no end" if end == _NOWHERE else f"goes {end}") + _OUTCOMES[outcome]
        captions[trial] = f"Trial {trial}: {deed}, scores {score:+.3g}. Total {totals[trial]:.1f}."
    return captions


def _starts_of_segments(updates: Table) -> Array:
    return np.asarray(np.diff(updates["segment"], prepend=-1) != 0)


def _draw_maze(ax: Axes, turns: int, size: float, high_ends: Array) -> list[Track]:
    places = junctions(turns)
    for number in range(1, len(places)):
        start, stop = places[number // 2], places[number]
        along = size * (stop - start) / abs(stop - start)
        corners = np.array([start, stop, stop, start]) + along * _CORNERS
        ax.add_patch(Polygon(np.column_stack([corners.real, corners.imag]), color="#DDDDDD"))
    ax.text(0, -size - 0.03, "home", ha="center", va="top", zorder=1)
    tracks, looks = [], [{"fill": "#ffffff"}, {"fill": ORANGE}]
    for end, place in enumerate(places[2**turns :]):
        token = Circle((place.real, place.imag), 0.85 * size, ec="black", lw=0.6, zorder=2)
        tracks.append(Track(ax.add_patch(token), looks, (high_ends == end).astype(int)))
    ax.set_title("The filled end holds the high reward")
    ax.margins(0.06)
    ax.autoscale_view()
    ax.set_axis_off()
    return tracks
