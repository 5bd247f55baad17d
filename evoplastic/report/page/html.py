"""Turn a report's contents into one HTML page that loads nothing."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup

from evoplastic.common.text import cell_text
from evoplastic.evolution.recording import package_versions
from evoplastic.report.film import player_data
from evoplastic.report.page.contents import Contents
from evoplastic.report.page.section import Picture, Section
from evoplastic.report.style import figure_bytes

_TEMPLATE_FOLDER = Path(__file__).parent
_MAX_SVG_BYTES = 400_000
_MAX_TABLE_ROWS = 1000


class _Player(NamedTuple):
    """What the template needs for a film's player."""

    svg: Markup
    data: dict[str, object]
    first_frame: int
    """The frame that is shown when the page opens."""
    last_frame: int


def render(contents: Contents) -> str:
    """Return the page. All text in it is escaped, and its policy lets only our own script run."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATE_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=cell_text, data_url=_data_url, player=_player)
    # A film's JSON has many thousands of numbers, so it goes without spaces.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    # The Content-Security-Policy allows the script by its hash.
    script = (_TEMPLATE_FOLDER / "player.js").read_text(encoding="utf-8")
    script_hash = hashlib.sha256(script.encode()).digest()

    return environment.get_template("report.html").render(
        contents=contents,
        script=Markup(script),
        script_hash=_base64(script_hash),
        max_rows=_MAX_TABLE_ROWS,
        version=package_versions()["evoplastic"],
    )


def _data_url(picture: Picture) -> str:
    """A figure as a data URL: an SVG, or a PNG if the SVG would be too large."""
    svg = figure_bytes(picture.figure, "svg")
    if len(svg) <= _MAX_SVG_BYTES:
        return f"data:image/svg+xml;base64,{_base64(svg)}"

    png = figure_bytes(picture.figure, "png")
    return f"data:image/png;base64,{_base64(png)}"


def _player(section: Section) -> _Player:
    assert section.film is not None
    svg, data = player_data(section.film)

    trial_of_frame = section.film.trials
    data["trialStarts"] = np.flatnonzero(np.diff(trial_of_frame, prepend=-1)).tolist()

    # A long film is cut short, and may end before the trial at which the player should start.
    last_frame = len(trial_of_frame) - 1
    first_frame = min(int(np.searchsorted(trial_of_frame, section.first_trial)), last_frame)

    # matplotlib has escaped the text inside the SVG.
    return _Player(Markup(svg), data, first_frame, last_frame)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
