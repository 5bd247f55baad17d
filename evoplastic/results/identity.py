"""A result belongs to the code and the settings that made it. These check that it does."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evoplastic.common.errors import UserError
from evoplastic.common.text import shortened
from evoplastic.plugins.code_fingerprint import PYTHON
from evoplastic.plugins.registry import KINDS, same_part
from evoplastic.results.slots import Slot
from evoplastic.settings.overrides import flattened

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
    path: Path, stored: Mapping[str, Any], slot: Slot, settings: Mapping[str, Any]
) -> None:
    """Refuse a file whose `experiment`, `condition` and `run` are not those of its slot."""
    theirs = _settings(stored)
    ours = _settings({"experiment": settings, "condition": slot.condition, "run": slot.run})
    keys = ["seed", "condition", "run number"] if slot.is_continued else theirs | ours
    differences = [
        f"its {key} is {shortened(repr(theirs.get(key)), 40)}, "
        f"not {shortened(repr(ours.get(key)), 40)}"
        for key in keys
        if theirs.get(key) != ours.get(key)
        and (key in theirs or key not in slot.newer_settings)
        and not (key in KINDS and same_part(theirs.get(key), ours.get(key)))
    ]
    known = [settings.get("code"), *(each["code"] for each in settings.get("earlier_code", []))]
    if (code := stored["experiment"].get("code")) and any(known) and code not in known:
        differences.append("other code made it")
    if differences:
        raise UserError(
            f"{path} is from another run than its folder's: {differences[0]}. Move it away. "
            "`resume` then computes what is missing."
        )


def renewed(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """A folder's new manifest. It notes the settings that its older files cannot have."""
    before, now = (
        {key for table in m["conditions"].values() for key in flattened(table)} for m in (old, new)
    )
    notes: dict[str, Any] = {
        "newer_settings": sorted({*old.get("newer_settings", []), *(now - before)})
    }
    notes["continues"] = old.get("continues")
    return {key: note for key, note in notes.items() if note} | dict(new)


def _settings(identity: Mapping[str, Any]) -> dict[str, Any]:
    table = {k: v for k, v in identity["experiment"].items() if k not in _NOT_SETTINGS}
    own = {key: value for key, value in flattened(table).items() if key not in CHANGEABLE}
    return own | {"condition": identity.get("condition"), "run number": identity.get("run")}
