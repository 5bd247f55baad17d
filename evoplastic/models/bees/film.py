"""The flight over the field, beside the live brain."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Polygon

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.genes import COLOURS, GENES
from evoplastic.models.bees.learners.phenotype import bee_wiring
from evoplastic.models.bees.worlds.flight import flower_colours
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film, Track, arrowheads, new_stage
from evoplastic.report.network import live_network
from evoplastic.report.trace import LifetimeTrace, prefixed, rows_in

_FLOWERS = ListedColormap(["#8DC3E6", "#F6E58A"])  # Pale, so that the bee stands out.
_MAX_STEPS = 3000
_TRAIL = 24


def flight_film(recording: Recording, trace: LifetimeTrace, trials: range) -> Film:
    """The first steps of some trials."""
    task, steps = recording.task, rows_in(trace.steps, trials, _MAX_STEPS)
    figure, world, network = new_stage()
    flowers = flower_colours(task.settings.field(), recording.seeds.world)
    tracks = _flight(world, flowers, steps)
    genes = task.controller.traits(task.encoding, recording.genes[np.newaxis])[0, : len(GENES)]
    tracks += live_network(network, bee_wiring(genes), _signals(steps))
    captions = [
        _caption(trace, *step)
        for step in zip(steps["trial"], steps["height"], steps["landed"], strict=True)
    ]
    # A landing is held for a moment.
    key_frames = np.repeat(np.arange(len(captions)), np.where(steps["landed"], 4, 1))
    return Film(figure, tracks, captions, steps["trial"], key_frames)


def _flight(ax: Axes, flowers: Array, steps: Table) -> list[Track]:
    size, places = len(flowers), steps["x"] + 1j * steps["y"]
    ax.imshow(flowers, cmap=_FLOWERS, vmin=0, vmax=1, origin="lower", interpolation="none")
    limits = (-0.5 - 0.06 * size, 1.06 * size - 0.5)
    ax.set(
        xlim=limits, ylim=limits, xlabel="x (flowers)", ylabel="y (flowers)", facecolor="#EEEEEE"
    )
    ax.set_title("From above: the higher the bee, the larger")
    first = np.searchsorted(steps["trial"], steps["trial"])[:, np.newaxis]
    recent = np.maximum(np.arange(len(places))[:, np.newaxis] - np.arange(_TRAIL), first)
    trail = Polygon([[0, 0]], closed=False, fill=False, ec="black", lw=1.6, zorder=2)
    ax.add_artist(trail)
    heading = steps["cos_azimuth"] + 1j * steps["sin_azimuth"]
    length = size * (0.025 + 0.04 * steps["height"] / steps["height"].max(initial=1))
    return [Track.moving(trail, places[recent]), arrowheads(ax, places, heading, length)]


def _signals(steps: Table) -> Table:
    """The trace under the names of the wiring. A differential neuron signals a change of view."""
    activity = {"reward": steps["nectar"], "P": steps["output"]}
    for colour in COLOURS:
        activity[f"regular_{colour}"] = steps[colour]
        activity[f"differential_{colour}"] = np.diff(steps[colour], prepend=0)
    weights = {f"{name}:P": steps[name] for name in steps if name.startswith("weight_")}
    return prefixed("activity", activity) | weights


def _caption(trace: LifetimeTrace, trial: int, height: float, landed: bool) -> str:
    assert trace.choices is not None
    visits = trace.trials
    where = f"the {trace.choices.reward_label} are {COLOURS[trace.choices.rewarding[trial]]}"
    landing = f"lands on {visits['colour'][trial]} and finds {visits['nectar'][trial]:g} µl"
    return f"Trial {trial}, {where}: {landing if landed else f'at height {height:.1f}'}."
