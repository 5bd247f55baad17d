"""Where a result may be written. Only what evoplastic can make again is ever replaced."""

import itertools
import re
import warnings
from pathlib import Path

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path

FIGURE_ENDINGS = (".png", ".svg", ".pdf")
MARK = "Drawn by evoplastic"
"""Every picture's metadata holds this."""

_SAMPLE_BYTES = 2**16
# How each kind of file that a user names is known as ours. Older figures lack the mark.
_SIGNS = {
    **dict.fromkeys((*FIGURE_ENDINGS, ".gif"), rf"{MARK}|Matplotlib v"),
    **dict.fromkeys((".html", ".htm"), r"default-src 'none'; img-src data:; style-src 'unsafe"),
    ".csv": r"\A(condition,|(?!experiment,)[a-z_]+(,.*)?\r\n\d+[,\r])",
    ".json": r'(?i)"format"\s*:\s*"evoplastic-genome"',
    ".npz": r"genes\.npy",
}


def output_path(name: FileName, *endings: str, whoever_owns_it: bool = False) -> Path:
    """The place for a file that a user has named."""
    path = user_path(name)
    if path.is_dir() or path.suffix.lower() not in endings:
        raise UserError(f"Cannot write to {path}: name a file that ends in {' or '.join(endings)}.")
    if blocker := next((parent for parent in path.parents if parent.is_file()), None):
        raise UserError(f"Cannot write to {path}: {blocker} is a file, not a folder.")
    if path.name == "experiment.json" or (path.exists() and _may_be_a_result(path)):
        raise UserError(f"Cannot write to {path}, which may belong to a run. Choose a new name.")
    if not (whoever_owns_it or _is_free(path, _SIGNS.get(path.suffix.lower(), ""))):
        kind = "genome file" if path.suffix.lower() == ".json" else "file that this command wrote"
        raise UserError(f"{path} exists and is no {kind}. Remove it, or choose another name.")
    return path


def figure_path(folder: Path, name: str, kind: str) -> Path:
    """The place for a figure that we name. It gives way to a user's picture of that name."""
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    paths = (folder / f"{each}.{kind}" for each in itertools.chain([name], numbered))
    path = next(path for path in paths if _is_free(path, MARK))
    if path.stem != name:
        warnings.warn(f"{folder / name}.{kind} is kept, and ours is {path.name}.", stacklevel=1)
    return path


def figure_kind(name: str) -> str:
    """`png`, `svg` or `pdf`, however it is spelled."""
    kind = str(name).lower().removeprefix(".")
    if f".{kind}" not in FIGURE_ENDINGS:
        raise UserError(f"format: must be png, svg or pdf, not {name!r}.")
    return kind


def _may_be_a_result(path: Path) -> bool:
    """A log, or a table of a simulation or a reproduction."""
    holds_tables = any((path.parent / sign).exists() for sign in ("lifetimes", "claims.json"))
    is_table = path.suffix.lower() == ".csv" and (path.parent / "experiment.json").exists()
    return path.suffix.lower() == ".h5" or (is_table and holds_tables)


def _is_free(path: Path, sign: str) -> bool:
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        file.seek(max(0, path.stat().st_size - _SAMPLE_BYTES))
        sample = (start + file.read()).replace(b"\0", b"")
    return not start or re.search(sign.encode(), sample) is not None
