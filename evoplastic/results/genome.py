"""A genome with all that is needed to replay it, and its JSON file."""

import functools
import html
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from evoplastic.agents.encoding import Encoding, as_numbers, from_numbers
from evoplastic.agents.wiring import Wiring
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.files import user_path, write_file
from evoplastic.common.spelling import plain_name
from evoplastic.common.tables import Array
from evoplastic.common.text import cell_text
from evoplastic.plugins.registry import ENCODINGS, located
from evoplastic.settings.documents import read_json
from evoplastic.settings.overrides import matching_key, respelled, setting
from evoplastic.settings.schema import Settings
from evoplastic.store.hdf5 import FORMAT_VERSION, check_version

_MAX_FILE_BYTES = 128 * 2**20


class Origin(Settings):
    """Where a genome comes from. A hand-written one may leave all of it out."""

    command: str | None = None
    condition: str | None = None
    run: int = Field(0, ge=0)
    id: int | None = None
    generation: int | None = None
    fitness: float | None = None
    validation_score: float | None = None
    test_score: float | None = None
    unpruned_test_score: float | None = None


class _Document(Settings):
    format: Literal["evoplastic-genome"]
    format_version: int
    origin: Origin = Origin()
    genes: dict[str, Any]
    experiment: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Genome:
    """One individual's genes, with the settings under which it lived.

    Example:
        >>> genome = evoplastic.load_genome("single-tmaze")
        >>> list(genome.describe()["network"]["rule"])
        ['A', 'B', 'C', 'D', 'eta']
    """

    genes: Array
    """The vector that evolution varies."""
    experiment: dict[str, Any]
    """Every setting under which it lived, as nested tables."""
    origin: Origin = field(default_factory=Origin)
    """Its `run`, `id`, `generation`, `fitness` and `test_score`, as far as they are known."""

    @functools.cached_property
    def encoding(self) -> Encoding:
        """What the genes mean. An encoding that is not built in is imported for this."""
        return _built_in_encoding(self.experiment) or self._agent[1]

    @functools.cached_property
    def _agent(self) -> tuple[Any, Encoding]:
        from evoplastic.experiment.condition import agent_of  # Reading a genome needs no numba.

        return agent_of(self.experiment)

    def describe(self) -> dict[str, Any]:
        """The origin and the decoded phenotype, as plain data."""
        return {"origin": self.origin.table(), **self.encoding.describe(self.genes)}

    def explain(self) -> str:
        """The decoded phenotype, for people."""
        return self.encoding.explain(self.genes)

    def summary(self, *, decode: bool = False) -> dict[str, Any]:
        """What `inspect --json` says of this genome.

        Args:
            decode: Whether to import an encoding that is not built in.
        """
        if decode or _built_in_encoding(self.experiment):
            return {**self.describe(), "explanation": self.explain()}
        explanation = (
            f"{len(self.genes)} genes: {np.array2string(self.genes, precision=4, threshold=40)}\n"
            f"Their encoding, {cell_text(setting(self.experiment, 'genome.name'))}, is not built "
            "in. `inspect --decode` runs its code to explain them."
        )
        return {"origin": self.origin.table(), "genes": as_numbers(self.genes)} | {
            "explanation": explanation
        }

    def stored_genes(self) -> dict[str, Any]:
        """The genes as a file holds them: as plain numbers, if their encoding is not built in."""
        encoding = _built_in_encoding(self.experiment)
        return encoding.to_json(self.genes) if encoding else as_numbers(self.genes)

    def arrays(self) -> dict[str, Array]:
        """The genes and the decoded phenotype, as NumPy arrays. This imports its controller."""
        controller, encoding = self._agent
        return dict(controller.arrays(encoding, self.genes))

    def __repr__(self) -> str:
        score = self.origin.test_score
        kind, task = (cell_text(setting(self.experiment, f"{k}.name")) for k in ("genome", "task"))
        tested = "" if score is None else f", test score {score:.4g}"
        return f"<Genome: {kind} for {task}, {len(self.genes):,} genes{tested}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}\n{html.escape(self.summary()['explanation'])}</pre>"

    def to_json(self) -> str:
        """The text of a genome file."""
        document = _Document(
            format="evoplastic-genome",
            format_version=FORMAT_VERSION,
            origin=self.origin,
            genes=self.stored_genes(),
            experiment={**self.experiment, "start_from": []},
        )
        return json.dumps(document.table(), indent=1) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a genome file.

        Args:
            path: A `.json` file, which is replaced if it exists.
        """
        if len(text := self.to_json()) > _MAX_FILE_BYTES:
            raise UserError(
                f"This genome is too large for a genome file ({_MAX_FILE_BYTES >> 20} MiB). "
                "Export it as .npz, or name its run wherever a genome is wanted."
            )
        write_file(user_path(path), text)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read and validate a genome file.

        Args:
            path: A `.json` file.
        """
        table = read_json(path, _MAX_FILE_BYTES)
        if matching_key(table, "genes") not in table:
            raise UserError(f"{path} is not a genome file: it has no `genes`.")
        check_version(path, table.get(matching_key(table, "format_version")))
        try:
            document = _Document.parse(table)
            experiment = respelled(document.experiment, map(str.lower, document.experiment))
            genes = _genes(experiment, document.genes)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
        # Code is found from the genome's own folder, so that the two can travel together.
        return cls(genes, located(experiment, path.parent), document.origin)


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


def wiring_of(genome: Genome) -> Wiring | None:
    """A genome's neurons and connections at birth, if it has any."""
    controller, encoding = genome._agent
    wiring: Wiring | None = controller.wiring(encoding, genome.genes)
    return wiring


def _built_in_encoding(experiment: dict[str, Any]) -> Encoding | None:
    table = experiment.get("genome")
    if not isinstance(table, dict):
        raise UserError("experiment.genome: is required, as a table.")
    if (name := plain_name(setting(table, "name"))) not in ENCODINGS.built_in():
        return None
    kind = ENCODINGS.load(name)
    if shape := kind.controller_settings:
        given = experiment.get("controller")
        settings = respelled(given if isinstance(given, dict) else {}, shape.model_fields)
        own = {key: value for key, value in settings.items() if key in shape.model_fields}
        table = table | {"controller": shape.parse(own, "controller")}
    encoding: Encoding = kind.parse(table, "genome")
    return encoding


def _genes(experiment: dict[str, Any], genes: dict[str, Any]) -> Array:
    if encoding := _built_in_encoding(experiment):
        return encoding.from_json(genes)
    if matching_key(genes, "numbers") not in genes:
        name = str(setting(experiment, "genome.name"))
        hint = suggestion(name, ENCODINGS.built_in())
        raise UserError(
            f"genome.name: unknown kind of genome {name!r}. {hint} "
            "The genes of any other kind must be given as `dtype` and `numbers`."
        )
    return from_numbers(genes)
