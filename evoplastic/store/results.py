"""The tables of one simulated lifetime or other job, as one HDF5 file."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py

from evoplastic.common.errors import EvoplasticError
from evoplastic.common.tables import Tables
from evoplastic.store import hdf5

KIND = "evoplastic-result"


def serialise_result(header: Mapping[str, Any], tables: Tables, traces: Tables) -> bytes:
    """The bytes of a result file."""

    def fill(file: h5py.File) -> None:
        for section, content in (("tables", tables), ("traces", traces)):
            file.create_group(section, track_order=True)
            for name, table in content.items():
                hdf5.append(file, f"{section}/{hdf5.link_name(name)}", table)

    return hdf5.serialise(KIND, header, fill)


def read_result(path: Path, section: str = "tables") -> Tables:
    """The `tables` or the `traces` of a result file."""
    with _reading(path) as file:
        return {hdf5.given_name(name): hdf5.read(file[section][name]) for name in file[section]}


def read_result_header(path: Path) -> dict[str, Any]:
    """The attributes of a result file."""
    with _reading(path) as file:
        header = {name: hdf5.attribute(file, name) for name in file.attrs}
        return header | {"experiment": json.loads(header.get("experiment", "{}"))}


def result_bytes(path: Path) -> int:
    """The memory that a result's tables take."""
    with _reading(path) as file:
        return sum(column.nbytes for table in file["tables"].values() for column in table.values())


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[h5py.File]:
    try:
        with hdf5.reading(path, KIND) as file:
            yield file
    except hdf5.DamagedFile as damage:
        raise EvoplasticError(
            f"{damage}\nMove that file away and run `evoplastic resume` to compute it again."
        ) from None
