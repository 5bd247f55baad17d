"""What is shown of the bee field: preferences, and the flight beside the live brain."""

import dataclasses
import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Polygon

from evoplastic.common.tables import Array, Table
from evoplastic.experiment.replay import Recording
from evoplastic.genomes.bee_genes import COLOURS, GENES
from evoplastic.genomes.bee_phenotype import describe_bee
from evoplastic.report.film import Film, Track, arrowheads, new_stage
from evoplastic.report.foraging import foraging_view
from evoplastic.report.foraging_story import steering_story
from evoplastic.report.network import live_network
from evoplastic.report.story import Story, prefixed, rows_in
from evoplastic.report.wiring import wiring_of
from evoplastic.tasks.bee_field.flight import flower_colours
from evoplastic.tasks.bee_field.task import BeeField

_FLOWERS = ListedColormap(["#8DC3E6", "#F6E58A"])  # Pale, so that the bee stands out.
_MOST_STEPS = 3000
_TRAIL = 24


def story(recording: Recording) -> Story:
    """A steering bee's story, with a film."""
    told = steering_story(recording)
    return dataclasses.replace(told, film=functools.partial(_film, recording, told))


VIEW, STORY = foraging_view, story


def _film(recording: Recording, told: Story, trials: range) -> Film:
    task, steps = recording.task, rows_in(told.trace, trials, _MOST_STEPS)
    assert isinstance(task, BeeField)
    figure, world, network = new_stage()
    flowers = flower_colours(task.settings.field(), recording.seeds.world)
    tracks = _flight(world, flowers, steps)
    genes = task.controller.traits(task.encoding, recording.genes[np.newaxis])[0, : len(GENES)]
    tracks += live_network(network, wiring_of({"bee": describe_bee(genes)}), _signals(steps))
    captions = [
        _caption(told, *step)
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


def _caption(told: Story, trial: int, height: float, landed: bool) -> str:
    assert told.choices is not None
    visits = told.trials
    where = f"the {told.choices.reward_label} are {COLOURS[told.choices.rewarding[trial]]}"
    landing = f"lands on {visits['colour'][trial]} and finds {visits['nectar'][trial]:g} µl"
    return f"Trial {trial}, {where}: {landing if landed else f'at height {height:.1f}'}."
