"""Film an environment through `rgb_array`, beside the network's living weights."""

import contextlib
import ctypes.util
import dataclasses
import functools
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from evoplastic import UserError, View
from evoplastic.common.errors import failure_text
from evoplastic.common.tables import Array
from evoplastic.models.gym.lives import Lives
from evoplastic.probes.replay import Recording
from evoplastic.report.film import Film, Track, moving_picture, new_stage
from evoplastic.report.style import SIGNED
from evoplastic.report.trace import LifetimeTrace

_MAX_FRAMES, _MAX_PIXELS, _MAX_LAYERS = 120, (420, 420), 3
_NO_DISPLAY = {
    "SDL_VIDEODRIVER": "dummy",
    "SDL_AUDIODRIVER": "dummy",
    "PYGAME_HIDE_SUPPORT_PROMPT": "1",
}


class GymnasiumView(View):
    """A film of the environment, if it can draw itself."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        trace = super().trace(recording)
        can_draw = "rgb_array" in recording.task.render_modes
        return (
            dataclasses.replace(trace, film=functools.partial(_film, recording))
            if can_draw
            else trace
        )


def _film(recording: Recording, steps: range) -> Film:
    shown = steps[:: -(-len(steps) // _MAX_FRAMES)]
    try:
        with _without_a_display():
            pictures, weights, scores = zip(*_live_again(recording, shown), strict=True)
    except Exception as error:
        raise UserError(
            f"{recording.task.spec.id} could not draw itself: {failure_text(error)}. Without a "
            "display, MuJoCo needs the system's OSMesa (libosmesa6) or EGL."
        ) from None
    figure, world, network = new_stage()
    network.remove()
    world.set_position((0.02, 0.1, 0.48, 0.86))
    world.set_axis_off()
    tracks = [moving_picture(world, pictures), *_weight_maps(figure, weights)]
    captions = [
        f"Step {step}. Total {score:.4g}." for step, score in zip(shown, scores, strict=True)
    ]
    return Film(figure, tracks, captions, np.array(shown), np.arange(len(shown)))


def _live_again(recording: Recording, shown: range) -> Iterator[tuple[Array, list[Array], float]]:
    task, seeds = recording.task, recording.seeds
    lives = Lives(task, seeds.world.tolist(), render_mode="rgb_array")
    network = task.network(recording.genes, int(seeds.agent[0]))
    with lives.environments[0] as environment:
        if not any("camera" in key for key in task.settings.options):
            _follow_the_body(environment.unwrapped)
        for step in range(shown[-1] + 1):
            outputs = network.step(lives.inputs[0])
            if step in shown:
                (picture := Image.fromarray(np.asarray(environment.render(), np.uint8))).thumbnail(
                    _MAX_PIXELS
                )
                yield np.asarray(picture.convert("RGB")), network.weights, lives.scores[0]
            if lives.step(outputs[np.newaxis]) and not lives.living:
                return


def _follow_the_body(environment: Any) -> None:
    """MuJoCo's camera may stand still by default, and a good runner then leaves the picture."""
    with contextlib.suppress(AttributeError, KeyError):
        environment.mujoco_renderer.camera_id = environment.model.camera("track").id


def _weight_maps(figure: Figure, weights: tuple[list[Array], ...]) -> Iterator[Track]:
    layers = list(map(np.array, zip(*weights, strict=True)))[:_MAX_LAYERS]
    for number, layer in enumerate(layers):
        height, limit = 0.84 / len(layers), float(abs(layer).max()) or 1.0
        ax = figure.add_axes((0.57, 0.18 + height * (len(layers) - 1 - number), 0.4, height - 0.11))
        ax.set_title(
            f"Layer {number + 1}: weights from −{limit:.3g} (red) to {limit:.3g} (blue)",
            size="small",
        )
        ax.set(ylabel="To", xlabel="From" * (number == len(layers) - 1))
        ax.tick_params(labelsize="x-small")
        ax.locator_params(integer=True, nbins=5, min_n_ticks=1)
        colours: Any = SIGNED(0.5 + layer / (2 * limit), bytes=True)
        yield moving_picture(ax, colours[..., :3], "auto")


@contextlib.contextmanager
def _without_a_display() -> Iterator[None]:
    wanted = dict(_NO_DISPLAY)
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        wanted["MUJOCO_GL"] = "osmesa" if ctypes.util.find_library("OSMesa") else "egl"
    added = {key: value for key, value in wanted.items() if key not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for key in added:
            del os.environ[key]
