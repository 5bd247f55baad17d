"""Names as people type them, in any letter case. This is the one place that folds case."""

from collections.abc import Iterable
from pathlib import PurePath


def fold_case(name: object) -> str:
    """A name in the form in which names are compared, which is lower case."""
    return str(name).lower()


def same_name(first: object, second: object) -> bool:
    """Whether two names differ in letter case at most."""
    return fold_case(first) == fold_case(second)


def find_name(name: object, known: Iterable[str]) -> str | None:
    """A name as `known` spells it, or None. An exact match comes before any other."""
    matches = [candidate for candidate in known if same_name(candidate, name)]
    if name in matches:
        return str(name)
    return matches[0] if matches else None


def plain_name(name: object) -> str:
    """A name as built-in parts and presets are spelled: `Three_Factor` is `three-factor`."""
    return fold_case(name).replace("_", "-")


def file_ending(path: str | PurePath) -> str:
    """A file's ending with its dot, such as `.h5` for `RUN.H5`."""
    return fold_case(PurePath(path).suffix)


def capitalised(text: str) -> str:
    """Text as the start of a sentence. Unlike `str.capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]
