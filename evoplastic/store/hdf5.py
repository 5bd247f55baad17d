"""Checksummed HDF5 files of tables, which plain h5py can read."""

import contextlib
import errno
import io
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import h5py
import numpy as np

from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.tables import Array, Table, row_count

FORMAT_VERSION = 2

_ESCAPED = "%:"
_CHUNK_BYTES, _LEAST_ROWS = 2**18, 1024
_BLOCK_BYTES = 2**22


class DamagedFile(EvoplasticError):
    """A stored file fails its checks."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged, or is not an evoplastic file ({cause}).")
        self.path = path


@contextlib.contextmanager
def creating(target: BinaryIO, kind: str, header: Mapping[str, Any]) -> Iterator[h5py.File]:
    """A new file. Text and JSON attributes have a fixed length, which puts them under checksum."""
    with h5py.File(target, "w", libver=("v110", "v110")) as file:
        for name, value in {"format": kind, **header, "format_version": FORMAT_VERSION}.items():
            text = json.dumps(value) if isinstance(value, dict) else value
            file.attrs[name] = np.bytes_(text.encode()) if isinstance(text, str) else value
        yield file


def serialise(kind: str, header: Mapping[str, Any], fill: Callable[[h5py.File], None]) -> bytes:
    """A whole file in memory, so that a worker can build it and only the driver needs a disk."""
    buffer = io.BytesIO()
    with creating(buffer, kind, header) as file:
        fill(file)
    return buffer.getvalue()


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open a stored file. It is damaged if its bytes can be read, and fail HDF5's checks."""
    try:
        with _opened(path) as file:
            found = attribute(file, "format")
            if found != kind:
                raise UserError(f"{path} holds an {found}, not an {kind}.")
            check_version(path, attribute(file, "format_version"))
            yield file
    except (FileNotFoundError, EvoplasticError):
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        if number := getattr(error, "errno", None):
            failure = UserError if number in (errno.EACCES, errno.EISDIR) else EvoplasticError
            raise failure(f"Cannot read {path}: {os.strerror(number).lower()}.") from error
        if "already open for write" in str(error):
            raise UserError(f"Another program has {path} open for writing. Close it.") from None
        raise DamagedFile(path, error) from None


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    with contextlib.ExitStack() as stack:
        try:
            # Stored files never change in place, and locks fail on some cluster file systems.
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # HDF5 refuses a file that the caller has open with other flags, but not its bytes.
            file = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield stack.enter_context(file)


def check_version(path: Path, version: Any) -> None:
    """Refuse a file from a later release."""
    if type(version) is not int or version < 1:
        raise UserError(f"{path}: format_version must be a whole number from 1, not {version!r}.")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format version {version}, and this evoplastic reads up to "
            f"{FORMAT_VERSION}. Upgrade evoplastic."
        )


def attribute(file: h5py.File, name: str) -> Any:
    """An attribute as a plain Python value."""
    value = file.attrs[name]
    return value.decode() if isinstance(value, bytes) else np.asarray(value).tolist()


def link_name(name: str) -> str:
    """A user's name as HDF5 can hold it. One that it would take for a path is percent-encoded."""
    is_plain = name not in ("", ".") and name.isprintable() and "/" not in name
    return name if is_plain and not name.startswith(_ESCAPED) else _ESCAPED + quote(name, safe="")


def given_name(link: str) -> str:
    """The reverse of `link_name`."""
    return unquote(link.removeprefix(_ESCAPED)) if link.startswith(_ESCAPED) else link


def append(file: h5py.File, name: str, table: Table, *, grows: bool = False) -> None:
    """Add rows to the table `name`, a group with one dataset a column.

    A new table that `grows` gets larger chunks than its first rows need. Padding takes time.
    """
    group = file[name] if name in file else file.create_group(name, track_order=True)
    for key, values in zip(map(link_name, table), table.values(), strict=True):
        column = np.char.encode(values) if values.dtype.kind == "U" else values
        if key not in group:
            _new_column(group, key, column, max(len(column), _LEAST_ROWS if grows else 1))
            continue
        dataset = group[key]
        start = len(dataset)
        dataset.resize(start + len(column), axis=0)
        dataset[start:] = column


def read(group: h5py.Group, rows: slice = slice(None)) -> Table:
    """Rows of a table."""
    # `items()` would hide damage as None.
    table = {given_name(key): group[key][rows] for key in group}
    return {k: np.char.decode(v) if v.dtype.kind == "S" else v for k, v in table.items()}


def blocks(group: h5py.Group) -> Iterator[Table]:
    """A table in pieces of a few megabytes."""
    columns = {key: group[key] for key in group}
    step = max(1, _BLOCK_BYTES // max(1, sum(map(_row_bytes, columns.values()))))
    for start in range(0, row_count(columns), step):
        yield read(group, slice(start, start + step))


def _row_bytes(column: Array) -> int:
    return int(column.dtype.itemsize * np.prod(column.shape[1:]))


def _new_column(group: h5py.Group, key: str, first: Array, rows: int) -> None:
    tail = first.shape[1:]
    rows = min(rows, max(1, _CHUNK_BYTES // max(1, _row_bytes(first))))
    group.create_dataset(
        key,
        data=first,
        maxshape=(None, *(length or None for length in tail)),
        chunks=(rows, *(length or 1 for length in tail)),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
        fletcher32=True,
    )
