"""Decide where an output file may be written.

A file is replaced only if evoplastic wrote it and can make it again. A user's own files, and the
results of runs, are never overwritten.
"""

import re
import warnings
from pathlib import Path

from evoplastic.common.errors import UserError
from evoplastic.common.files import FileName, user_path
from evoplastic.common.spelling import file_ending, fold_case

EXPORT_ENDINGS = (".json", ".npz", ".tex", ".toml")
FIGURE_ENDINGS = (".png", ".svg", ".pdf")
FIGURE_MARK = "Drawn by evoplastic"
"""The text that we put in the metadata of every picture."""
LATEX_MARK = "Typeset by evoplastic"
"""The text with which our LaTeX files begin."""

# How much of a file's start, and of its end, is searched for a signature.
_SAMPLE_BYTES = 2**16

# A figure that an earlier version stored lacks our mark, and names only Matplotlib.
_PICTURE_SIGNATURE = rf"{FIGURE_MARK}|Matplotlib v"

# The start of a report's content security policy.
_REPORT_SIGNATURE = r"default-src 'none'; img-src data:; style-src 'unsafe"

# A summary starts with the column "condition". A trace has a header in lower case, and then a row
# that starts with a whole number. A table that starts with "experiment" is a result.
_TABLE_SIGNATURE = r"\A(condition,|(?!experiment,)[a-z_]+(,.*)?\r\n\d+[,\r])"

# For each ending, a regular expression that is found in a file which we wrote.
_SIGNATURES = {
    ".png": _PICTURE_SIGNATURE,
    ".svg": _PICTURE_SIGNATURE,
    ".pdf": _PICTURE_SIGNATURE,
    ".gif": _PICTURE_SIGNATURE,
    ".html": _REPORT_SIGNATURE,
    ".htm": _REPORT_SIGNATURE,
    ".csv": _TABLE_SIGNATURE,
    ".json": r'(?i)"format"\s*:\s*"evoplastic-genome"',
    ".npz": r"genes\.npy",
    ".tex": LATEX_MARK,
}


def output_path(name: FileName, *endings: str, overwrite_any: bool = False) -> Path:
    """Return the path for a file that a user has named, or raise a `UserError` that says why not.

    Args:
        name: The file as the user gave it.
        *endings: The endings that it may have, with their dots.
        overwrite_any: Whether to replace even a file that we did not write.
    """
    path = user_path(name)
    ending = file_ending(path)

    if path.is_dir() or ending not in endings:
        raise UserError(f"Cannot write to {path}: name a file that ends in {' or '.join(endings)}.")

    for parent in path.parents:
        if parent.is_file():
            raise UserError(f"Cannot write to {path}: {parent} is a file, not a folder.")

    if _may_belong_to_a_run(path):
        raise UserError(f"Cannot write to {path}, which may belong to a run. Choose a new name.")

    if overwrite_any or _is_replaceable(path, _SIGNATURES.get(ending, "")):
        return path

    expected = "genome file" if ending == ".json" else "file that this command wrote"
    raise UserError(f"{path} exists and is no {expected}. Remove it, or choose another name.")


def figure_path(folder: Path, name: str, kind: str) -> Path:
    """Return the path for a figure that we name. It is numbered if a user's picture is there."""
    path = folder / f"{name}.{kind}"

    number = 1
    while not _is_replaceable(path, FIGURE_MARK):
        number += 1
        path = folder / f"{name}-{number}.{kind}"

    if path.stem != name:
        warnings.warn(f"{folder / name}.{kind} is kept, and ours is {path.name}.", stacklevel=1)
    return path


def figure_kind(name: str) -> str:
    """Return `png`, `svg` or `pdf` for a format in any letter case, with or without its dot."""
    kind = fold_case(name).removeprefix(".")
    if f".{kind}" not in FIGURE_ENDINGS:
        raise UserError(f"format: must be png, svg or pdf, not {name!r}.")
    return kind


def _may_belong_to_a_run(path: Path) -> bool:
    """Return whether a path may be a log, or a table of a simulation or a reproduction."""
    # Even a new file of this name would make its folder look like an output folder.
    if path.name == "experiment.json":
        return True
    if not path.exists():
        return False

    ending = file_ending(path)
    if ending == ".h5":
        return True

    folder = path.parent
    if ending == ".csv" and (folder / "experiment.json").exists():
        is_simulation = (folder / "lifetimes").exists()
        is_reproduction = (folder / "claims.json").exists()
        return is_simulation or is_reproduction
    return False


def _is_replaceable(path: Path, signature: str) -> bool:
    """Return whether a path is free, or holds a file that is empty or has the signature."""
    if not path.is_file():
        return not path.exists()

    # PDF keeps its metadata near the end of the file, and NPZ its list of names.
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        file.seek(max(0, path.stat().st_size - _SAMPLE_BYTES))
        end = file.read()

    if not start:
        return True

    # Without its zero bytes, ASCII text in UTF-16 matches too.
    sample = (start + end).replace(b"\0", b"")
    return re.search(signature.encode(), sample) is not None
