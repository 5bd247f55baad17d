"""The tables of one simulated lifetime or other job, as one HDF5 file."""

from collections.abc import Mapping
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
                hdf5.append(file, f"{section}/{name}", table)

    return hdf5.serialise(KIND, header, fill)


def read_result(path: Path, section: str = "tables") -> Tables:
    """The `tables` or the `traces` of a result file."""
    try:
        with hdf5.reading(path, KIND) as file:
            return {name: hdf5.read(file[section][name]) for name in file[section]}
    except hdf5.DamagedFile as damage:
        raise EvoplasticError(
            f"{damage}\nMove that file away and run `evoplastic resume` to compute it again."
        ) from None
