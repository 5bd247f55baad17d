"""A figure whose patches change from frame to frame, as a GIF or for the report's player."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, Polygon
from PIL import Image

from evoplastic.common.outputs import MARK
from evoplastic.common.tables import Array
from evoplastic.report.style import figure_bytes, styled

MAX_FRAMES = 8000
MAX_GIF_FRAMES = 600

_SIZE = (10.4, 5.0)
_POINTS_AN_INCH = 72
_GIF_DOTS_AN_INCH = 84
_GIF_FRAME_MILLISECONDS = 120
_MAX_EXACT_PIXELS = 4096


class Track(NamedTuple):
    """The looks of a patch (`fill`, `stroke`, `width`, `points`), or of an image (`picture`)."""

    patch: Patch | AxesImage
    looks: Sequence[Mapping[str, Any]]
    by_frame: Array

    @classmethod
    def moving(cls, polygon: Polygon, points: Array) -> Self:
        """A polygon whose points, as complex numbers, are given for each frame."""
        shapes, by_frame = np.unique(points, axis=0, return_inverse=True)
        looks = [{"points": np.column_stack([shape.real, shape.imag])} for shape in shapes]
        return cls(polygon, looks, by_frame.ravel())


@dataclass(frozen=True)
class Film:
    """What moves must have a `zorder` of at least 2."""

    figure: Figure
    tracks: list[Track]
    captions: list[str]
    """One for each frame."""
    trials: Array
    """The trial of each frame."""
    key_frames: Array
    """The frames of a GIF: enough to follow the action."""


def new_stage() -> tuple[Figure, Axes, Axes]:
    """A film's figure, with axes for the world and for the network."""
    figure = Figure(figsize=_SIZE)
    world = figure.add_axes((0.06, 0.17, 0.36, 0.74))
    network = figure.add_axes((0.44, 0.12, 0.55, 0.8))
    world.set_aspect("equal")
    return figure, world, network


def arrowheads(ax: Axes, places: Array, headings: Array, size: Array | float) -> Track:
    """An agent that points where it is heading. Places and headings are complex numbers."""
    polygon = Polygon([[0, 0]], facecolor="black", edgecolor="white", linewidth=0.8, zorder=3)
    ax.add_artist(polygon)
    outline = np.outer(headings * size, [1, -0.8 + 0.7j, -0.4, -0.8 - 0.7j])
    return Track.moving(polygon, places[:, np.newaxis] + outline)


def moving_picture(ax: Axes, pictures: Sequence[Array], aspect: Any = "equal") -> Track:
    """An image that has RGB bytes for each frame."""
    image = ax.imshow(pictures[0], aspect=aspect, interpolation="none", zorder=2)
    return Track(image, [{"picture": each} for each in pictures], np.arange(len(pictures)))


@styled()
def gif(film: Film) -> bytes:
    """The key frames, as a GIF that repeats."""
    figure = film.figure
    figure.set_dpi(_GIF_DOTS_AN_INCH)
    canvas: Any = FigureCanvasAgg(figure)
    caption = figure.text(0.02, 0.025, "")
    artists = [
        a for ax in figure.axes for a in (*ax.patches, *ax.texts, *ax.images) if a.zorder >= 2
    ]
    foreground = [*sorted(artists, key=lambda artist: artist.zorder), caption]
    for artist in foreground:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def picture(frame: int) -> Image.Image:
        canvas.restore_region(background)
        _show(film, frame)
        caption.set_text(film.captions[frame])
        for artist in foreground:
            figure.draw_artist(artist)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    frames = film.key_frames[:MAX_GIF_FRAMES]
    # One palette for all frames, so that nothing flickers and only changes are stored.
    sample = np.vstack([np.asarray(picture(frame)) for frame in frames[:: 1 + len(frames) // 7]])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (picture(f).quantize(palette=palette, dither=Image.Dither.NONE) for f in frames)
    buffer, timing = io.BytesIO(), {"duration": _GIF_FRAME_MILLISECONDS, "loop": 0, "comment": MARK}
    first.save(buffer, "GIF", save_all=True, append_images=rest, optimize=False, **timing)
    return buffer.getvalue()


def player_data(film: Film) -> tuple[str, dict[str, Any]]:
    """An SVG element, and what `player.js` needs to change it."""
    for number, track in enumerate(film.tracks):
        track.patch.set_gid(f"track-{number}")
    _show(film, 0)
    svg = figure_bytes(film.figure, "svg").decode()
    captions, caption_of = np.unique(film.captions, return_inverse=True)
    tracks = [
        {"looks": [_svg_look(film, t, look) for look in t.looks], "byFrame": t.by_frame.tolist()}
        for t in film.tracks
    ]
    data = {"tracks": tracks, "captions": captions.tolist(), "captionOf": caption_of.tolist()}
    return svg[svg.index("<svg") :], data


def _show(film: Film, frame: int) -> None:
    properties = {"fill": "facecolor", "stroke": "edgecolor", "width": "linewidth", "points": "xy"}
    properties["picture"] = "data"
    for patch, looks, by_frame in film.tracks:
        for name, value in looks[by_frame[frame]].items():
            getattr(patch, f"set_{properties[name]}")(value)


def _svg_look(film: Film, track: Track, look: Mapping[str, Any]) -> dict[str, Any]:
    if "picture" in look:
        return {"picture": _data_address(look["picture"])}
    if "points" not in look:
        return dict(look)
    to_inches = cast(Patch, track.patch).get_data_transform() - film.figure.dpi_scale_trans
    inches = to_inches.transform(look["points"])
    points = (inches * [1, -1] + [0, _SIZE[1]]) * _POINTS_AN_INCH
    closed = isinstance(track.patch, Polygon) and track.patch.get_closed()
    path = "M" + "L".join(dict.fromkeys(f"{x:.1f} {y:.1f}" for x, y in points)) + "Z" * closed
    return {"points": path}


def _data_address(picture: Array) -> str:
    kind = "png" if picture[..., 0].size <= _MAX_EXACT_PIXELS else "jpeg"
    Image.fromarray(picture).save(buffer := io.BytesIO(), kind)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
