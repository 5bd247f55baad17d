"""Which file of an output folder belongs to which run."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Slot:
    """One run of one condition."""

    condition: str
    run: int
    path: Path
    is_continued: bool = False
    """Whether a reproduction began it as a copy of another run."""
    newer_settings: Collection[str] = ()
    """Those that came with a later release than the folder's first files."""

    @property
    def name(self) -> str:
        """What messages call the run."""
        return self.path.stem


def slots(folder: Path, manifest: Mapping[str, Any]) -> list[Slot]:
    """Every run that a manifest asks for, in the order of its conditions."""
    found = []
    taken: set[str] = set()
    for position, (condition, table) in enumerate(manifest["conditions"].items()):
        stem = file_stem(condition) or "run"
        if stem in taken:
            stem = f"{stem}+{position}"
        taken.add(stem)
        paths = (folder / f"{stem}-{n:03d}.h5" for n in range(table["runs"]))
        notes = "continues" in manifest, manifest.get("newer_settings", ())
        found += [Slot(condition, n, path, *notes) for n, path in enumerate(paths)]
    return found


def file_stem(name: str) -> str:
    """A name that is safe in any file system and shell."""
    return re.sub(r"[^a-z0-9_.]+", "-", name.lower())[:80].strip("-.")
