"""An output folder: what it was made for, and who may write to it."""

import contextlib
import hashlib
import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evoplastic.common.errors import EvoplasticError, UserError
from evoplastic.common.files import write_file
from evoplastic.settings.documents import read_json
from evoplastic.store import presence
from evoplastic.store.hdf5 import FORMAT_VERSION, check_version

KIND = "evoplastic-folder"
MANIFEST = "experiment.json"

# A manifest repeats every setting for each condition, so it outgrows the file that users write.
_MAX_MANIFEST_BYTES = 256 * 2**20


class Folder:
    """A manifest, which is written before any work starts, and the results beside it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def started(self) -> bool:
        """Whether the folder has a manifest."""
        return (self.path / MANIFEST).is_file()

    def check_unused(self) -> None:
        """Refuse a folder in which new work could overwrite something."""
        if self.started():
            raise UserError(
                f"{self.path} already holds a run. Continue it with `{self.resume_command()}`, "
                "or choose another --out."
            )
        if self.path.exists() and not self.path.is_dir():
            raise UserError(f"{self.path} is a file. --out must name a folder.")
        for pattern in ("*.h5", "*.parts", "*.csv", "lifetimes/*.h5", "*/job-*.h5"):
            for found in self.path.glob(pattern):
                name = found.relative_to(self.path)
                raise UserError(f"{self.path} already holds {name}. Choose another --out.")

    def resume_command(self) -> str:
        """What to type to go on."""
        return shlex.join(["evoplastic", "resume", str(self.path)])

    def manifest(self) -> dict[str, Any]:
        """What the folder was made for."""
        path = self.path / MANIFEST
        if not self.path.exists():
            raise UserError(f"{self.path} does not exist.")
        if not self.started():
            raise UserError(
                f"{self.path} is not an output folder: it has no {MANIFEST}. "
                "If a run was stopped before it began, start it again."
            )
        manifest = read_json(path, _MAX_MANIFEST_BYTES)
        if manifest.pop("format", None) != KIND:
            raise UserError(f"{path} was not written by evoplastic.")
        check_version(path, manifest.pop("format_version", None))
        if manifest.pop("checksum", None) != _checksum(manifest):
            raise EvoplasticError(
                f"{path} is damaged or has been edited. A run keeps the settings that it started "
                "with: restore the file. Each .h5 log can still be inspected on its own."
            )
        return manifest

    def write_manifest(self, manifest: Mapping[str, Any]) -> None:
        """Record what the folder is for."""
        stamp = {"format": KIND, "format_version": FORMAT_VERSION, "checksum": _checksum(manifest)}
        if len(text := json.dumps({**stamp, **manifest}, indent=1) + "\n") > _MAX_MANIFEST_BYTES:
            raise UserError(
                f"The conditions' settings, with the genes of start_from, come to over "
                f"{_MAX_MANIFEST_BYTES >> 20} MiB. Split the study."
            )
        write_file(self.path / MANIFEST, text)

    def writing(self) -> contextlib.AbstractContextManager[None]:
        """Be the only writer."""
        return presence.writing(self.path)

    def in_use(self) -> bool:
        """Whether a writer is at work."""
        return presence.writer(self.path) is not None


def _checksum(manifest: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(manifest).encode()).hexdigest()[:16]
