"""Turn a report's contents into one page that loads nothing."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from evoplastic.common.text import cell_text
from evoplastic.evolution.loop import package_versions
from evoplastic.report.film import player_data
from evoplastic.report.page.contents import Contents, Picture, Section
from evoplastic.report.style import figure_bytes

_MAX_SVG_BYTES = 400_000
_MAX_ROWS = 1000


def render(contents: Contents) -> str:
    """The page. All text in it is escaped, and its policy lets only our own script run."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": cell_text, "source": _source, "player": _player}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = Path(__file__).with_name("player.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").render(
        contents=contents,
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        most_rows=_MAX_ROWS,
        version=package_versions()["evoplastic"],
    )


def _source(picture: Picture) -> str:
    """A data address: of an SVG, unless the figure has too many marks for one."""
    svg = figure_bytes(picture.figure, "svg")
    if len(svg) <= _MAX_SVG_BYTES:
        return f"data:image/svg+xml;base64,{_base64(svg)}"
    return f"data:image/png;base64,{_base64(figure_bytes(picture.figure, 'png'))}"


def _player(section: Section) -> dict[str, Any]:
    assert section.film is not None
    svg, data = player_data(section.film)
    trials = section.film.trials
    data["trialStarts"] = np.flatnonzero(np.diff(trials, prepend=-1)).tolist()
    start = min(int(np.searchsorted(trials, section.first_trial)), len(trials) - 1)
    # matplotlib has escaped the text inside it.
    return {"svg": Markup(svg), "data": data, "start": start, "last": len(trials) - 1}


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
