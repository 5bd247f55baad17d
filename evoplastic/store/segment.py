"""A stretch of a run's generations as one HDF5 file. A finished log is one long segment."""

import dataclasses
import hashlib
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from evoplastic.common.tables import Array, Table, Tables
from evoplastic.store import hdf5

KIND = "evoplastic-log"
TABLES = ("generations", "individuals", "genomes", "snapshots")
"""Their rows add up over a run. `search` and `validation` hold its state at the last commit."""
STATES = ("search", "validation")


@dataclass(frozen=True)
class Header:
    """A segment's root attributes."""

    experiment: dict[str, Any]
    """Every setting of the run, resolved."""
    versions: dict[str, str]
    condition: str
    run: int
    first_generation: int
    generations: int
    """How many generations the run has when this segment ends."""
    chain: str
    """A running hash of the pedigree and fitness of all those generations."""
    digest: str
    """`chain`, hashed with the last generation's genomes."""
    champion_id: int
    champion_fitness: float
    test_score: float
    """NaN if the champion has not been tested."""
    target_score: float
    """What `search.target_fitness` is compared with: the latest validation, or the best fitness."""
    validation_score: float
    """The champion's, or NaN if it has none."""
    sampled: bool
    """Whether the log holds a distribution in place of its populations."""

    @classmethod
    def of(cls, file: h5py.File) -> Self:
        """The header of an open segment."""
        names = (field.name for field in dataclasses.fields(cls))
        values = {name: hdf5.attribute(file, name) for name in names if name in file.attrs}
        values |= {key: json.loads(values[key]) for key in ("experiment", "versions")}
        if hdf5.attribute(file, "format_version") == 1:
            values |= {"target_score": values["champion_fitness"], "validation_score": math.nan}
            values["sampled"] = False
        return cls(**values)

    @property
    def population(self) -> int:
        """Individuals in each generation. A distribution's mean is one of them."""
        return int(self.experiment["search"]["population"]) + self.sampled


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to go on."""

    generations: int
    chain: str
    genomes: Array
    """The last generation, unless it is sampled."""
    fitness: Array
    target_score: float
    search_state: dict[str, Array]
    validation_state: dict[str, Array]


def hashed(previous: str, *arrays: Array) -> str:
    """Extend a running SHA-256 with arrays, in little-endian order on every machine."""
    digest = hashlib.sha256(previous.encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def as_row(state: dict[str, Array]) -> Table:
    """Arrays as a table of one row."""
    return {name: np.asarray(array)[np.newaxis] for name, array in state.items()}


def from_row(table: Table) -> dict[str, Array]:
    """The reverse of `as_row`."""
    return {name: np.array(column[0]) for name, column in table.items()}


def serialise_segment(header: Header, tables: Tables, checkpoint: Checkpoint) -> bytes:
    """The bytes of a segment file."""

    def fill(file: h5py.File) -> None:
        for name, table in tables.items():
            hdf5.append(file, name, table)
        states = (checkpoint.search_state, checkpoint.validation_state)
        for name, state in zip(STATES, states, strict=True):
            hdf5.append(file, name, as_row(state))

    return hdf5.serialise(KIND, vars(header), fill)


def read_header(path: Path) -> Header:
    """The header of a segment file."""
    with hdf5.reading(path, KIND) as file:
        return Header.of(file)


def read_checkpoint(path: Path) -> Checkpoint:
    """The state of the run at the end of a segment file."""
    with hdf5.reading(path, KIND) as file:
        header = Header.of(file)
        last = slice(-header.population, None)
        states = (from_row(hdf5.read(file[name])) if name in file else {} for name in STATES)
        genomes = file["genomes/genes"][slice(0) if header.sampled else last]
        fitness = file["individuals/fitness"][last]
        return Checkpoint(
            header.generations, header.chain, genomes, fitness, header.target_score, *states
        )


def worth_keeping(genomes: Table, wanted: Array) -> tuple[Array, Array]:
    """A mask of the rows that are a generation's best, among the ids `wanted`, or their ancestors.

    Also returns those that are older than this table, to follow them further.
    """
    ids, keep, older = genomes["id"], genomes["best"].copy(), [wanted[:0]]
    while len(wanted):
        older.append(wanted[wanted < ids[0]])
        rows = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
        rows = rows[ids[rows] == wanted]
        keep[rows] = True
        wanted = np.unique(genomes["parent"][rows])
        wanted = wanted[wanted >= 0]
    return keep, np.unique(np.concatenate(older))
