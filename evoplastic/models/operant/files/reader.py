"""The file reader that turns either program's input into the tables of an experiment file."""

from pathlib import Path
from typing import Any

from evoplastic import Reader, UserError
from evoplastic.models.operant.files import pyetbd, riley
from evoplastic.models.operant.files.levels import Translation
from evoplastic.settings.documents import read_json
from evoplastic.settings.overrides import apply_overrides, flatten_keys, matching_key


class EtbdReader(Reader):
    """The JSON input of Riley's PyETBD, or of pyetbd."""

    def read(self, path: Path) -> dict[str, Any]:
        """An experiment's tables, with one condition for each of the file's experiments."""
        document = read_json(path)
        try:
            if _is_pyetbd(document):
                experiments = pyetbd.translate(document)
            else:
                experiments = riley.translate(document)
            return _as_conditions(experiments, default_name=path.stem)
        except UserError as error:
            # Each line is a problem of its own.
            lines = [f"{path}: {line}" for line in str(error).splitlines()]
            raise UserError("\n".join(lines)) from None


def _is_pyetbd(document: dict[str, Any]) -> bool:
    """Tell the formats apart: pyetbd's schedules are lists, and Riley's are objects."""
    experiments = _look_up(document, "experiments")
    if not isinstance(experiments, list) or not experiments:
        raise UserError(
            "`experiments` must be a list of at least one experiment. A JSON file is read as input "
            "for Riley's PyETBD or for pyetbd; evoplastic's own experiment files are TOML."
        )

    schedules = _look_up(experiments[0], "schedules")
    if not isinstance(schedules, list) or not schedules:
        raise UserError("experiments.0.schedules: must be a list of at least one schedule.")
    return isinstance(schedules[0], list)


def _look_up(level: object, key: str) -> object:
    """The value of a key in any letter case. None if it is missing, or `level` is no object."""
    if not isinstance(level, dict):
        return None
    return level.get(matching_key(level, key))


def _as_conditions(experiments: list[Translation], default_name: str) -> dict[str, Any]:
    """Join experiments into one, in which each is a condition."""
    names = _unique_names([experiment.name or default_name for experiment in experiments])
    settings = [flatten_keys(experiment.tables) for experiment in experiments]

    # What all of them share goes into the base tables, where `--set` can change it.
    shared = {}
    for key, value in settings[0].items():
        if all(other.get(key) == value for other in settings):
            shared[key] = value

    conditions = {}
    for name, own_settings in zip(names, settings, strict=True):
        conditions[name] = {key: value for key, value in own_settings.items() if key not in shared}
    return apply_overrides({}, shared) | {"conditions": conditions}


def _unique_names(names: list[str]) -> list[str]:
    """Add its position to each name that occurs more than once."""
    unique: list[str] = []
    for position, name in enumerate(names):
        if names.count(name) > 1:
            name = f"{name}-{position}"
        # The file may use that very name too.
        while name in unique:
            name += "+"
        unique.append(name)
    return unique
