"""Films: figures whose patches change from frame to frame, for a GIF or the report's player."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, Polygon
from PIL import Image

from evoplastic.common.outputs import FIGURE_MARK
from evoplastic.common.tables import Array
from evoplastic.report.style import figure_bytes, figure_style

MAX_FRAMES = 8000
"""The most frames that a view should put in a film."""

_WIDTH_INCHES = 10.4
_HEIGHT_INCHES = 5.0
_SVG_POINTS_PER_INCH = 72
# Artists from this zorder on are drawn again in each frame of a GIF.
_FOREGROUND_ZORDER = 2

_MAX_GIF_FRAMES = 600
_GIF_DOTS_PER_INCH = 84
_GIF_FRAME_MILLISECONDS = 120
_GIF_COLOURS = 255
_GIF_PALETTE_FRAMES = 7

# In the player, small pictures are PNG, where each pixel counts. Larger ones are JPEG.
_MAX_PNG_PIXELS = 4096

# The outline of an arrowhead that points to the right: tip, one barb, notch, other barb.
_ARROWHEAD = (1, -0.8 + 0.7j, -0.4, -0.8 - 0.7j)

# The method with which a matplotlib artist takes each property of a look.
_SETTERS = {
    "fill": "set_facecolor",
    "stroke": "set_edgecolor",
    "width": "set_linewidth",
    "points": "set_xy",
    "picture": "set_data",
}


class Track(NamedTuple):
    """How one patch or image changes during a film."""

    patch: Patch | AxesImage
    looks: Sequence[Mapping[str, Any]]
    """Its possible states: a patch's `fill`, `stroke`, `width` or `points`, or a `picture`."""
    by_frame: Array
    """For each frame, an index into `looks`."""

    @classmethod
    def moving(cls, polygon: Polygon, points: Array) -> Self:
        """Make the track of a polygon from its points, as complex numbers in [frame, point]."""
        # A shape that recurs is stored once, which keeps the report small.
        shapes, by_frame = np.unique(points, axis=0, return_inverse=True)
        looks = [{"points": np.column_stack([shape.real, shape.imag])} for shape in shapes]
        return cls(polygon, looks, by_frame.ravel())


@dataclass(frozen=True)
class Film:
    """A figure, and how it changes. Whatever changes must have a `zorder` of at least 2."""

    figure: Figure
    tracks: list[Track]
    captions: list[str]
    """The caption of each frame."""
    trials: Array
    """The trial of each frame."""
    key_frames: Array
    """The frames of a GIF: enough to follow the action."""


def new_film_figure() -> tuple[Figure, Axes, Axes]:
    """Create a film's figure, with axes for the world on the left and the network on the right."""
    figure = Figure(figsize=(_WIDTH_INCHES, _HEIGHT_INCHES))
    world = figure.add_axes((0.06, 0.17, 0.36, 0.74))
    network = figure.add_axes((0.44, 0.12, 0.55, 0.8))
    world.set_aspect("equal")
    return figure, world, network


def arrowhead_track(ax: Axes, places: Array, headings: Array, size: Array | float) -> Track:
    """Draw an agent as an arrowhead. It has a place and a heading for each frame, as x + iy."""
    polygon = Polygon([[0, 0]], facecolor="black", edgecolor="white", linewidth=0.8, zorder=3)
    ax.add_artist(polygon)

    # Multiplying complex numbers turns and scales the outline.
    outlines = np.outer(headings * size, _ARROWHEAD)
    return Track.moving(polygon, places[:, np.newaxis] + outlines)


def picture_track(
    ax: Axes, pictures: Sequence[Array], aspect: Literal["equal", "auto"] = "equal"
) -> Track:
    """Draw an image that shows one picture of RGB bytes in each frame."""
    image = ax.imshow(pictures[0], aspect=aspect, interpolation="none", zorder=_FOREGROUND_ZORDER)
    looks = [{"picture": picture} for picture in pictures]
    return Track(image, looks, np.arange(len(pictures)))


@figure_style()
def gif_bytes(film: Film) -> bytes:
    """Return the key frames as a GIF that repeats."""
    renderer = _FrameRenderer(film)
    frames = film.key_frames[:_MAX_GIF_FRAMES]

    # All frames share one palette, so that nothing flickers and only changes are stored.
    stride = 1 + len(frames) // _GIF_PALETTE_FRAMES
    sample = np.vstack([np.asarray(renderer.render(frame)) for frame in frames[::stride]])
    palette = Image.fromarray(sample).quantize(_GIF_COLOURS, Image.Quantize.FASTOCTREE)

    images = []
    for frame in frames:
        images.append(renderer.render(frame).quantize(palette=palette, dither=Image.Dither.NONE))

    buffer = io.BytesIO()
    images[0].save(
        buffer,
        "GIF",
        save_all=True,
        append_images=images[1:],
        optimize=False,
        duration=_GIF_FRAME_MILLISECONDS,
        loop=0,  # For ever.
        comment=FIGURE_MARK,
    )
    return buffer.getvalue()


class _FrameRenderer:
    """Renders a film's frames by blitting: the background is drawn only once."""

    def __init__(self, film: Film) -> None:
        self._film = film
        figure = film.figure
        figure.set_dpi(_GIF_DOTS_PER_INCH)
        canvas: Any = FigureCanvasAgg(figure)  # Its methods are untyped.
        self._canvas = canvas
        self._caption = figure.text(0.02, 0.025, "")
        self._foreground = [*_foreground_artists(figure), self._caption]

        # `draw` leaves out the artists that are marked as animated.
        for artist in self._foreground:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def render(self, frame: int) -> Image.Image:
        """Return one frame as an RGB image."""
        self._canvas.restore_region(self._background)
        _set_frame(self._film, frame)
        self._caption.set_text(self._film.captions[frame])

        for artist in self._foreground:
            self._film.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


def _foreground_artists(figure: Figure) -> list[Artist]:
    """The artists that may change or lie over one that does, from back to front."""
    artists: list[Artist] = []
    for ax in figure.axes:
        for artist in (*ax.patches, *ax.texts, *ax.images):
            if artist.zorder >= _FOREGROUND_ZORDER:
                artists.append(artist)
    return sorted(artists, key=lambda artist: artist.zorder)


def _set_frame(film: Film, frame: int) -> None:
    """Give each track's patch the look that it has in a frame."""
    for track in film.tracks:
        look = track.looks[track.by_frame[frame]]
        for name, value in look.items():
            setter = getattr(track.patch, _SETTERS[name])
            setter(value)


def player_data(film: Film) -> tuple[str, dict[str, object]]:
    """Return the first frame as an SVG element, and the data with which `player.js` changes it."""
    # The player finds each patch in the SVG by this id.
    for number, track in enumerate(film.tracks):
        track.patch.set_gid(f"track-{number}")
    _set_frame(film, 0)
    document = figure_bytes(film.figure, "svg").decode()
    svg = document[document.index("<svg") :]  # Without the XML declaration.

    tracks = []
    for track in film.tracks:
        looks = [_svg_look(film, track, look) for look in track.looks]
        tracks.append({"looks": looks, "byFrame": track.by_frame.tolist()})

    captions, caption_of = np.unique(film.captions, return_inverse=True)
    return svg, {"tracks": tracks, "captions": captions.tolist(), "captionOf": caption_of.tolist()}


def _svg_look(film: Film, track: Track, look: Mapping[str, Any]) -> dict[str, object]:
    """A look with its arrays turned into the text of SVG attributes."""
    if "picture" in look:
        return {"picture": _picture_url(look["picture"])}
    if "points" in look:
        assert isinstance(track.patch, Patch)
        return {"points": _svg_path(film.figure, track.patch, look["points"])}
    return dict(look)


def _svg_path(figure: Figure, patch: Patch, points: Array) -> str:
    """The SVG path through a patch's points, which are given in data coordinates."""
    # Subtracting a transform applies its inverse: from data to pixels, and back to inches.
    to_inches = patch.get_data_transform() - figure.dpi_scale_trans
    inches = to_inches.transform(points)

    # In SVG, y runs down from the top.
    svg_points = (inches * [1, -1] + [0, _HEIGHT_INCHES]) * _SVG_POINTS_PER_INCH
    distinct_points = dict.fromkeys(f"{x:.1f} {y:.1f}" for x, y in svg_points)

    path = "M" + "L".join(distinct_points)
    if isinstance(patch, Polygon) and patch.get_closed():
        path += "Z"
    return path


def _picture_url(picture: Array) -> str:
    """A picture of RGB bytes as a data URL."""
    height, width = picture.shape[:2]
    image_format = "png" if height * width <= _MAX_PNG_PIXELS else "jpeg"

    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, image_format)
    return f"data:image/{image_format};base64,{base64.b64encode(buffer.getvalue()).decode()}"
