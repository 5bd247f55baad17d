"""A stretch of a run's generations as one HDF5 file. A finished log is one long segment."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from evoplastic.common.tables import Array, Table, Tables
from evoplastic.store import hdf5

KIND = "evoplastic-log"
TABLES = ("generations", "individuals", "genomes")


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

    @classmethod
    def of(cls, file: h5py.File) -> Self:
        """The header of an open segment."""
        values = {field.name: hdf5.attribute(file, field.name) for field in dataclasses.fields(cls)}
        return cls(**values | {key: json.loads(values[key]) for key in ("experiment", "versions")})

    @property
    def population(self) -> int:
        """Individuals in each generation."""
        return int(self.experiment["search"]["population"])


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to go on."""

    generations: int
    chain: str
    genomes: Array
    fitness: Array
    champion_fitness: float
    search_state: dict[str, Array]


def hashed(previous: str, *arrays: Array) -> str:
    """Extend a running SHA-256 with arrays, in little-endian order on every machine."""
    digest = hashlib.sha256(previous.encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def serialise_segment(header: Header, tables: Tables, search_state: dict[str, Array]) -> bytes:
    """The bytes of a segment file."""

    def fill(file: h5py.File) -> None:
        for name in TABLES:
            hdf5.append(file, name, tables[name])
        hdf5.append(
            file, "search", {name: array[np.newaxis] for name, array in search_state.items()}
        )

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
        state = {name: np.array(column[0]) for name, column in hdf5.read(file["search"]).items()}
        genomes, fitness = file["genomes/genes"][last], file["individuals/fitness"][last]
        return Checkpoint(
            header.generations, header.chain, genomes, fitness, header.champion_fitness, state
        )


def worth_keeping(genomes: Table, descendants: Array) -> tuple[Array, Array]:
    """A mask of the rows that are a generation's best, in `descendants`, or their ancestors.

    Also returns the ancestors that are older than this table, to follow them further.
    """
    ids, keep = genomes["id"], genomes["best"].copy()
    while len(descendants) and descendants[-1] >= ids[0]:
        rows = np.searchsorted(ids, descendants)
        keep[rows] = True
        descendants = np.unique(genomes["parent"][rows])
        descendants = descendants[descendants >= 0]
    return keep, descendants
