"""A genome with all that is needed to replay it, and its JSON file."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from evoplastic.common.errors import UserError
from evoplastic.common.files import read_json, write_file
from evoplastic.common.overrides import matching_key, overridden, respelled, setting
from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.genomes.encoding import Encoding, encoding_from
from evoplastic.store.hdf5 import FORMAT_VERSION, check_version


class Origin(Settings):
    """Where a genome comes from. A hand-written one may leave all of it out."""

    command: str | None = None
    condition: str | None = None
    run: int = Field(0, ge=0)
    id: int | None = None
    generation: int | None = None
    fitness: float | None = None
    test_score: float | None = None
    unpruned_test_score: float | None = None


class _Document(Settings):
    format: Literal["evoplastic-genome"]
    format_version: int
    origin: Origin = Origin()
    genes: dict[str, Any]
    experiment: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Genome:
    """One individual's genes, with the settings under which it lived."""

    genes: Array
    experiment: dict[str, Any]
    origin: Origin = field(default_factory=Origin)

    @property
    def encoding(self) -> Encoding:
        """What the genes mean. Finding that out imports no task."""
        return _encoding(self.experiment)

    def describe(self) -> dict[str, Any]:
        """The origin and the decoded phenotype, as plain data."""
        return {"origin": self.origin.table(), **self.encoding.describe(self.genes)}

    def explain(self) -> str:
        """The decoded phenotype, for people."""
        return self.encoding.explain(self.genes)

    def summary(self) -> dict[str, Any]:
        """What `inspect --json` says of this genome."""
        return {**self.describe(), "explanation": self.explain()}

    def to_json(self) -> str:
        """The text of a genome file."""
        document = _Document(
            format="evoplastic-genome",
            format_version=FORMAT_VERSION,
            origin=self.origin,
            genes=self.encoding.to_json(self.genes),
            experiment={**self.experiment, "start_from": []},
        )
        return json.dumps(document.table(), indent=1) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a genome file."""
        write_file(Path(path), self.to_json())

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read and validate a genome file."""
        table = read_json(path)
        if matching_key(table, "genes") not in table:
            raise UserError(f"{path} is not a genome file: it has no `genes`.")
        check_version(path, table.get(matching_key(table, "format_version")))
        try:
            document = _Document.parse(table)
            experiment = respelled(document.experiment, map(str.lower, document.experiment))
            genes = _encoding(experiment).from_json(document.genes)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
        return cls(genes, _located(experiment, path.parent), document.origin)


def difference(first: Genome, second: Genome) -> list[dict[str, Any]]:
    """The decoded values in which two genomes differ, the largest change first.

    Each has a `name`, `first` and `second`; None stands for a connection that one of them lacks.
    Neurons are matched by name, so a deletion also shows as changes in the later ones.
    """
    kinds = first.encoding.name, second.encoding.name
    if kinds[0] != kinds[1]:
        raise UserError(f"A {kinds[0]} genome cannot be compared with a {kinds[1]} genome.")
    one, other = (genome.encoding.values(genome.genes) for genome in (first, second))
    names = [name for name in one | other if one.get(name) != other.get(name)]
    names.sort(key=lambda name: -abs(one.get(name, 0) - other.get(name, 0)))
    return [{"name": name, "first": one.get(name), "second": other.get(name)} for name in names]


def _located(experiment: dict[str, Any], home: Path) -> dict[str, Any]:
    """A task's file is found from the genome's own folder, so that the two can travel together."""
    name = setting(experiment, "task.name")
    if not (isinstance(name, str) and ".py:" in name.lower()):
        return experiment
    from evoplastic.tasks.registry import lasting_name  # This imports numba, but no user's code.

    return overridden(experiment, {"task.name": lasting_name(name, home)})


def _encoding(experiment: dict[str, Any]) -> Encoding:
    table = experiment.get("genome")
    if not isinstance(table, dict):
        raise UserError("experiment.genome: is required, as a table.")
    return encoding_from({key.lower(): value for key, value in table.items()})
