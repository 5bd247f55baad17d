"""A result belongs to the code and the settings that made it. These check that it does."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evoplastic.common.code_fingerprint import PYTHON
from evoplastic.common.errors import UserError
from evoplastic.common.overrides import flattened
from evoplastic.common.registry import KINDS, same_part
from evoplastic.common.text import shortened

if TYPE_CHECKING:
    from evoplastic.experiment.condition import Condition

CHANGEABLE = (
    "search.generations",
    "search.on_failure",
    "search.timeout",
    "log.commit_seconds",
    "runs",
)
"""The settings that leave the committed generations as they are."""

_NOT_SETTINGS = ("name", "description", "view", "code", "earlier_code")


def code_change(recorded: Mapping[str, str], condition: "Condition") -> str | None:
    """The start of a sentence on the parts whose code is not as recorded, if there are any."""
    now = condition.sections.code or {}
    changed = [key for key, old in recorded.items() if now.get(key, old) != old]
    if not changed:
        return None
    names = " and ".join(f"the {KINDS[k].noun} {condition.name_of(k)}" for k in changed)
    if (python := recorded[changed[0]].partition(":")[0]) != PYTHON:
        return f"Python was {python} and is {PYTHON}, so the code of {names} may have changed"
    return f"The code of {names} has changed"


def check_belongs(
    path: Path, stored: Mapping[str, Any], wanted: Mapping[str, Any], *, complete: bool
) -> None:
    """Refuse a file whose `experiment`, `condition` and `run` are not those of its place.

    Unless the stored settings are `complete`, one that they lack may be newer than the file.
    """
    if difference := _difference(stored, wanted, complete):
        raise UserError(
            f"{path} is from another run than its folder's: {difference}. Move it away. "
            "`resume` then computes what is missing."
        )


def _difference(stored: Mapping[str, Any], wanted: Mapping[str, Any], complete: bool) -> str:
    theirs, ours = (_settings(each) for each in (stored, wanted))
    for key in theirs | (ours if complete else {}):
        was, now = theirs.get(key), ours.get(key)
        if was != now and not (key in KINDS and same_part(was, now)):
            return f"its {key} is {shortened(repr(was), 40)}, not {shortened(repr(now), 40)}"
    code, experiment = stored["experiment"].get("code"), wanted["experiment"]
    known = [experiment.get("code"), *(each["code"] for each in experiment.get("earlier_code", []))]
    return "other code made it" if code and any(known) and code not in known else ""


def _settings(identity: Mapping[str, Any]) -> dict[str, Any]:
    table = {k: v for k, v in identity["experiment"].items() if k not in _NOT_SETTINGS}
    own = {key: value for key, value in flattened(table).items() if key not in CHANGEABLE}
    return own | {"condition": identity.get("condition"), "run number": identity.get("run")}
