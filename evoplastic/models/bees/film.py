"""A film of the bee's flight over the field, beside the activity of its brain."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Polygon

from evoplastic.common.tables import Array, Table, select_rows
from evoplastic.models.bees.learners.genes import COLOURS, GENES, VISUAL_SYNAPSES
from evoplastic.models.bees.learners.phenotype import bee_wiring
from evoplastic.models.bees.worlds.flight import flower_colours
from evoplastic.networks.network import NetworkController
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film, Track, arrowhead_track, new_film_figure
from evoplastic.report.network import animate_network
from evoplastic.report.trace import LifetimeTrace, prefix_columns, rows_in_trials

_FLOWER_COLOURS = ListedColormap(["#8DC3E6", "#F6E58A"])  # Pale, so that the bee stands out.
_GROUND_COLOUR = "#EEEEEE"

_MAX_STEPS = 3000
_TRAIL_STEPS = 24
_LANDING_FRAMES = 4  # A GIF holds each landing for a moment.

# As shares of the field's side.
_MARGIN = 0.06
_BEE_SIZE_ON_GROUND = 0.025
_BEE_GROWTH_WITH_HEIGHT = 0.04


def flight_film(recording: Recording, trace: LifetimeTrace, trials: range) -> Film:
    """Return a film of some trials, with one frame for each of their first `_MAX_STEPS` steps."""
    task = recording.task
    steps = _filmed_steps(recording, trace, trials)
    figure, world_ax, network_ax = new_film_figure()

    flowers = flower_colours(task.settings.field(), recording.seeds.world)
    _draw_field(world_ax, flowers)
    tracks = _flight_tracks(world_ax, len(flowers), steps)
    tracks += _brain_tracks(network_ax, recording, steps)

    captions = []
    for trial, height, landed in zip(steps["trial"], steps["height"], steps["landed"], strict=True):
        captions.append(_caption(trace, trial, height, landed))

    repeats = np.where(steps["landed"], _LANDING_FRAMES, 1)
    key_frames = np.repeat(np.arange(len(captions)), repeats)
    return Film(figure, tracks, captions, steps["trial"], key_frames)


def _filmed_steps(recording: Recording, trace: LifetimeTrace, trials: range) -> Table:
    """Return one row for each step that the film shows."""
    steps = trace.steps
    if isinstance(recording.task.controller, NetworkController):
        # A network's trace has a row for each update, and a step's last decides the turn.
        updates = recording.task.settings.updates
        steps = select_rows(steps, steps["update"] % updates == updates - 1)
    return rows_in_trials(steps, trials, _MAX_STEPS)


def _brain_tracks(ax: Axes, recording: Recording, steps: Table) -> list[Track]:
    """Draw the network or the bee's brain, and return the tracks that animate it."""
    task = recording.task
    if isinstance(task.controller, NetworkController):
        return animate_network(ax, task.controller.wiring(task.encoding, recording.genes), steps)

    # The traits start with a genome of Niv's bee, also if the controller is the hand-designed one.
    (traits,) = task.controller.traits(task.encoding, recording.genes[np.newaxis])
    return animate_network(ax, bee_wiring(traits[: len(GENES)]), _brain_signals(steps))


def _draw_field(ax: Axes, flowers: Array) -> None:
    ax.imshow(flowers, cmap=_FLOWER_COLOURS, vmin=0, vmax=1, origin="lower", interpolation="none")

    # The field runs from −0.5 to size − 0.5.
    size = len(flowers)
    limits = (-0.5 - _MARGIN * size, (1 + _MARGIN) * size - 0.5)
    ax.set(
        xlim=limits,
        ylim=limits,
        xlabel="x (flowers)",
        ylabel="y (flowers)",
        facecolor=_GROUND_COLOUR,
    )
    ax.set_title("From above: the higher the bee, the larger")


def _flight_tracks(ax: Axes, field_size: int, steps: Table) -> list[Track]:
    """Add the bee and its trail to the axes, and return their tracks."""
    # A film takes points as complex numbers, x + iy.
    positions = steps["x"] + 1j * steps["y"]
    headings = steps["cos_azimuth"] + 1j * steps["sin_azimuth"]

    # The steps of each frame's trail, as [frame, age]. A trail ends where its trial began.
    frames = np.arange(len(positions))[:, np.newaxis]
    trial_starts = np.searchsorted(steps["trial"], steps["trial"])[:, np.newaxis]
    trail_steps = np.maximum(frames - np.arange(_TRAIL_STEPS), trial_starts)

    trail = Polygon([[0, 0]], closed=False, fill=False, ec="black", lw=1.6, zorder=2)
    ax.add_artist(trail)

    heights = steps["height"]
    growth = _BEE_GROWTH_WITH_HEIGHT * heights / heights.max(initial=1)
    bee_sizes = field_size * (_BEE_SIZE_ON_GROUND + growth)
    return [
        Track.moving(trail, positions[trail_steps]),
        arrowhead_track(ax, positions, headings, bee_sizes),
    ]


def _brain_signals(steps: Table) -> Table:
    """Return each step's activities and weights, under the names that the wiring gives them."""
    activity = {"reward": steps["nectar"], "P": steps["output"]}
    for colour in COLOURS:
        activity[f"regular_{colour}"] = steps[colour]
        activity[f"differential_{colour}"] = np.diff(steps[colour], prepend=0)

    weights = {f"{synapse}:P": steps[f"weight_{synapse}"] for synapse in VISUAL_SYNAPSES}
    return prefix_columns("activity", activity) | prefix_columns("weight", weights)


def _caption(trace: LifetimeTrace, trial: int, height: float, landed: bool) -> str:
    choices = trace.choices
    assert choices is not None
    kind_a_colour = COLOURS[choices.rewarding[trial]]

    if landed:
        visits = trace.trials
        event = f"lands on {visits['colour'][trial]} and finds {visits['nectar'][trial]:g} µl"
    else:
        event = f"at height {height:.1f}"

    return f"Trial {trial}, the {choices.reward_label} are {kind_a_colour}: {event}."
