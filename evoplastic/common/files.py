"""Reading files as people save them, and writing files that are whole or absent."""

import codecs
import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from evoplastic.common.errors import EvoplasticError, UserError

FileName: TypeAlias = str | os.PathLike[str]

MAX_TEXT_BYTES = 8 * 2**20

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def user_path(name: FileName, home: Path = Path()) -> Path:
    """A path as a user means it: `~` is their home, and a file is looked for in `home` first."""
    return home / name if os.path.lexists(home / name) else Path(os.path.expanduser(name))  # noqa: PTH111


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """A user's text file in UTF-8, UTF-16 or UTF-32, with any line ending."""
    try:
        with path.open("rb") as file:
            data = bytearray()  # One read would reserve the whole limit, whatever the file's size.
            while len(data) <= limit and (piece := file.read(2**20)):
                data += piece
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise UserError(f"{path} is larger than the limit of {limit >> 20} MiB.")
    encoding = _encoding(bytes(data))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(
            f"{path}, line {line}: not valid {encoding.upper()} text. Save the file as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise UserError(f"{path} is empty.")
    return text


@contextlib.contextmanager
def replacing(path: Path, *, shared: bool = False, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path that, once written, durably takes the place of `path`.

    A lone writer reuses one temporary name, so that kills leave no litter. If the file is `shared`,
    several processes may write it at one time.
    """
    temporary = path.with_name(f".{uuid.uuid4().hex if shared else path.name}.tmp")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
            _sync_folder(path.parent.parent)
        yield temporary
        if durable:
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        temporary.replace(path)
        if durable:
            _sync_folder(path.parent)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise EvoplasticError(f"Cannot write {path}: {reason}.") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_file(path: Path, content: str | bytes, *, shared: bool = False) -> None:
    """Write all of `content`, or leave `path` as it was."""
    with replacing(path, shared=shared) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _sync_folder(folder: Path) -> None:
    # Windows and some network file systems cannot sync a folder.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
