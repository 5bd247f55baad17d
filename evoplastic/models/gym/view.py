"""Film an environment through `rgb_array`, beside the network's current weights."""

import contextlib
import ctypes.util
import dataclasses
import functools
import math
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from evoplastic import UserError, View
from evoplastic.common.errors import failure_text
from evoplastic.common.tables import Array
from evoplastic.models.gym.rollouts import Environment
from evoplastic.models.gym.task import GymnasiumTask
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film, Track, new_film_figure, picture_track
from evoplastic.report.style import SIGNED
from evoplastic.report.trace import LifetimeTrace

_MAX_FRAMES = 120
_MAX_PICTURE_SIZE = (420, 420)
_MAX_LAYERS = 3

# The layout, in shares of the figure: the environment on the left, and a column of weight maps.
_PICTURE_BOX = (0.02, 0.1, 0.48, 0.86)
_MAPS_LEFT = 0.57
_MAPS_BOTTOM = 0.18
_MAPS_WIDTH = 0.4
_MAPS_HEIGHT = 0.84
_MAP_GAP = 0.11

# With these environment variables, pygame opens no window and prints no greeting.
_HEADLESS_PYGAME = {
    "SDL_VIDEODRIVER": "dummy",
    "SDL_AUDIODRIVER": "dummy",
    "PYGAME_HIDE_SUPPORT_PROMPT": "1",
}


class _Frame(NamedTuple):
    """What a film shows of one step."""

    picture: Array
    weights: list[Array]
    """One matrix for each layer."""
    score: float
    """The score so far."""


class GymnasiumView(View):
    """A film of the environment, if it can draw itself."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        trace = super().trace(recording)
        if "rgb_array" not in recording.task.render_modes:
            return trace
        return dataclasses.replace(trace, film=functools.partial(_film, recording))


def _film(recording: Recording, steps: range) -> Film:
    """Film some steps of a lifetime, skipping evenly if there are too many."""
    stride = math.ceil(len(steps) / _MAX_FRAMES)
    shown_steps = steps[::stride]

    try:
        with _headless_rendering():
            frames = _render_frames(recording, shown_steps)
    except Exception as error:
        raise UserError(
            f"{recording.task.spec.id} could not draw itself: {failure_text(error)}. Without a "
            "display, MuJoCo needs the system's OSMesa (libosmesa6) or EGL."
        ) from None

    figure, world_ax, network_ax = new_film_figure()
    network_ax.remove()
    world_ax.set_position(_PICTURE_BOX)
    world_ax.set_axis_off()

    pictures = [frame.picture for frame in frames]
    tracks = [picture_track(world_ax, pictures), *_weight_maps(figure, frames)]

    captions = []
    for step, frame in zip(shown_steps, frames, strict=True):
        captions.append(f"Step {step}. Total {frame.score:.4g}.")

    key_frames = np.arange(len(shown_steps))
    return Film(figure, tracks, captions, np.array(shown_steps), key_frames)


def _render_frames(recording: Recording, shown_steps: range) -> list[_Frame]:
    """Run the recorded lifetime again from its seeds, in an environment that renders."""
    task: GymnasiumTask = recording.task
    lifetimes = task.start_lifetimes(recording.seeds.world.tolist(), render_mode="rgb_array")
    network = task.network(recording.genes, int(recording.seeds.agent[0]))

    frames = []
    with contextlib.closing(lifetimes):
        environment = lifetimes.environments[0]
        has_own_camera = any("camera" in key for key in task.settings.options)
        if not has_own_camera:
            _use_tracking_camera(environment.unwrapped)

        for step in range(shown_steps[-1] + 1):
            outputs = network.step(lifetimes.inputs[0])
            if step in shown_steps:
                picture = _render_picture(environment)
                frames.append(_Frame(picture, network.weights, lifetimes.scores[0]))

            lifetimes.step(outputs[np.newaxis])
            if not lifetimes.running_rows:
                break
    return frames


def _render_picture(environment: Environment) -> Array:
    """Return the environment's picture in RGB, shrunk to fit into the film."""
    picture = Image.fromarray(np.asarray(environment.render(), np.uint8))
    picture.thumbnail(_MAX_PICTURE_SIZE)
    return np.asarray(picture.convert("RGB"))


def _use_tracking_camera(environment: Any) -> None:
    """Let MuJoCo's camera follow the body, or else a good runner may leave the picture."""
    # Other environments have no such renderer, and some of MuJoCo's have no such camera.
    with contextlib.suppress(AttributeError, KeyError):
        environment.mujoco_renderer.camera_id = environment.model.camera("track").id


def _weight_maps(figure: Figure, frames: Sequence[_Frame]) -> list[Track]:
    """Add a heat map of the weights for each of the first layers, from top to bottom."""
    layer_count = min(len(frames[0].weights), _MAX_LAYERS)

    tracks = []
    for layer in range(layer_count):
        height = _MAPS_HEIGHT / layer_count
        layers_below = layer_count - 1 - layer
        bottom = _MAPS_BOTTOM + height * layers_below
        ax = figure.add_axes((_MAPS_LEFT, bottom, _MAPS_WIDTH, height - _MAP_GAP))

        # One colour scale serves all frames. If every weight is zero, any limit will do.
        weights = np.array([frame.weights[layer] for frame in frames])
        limit = float(abs(weights).max()) or 1.0
        colours = np.asarray(SIGNED(0.5 + weights / (2 * limit), bytes=True))

        title = f"Layer {layer + 1}: weights from −{limit:.3g} (red) to {limit:.3g} (blue)"
        ax.set_title(title, size="small")
        ax.set_ylabel("To")
        if layers_below == 0:
            ax.set_xlabel("From")
        ax.tick_params(labelsize="x-small")
        ax.locator_params(integer=True, nbins=5, min_n_ticks=1)

        without_alpha = colours[..., :3]
        tracks.append(picture_track(ax, list(without_alpha), "auto"))
    return tracks


@contextlib.contextmanager
def _headless_rendering() -> Iterator[None]:
    """Set the environment variables for rendering without a display, unless the user has."""
    wanted = dict(_HEADLESS_PYGAME)
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        has_osmesa = ctypes.util.find_library("OSMesa")
        wanted["MUJOCO_GL"] = "osmesa" if has_osmesa else "egl"

    added = {key: value for key, value in wanted.items() if key not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for key in added:
            del os.environ[key]
