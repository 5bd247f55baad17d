"""Checksummed HDF5 files of tables, which plain h5py can read.

A table is a group with one dataset for each column. The file's header is its root attributes.
"""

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
from evoplastic.common.spelling import fold_case
from evoplastic.common.tables import Array, Table, row_count

FORMAT_VERSION = 2

# The file format of HDF5 1.10 has checksums on its metadata.
_HDF5_VERSION_BOUNDS = ("v110", "v110")
# The start of a name that has been percent-encoded.
_ESCAPE_PREFIX = "%:"

# A chunk is what HDF5 compresses and checksums as one.
_MAX_CHUNK_BYTES = 2**18
_MIN_CHUNK_ROWS_IF_GROWING = 1024
# A block is what we hold in memory as we go through a long table.
_BLOCK_BYTES = 2**22


class DamagedFile(EvoplasticError):
    """A stored file fails its checks."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged, or is not an evoplastic file ({cause}).")
        self.path = path


@contextlib.contextmanager
def create_file(target: BinaryIO, kind: str, header: Mapping[str, object]) -> Iterator[h5py.File]:
    """Create a file with its header, and yield it to be filled.

    Args:
        target: Where its bytes go.
        kind: Its `format` attribute, such as `evoplastic-log`.
        header: Its other attributes. A dict among them is stored as JSON.
    """
    attributes = {"format": kind, **header, "format_version": FORMAT_VERSION}

    with h5py.File(target, "w", libver=_HDF5_VERSION_BOUNDS) as file:
        for name, value in attributes.items():
            if isinstance(value, dict):
                value = json.dumps(value)
            if isinstance(value, str):
                # Text of a fixed length is covered by a checksum, and text of any length is not.
                value = np.bytes_(value.encode())
            file.attrs[name] = value

        yield file


def serialise(kind: str, header: Mapping[str, object], fill: Callable[[h5py.File], None]) -> bytes:
    """Build a whole file in memory, so that a worker can do it and only the driver needs a disk."""
    buffer = io.BytesIO()
    with create_file(buffer, kind, header) as file:
        fill(file)
    return buffer.getvalue()


@contextlib.contextmanager
def open_file(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open a stored file of the given kind, and turn any error in reading it into a message.

    A file counts as damaged if its bytes can be read, but fail HDF5's checks.
    """
    try:
        with _open_read_only(path) as file:
            stored_kind = attribute(file, "format")
            if stored_kind != kind:
                raise UserError(f"{path} holds an {stored_kind}, not an {kind}.")
            check_version(path, attribute(file, "format_version"))

            yield file
    except (FileNotFoundError, EvoplasticError):
        raise  # A file may vanish as its log is joined, and then the caller looks again.
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        # h5py reports damage as any of these. An error number means that the system refused.
        error_number = getattr(error, "errno", None)
        if error_number:
            message = f"Cannot read {path}: {fold_case(os.strerror(error_number))}."
            if error_number in (errno.EACCES, errno.EISDIR):
                raise UserError(message) from error
            raise EvoplasticError(message) from error

        if "already open for write" in str(error):
            raise UserError(f"Another program has {path} open for writing. Close it.") from None
        raise DamagedFile(path, error) from None


@contextlib.contextmanager
def _open_read_only(path: Path) -> Iterator[h5py.File]:
    with contextlib.ExitStack() as stack:
        try:
            # Stored files never change in place, and locks fail on some cluster file systems.
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # HDF5 refuses a path that this process has open with other flags, as a user's notebook
            # may. It cannot tell that from a file object.
            raw_file = stack.enter_context(path.open("rb"))
            file = h5py.File(raw_file, "r")

        yield stack.enter_context(file)


def check_version(path: Path, version: object) -> None:
    """Raise a `UserError` unless a file's format version is one that this package can read."""
    if type(version) is not int or version < 1:
        raise UserError(f"{path}: format_version must be a whole number from 1, not {version!r}.")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format version {version}, and this evoplastic reads up to "
            f"{FORMAT_VERSION}. Upgrade evoplastic."
        )


def attribute(file: h5py.File, name: str) -> Any:
    """An attribute of the header, as a plain Python value."""
    value = file.attrs[name]
    if isinstance(value, bytes):
        return value.decode()
    return np.asarray(value).tolist()


def escape_name(name: str) -> str:
    """A user's name for a table or a column, in a form that HDF5 can hold."""
    looks_like_a_path = name in ("", ".") or "/" in name
    looks_escaped = name.startswith(_ESCAPE_PREFIX)

    if looks_like_a_path or looks_escaped or not name.isprintable():
        return _ESCAPE_PREFIX + quote(name, safe="")
    return name


def unescape_name(stored_name: str) -> str:
    """The name that `escape_name` was given."""
    if stored_name.startswith(_ESCAPE_PREFIX):
        return unquote(stored_name.removeprefix(_ESCAPE_PREFIX))
    return stored_name


def append(file: h5py.File, name: str, table: Table, *, grows: bool = False) -> None:
    """Add rows to a stored table, which is created if it is new.

    Args:
        file: A file that is being created.
        name: The path of the table's group.
        table: The rows to add.
        grows: Whether more rows will follow. A new table then gets larger chunks than its first
            rows need. Other tables do not, because padding a chunk takes time.
    """
    if name not in file:
        file.create_group(name, track_order=True)  # The columns keep their order.
    group = file[name]

    for column_name, column in table.items():
        stored_name = escape_name(column_name)
        if column.dtype.kind == "U":
            column = np.char.encode(column)  # HDF5 has no type for NumPy's Unicode strings.

        if stored_name in group:
            _extend_column(group[stored_name], column)
        else:
            _create_column(group, stored_name, column, grows)


def read(group: h5py.Group, rows: slice = slice(None)) -> Table:
    """Read a stored table, or some of its rows."""
    table = {}

    # `group.items()` would give None for a damaged column, where this raises an error.
    for stored_name in group:
        column = group[stored_name][rows]
        if column.dtype.kind == "S":
            column = np.char.decode(column)
        table[unescape_name(stored_name)] = column

    return table


def read_blocks(group: h5py.Group) -> Iterator[Table]:
    """Read a stored table a few megabytes at a time."""
    columns = {stored_name: group[stored_name] for stored_name in group}
    bytes_per_row = sum(_bytes_per_row(column) for column in columns.values())
    rows_per_block = _rows_that_fit(_BLOCK_BYTES, bytes_per_row)

    for start in range(0, row_count(columns), rows_per_block):
        yield read(group, slice(start, start + rows_per_block))


def _create_column(group: h5py.Group, stored_name: str, column: Array, grows: bool) -> None:
    min_rows = _MIN_CHUNK_ROWS_IF_GROWING if grows else 1
    max_rows = _rows_that_fit(_MAX_CHUNK_BYTES, _bytes_per_row(column))
    chunk_rows = min(max(len(column), min_rows), max_rows)

    # A chunk may neither be empty nor exceed the largest shape. So an axis of length zero gets
    # chunks of one, and no limit (None).
    row_shape = column.shape[1:]
    max_row_shape = [length or None for length in row_shape]
    chunk_row_shape = [length or 1 for length in row_shape]

    group.create_dataset(
        stored_name,
        data=column,
        maxshape=(None, *max_row_shape),
        chunks=(chunk_rows, *chunk_row_shape),
        compression="gzip",
        compression_opts=1,  # the fastest level
        shuffle=True,
        fletcher32=True,  # a checksum for each chunk
    )


def _extend_column(dataset: h5py.Dataset, new_rows: Array) -> None:
    start = len(dataset)
    dataset.resize(start + len(new_rows), axis=0)
    dataset[start:] = new_rows


def _bytes_per_row(column: Array) -> int:
    return int(column.dtype.itemsize * np.prod(column.shape[1:]))


def _rows_that_fit(total_bytes: int, bytes_per_row: int) -> int:
    """How many rows fit into so many bytes, but at least one. A row may have no bytes at all."""
    return max(1, total_bytes // max(1, bytes_per_row))
