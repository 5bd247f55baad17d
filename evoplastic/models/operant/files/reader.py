"""From either program's file to the tables of an experiment file."""

from pathlib import Path
from typing import Any

from evoplastic import Reader, UserError
from evoplastic.models.operant.files import pyetbd, riley
from evoplastic.settings.documents import read_json
from evoplastic.settings.overrides import flattened, matching_key, overridden


class EtbdReader(Reader):
    """The JSON input of Riley's PyETBD, or of pyetbd."""

    def read(self, path: Path) -> dict[str, Any]:
        """An experiment's tables, with one condition for each of the file's experiments."""
        document = read_json(path)
        try:
            program = pyetbd if _is_pyetbd(document) else riley
            named = program.translate(document)
            return _with_conditions([(name or path.stem, tables) for name, tables in named])
        except UserError as error:
            raise UserError(
                "\n".join(f"{path}: {line}" for line in str(error).splitlines())
            ) from None


def _is_pyetbd(document: dict[str, Any]) -> bool:
    """In pyetbd's files a schedule is a list of alternatives, and in Riley's an object."""
    experiments = _entry(document, "experiments")
    if not isinstance(experiments, list) or not experiments:
        raise UserError(
            "`experiments` must be a list of at least one experiment. A JSON file is read as input "
            "for Riley's PyETBD or for pyetbd; evoplastic's own experiment files are TOML."
        )
    schedules = _entry(experiments[0], "schedules")
    if not isinstance(schedules, list) or not schedules:
        raise UserError("experiments.0.schedules: must be a list of at least one schedule.")
    return isinstance(schedules[0], list)


def _entry(table: Any, key: str) -> Any:
    return table.get(matching_key(table, key)) if isinstance(table, dict) else None


def _with_conditions(experiments: list[tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """What all experiments share goes into the base tables, where `--set` can reach it."""
    names = [name for name, _ in experiments]
    tables = [flattened(table) for _, table in experiments]
    shared = {
        key: value for key, value in tables[0].items() if all(t.get(key) == value for t in tables)
    }
    conditions = {}
    for number, (name, table) in enumerate(zip(names, tables, strict=True)):
        if names.count(name) > 1:
            name = f"{name}-{number}"
        while name in conditions:
            name += "+"
        conditions[name] = {key: value for key, value in table.items() if key not in shared}
    return overridden({}, shared) | {"conditions": conditions}
