"""One run's log on disk: closed segments while it runs, and one file when it has finished."""

import contextlib
import dataclasses
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from evoplastic.common.errors import EvoplasticError
from evoplastic.common.files import replacing, write_file
from evoplastic.common.tables import Array, Table, select_rows, stacked
from evoplastic.store import hdf5
from evoplastic.store.patient_file import PatientFile
from evoplastic.store.segment import (
    KIND,
    STATES,
    TABLES,
    Checkpoint,
    Header,
    from_row,
    read_checkpoint,
    read_header,
    worth_keeping,
)

Result = TypeVar("Result")
Joiner = Callable[[dict[str, bytes]], bytes | None]

_MAX_SENT_BYTES = 64 * 2**20
_BLOATED_BYTES = 8 * 2**20
_SEGMENT_NAME = re.compile(r"(\d+)-(\d+)\.h5")


class Log:
    """`NAME.h5` if the run has ever finished, and then the segments in `NAME.parts/`.

    Files appear whole and never change, so any number of readers can follow one writer.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.parts = path.with_suffix(".parts")

    def header(self) -> Header | None:
        """The header of the newest commit, if there is one."""
        return self._read(lambda files: read_header(files[-1]) if files else None)

    def checkpoint(self) -> Checkpoint | None:
        """The state at the newest commit, if there is one."""
        return self._read(lambda files: read_checkpoint(files[-1]) if files else None)

    def table(self, name: str) -> Table:
        """One of the log's tables, over all committed generations."""
        return self._read(lambda files: stacked(_table(file, name) for file in files))

    def individual(self, individual: int) -> Table:
        """One row of `individuals`."""
        return self._read(lambda files: stacked(_individual(file, individual) for file in files))

    def genes(self, individual: int) -> Array | None:
        """An individual's genes, if its genome was kept."""
        found = self._read(lambda files: [_genes(file, individual) for file in files])
        return next((entry for entry in found if entry is not None), None)

    def snapshot(self, generation: int) -> tuple[int, dict[str, Array]]:
        """The latest generation, up to this one, whose distribution is stored, and that."""
        found = self._read(lambda files: [_snapshot(file, generation) for file in files])
        state = from_row(next(table for table in reversed(found) if table))
        return int(state.pop("generation")), state

    def is_bloated(self) -> bool:
        """Whether joining the segments would now save much room, as each repeats the state."""
        sizes = [_size([file for file, _ in self._segments().values()]), _size([self.path])]
        return sizes[0] > max(_BLOATED_BYTES, sizes[1])

    def newest(self) -> Path:
        """The file of the newest commit."""
        return self._read(lambda files: files[-1])

    def verify(self) -> dict[Path, Header]:
        """Read everything once, which tests every checksum, and return each file's header."""
        return self._read(_verify)

    def next_commit_after(self, generations: int) -> int | None:
        """Where committed generations begin again, if a lost segment has left a gap."""
        return min((first for first in self._segments() if first > generations), default=None)

    def commit(self, first: int, end: int, segment: bytes) -> None:
        """Durably add the generations from `first` up to, but without, `end`."""
        write_file(self.parts / f"{first:08d}-{end - 1:08d}.h5", segment)

    def commit_whole(self, segment: bytes) -> None:
        """Durably add a segment that holds the whole run, and so needs no joining."""
        write_file(self.path, segment)

    def finish(self, elsewhere: Joiner | None = None) -> None:
        """Join all commits into one file, without the genomes whose lines have died out.

        `elsewhere` runs `serialise_joined` on another machine, which spares this one the work.
        """
        files = self._read(list)
        joined = None
        if elsewhere and files != [self.path] and _size(files) <= _MAX_SENT_BYTES:
            joined = elsewhere({file.name: file.read_bytes() for file in files})
        if joined is None:
            self._read(self._join)
        else:
            write_file(self.path, joined)
        shutil.rmtree(self.parts, ignore_errors=True)

    def _join(self, files: list[Path]) -> None:
        if files == [self.path]:
            return
        first = read_header(files[0]).first_generation
        header = dataclasses.replace(read_header(files[-1]), first_generation=first)
        kept = _genomes_to_keep(files, header)
        with replacing(self.path) as temporary, PatientFile(temporary) as target:
            with hdf5.creating(target, KIND, vars(header)) as joined:
                for file in files:
                    for name, block in _blocks(file):
                        if name == "genomes" and file in kept:
                            block = select_rows(block, np.isin(block["id"], kept[file]))
                        if name != "genomes" or not header.sampled or file == files[-1]:
                            hdf5.append(joined, name, block, grows=True)
                        target.check()
                for name in STATES:
                    hdf5.append(joined, name, _table(files[-1], name))
            target.check()

    def _segments(self) -> dict[int, tuple[Path, int]]:
        """Each segment's file and end, by its first generation."""
        names = (_SEGMENT_NAME.fullmatch(path.name) for path in self.parts.glob("*.h5"))
        return {int(n[1]): (self.parts / n[0], int(n[2]) + 1) for n in names if n}

    def _files(self) -> list[Path]:
        """The files that hold the generations from zero on, without a gap."""
        # Segments first: if the writer joins them meanwhile, the joined file is then seen.
        segments = self._segments()
        files = [self.path] if self.path.exists() else []
        end = read_header(self.path).generations if files else 0
        while end in segments:
            file, end = segments.pop(end)
            files.append(file)
        return files

    def _read(self, reader: Callable[[list[Path]], Result]) -> Result:
        for _ in range(5):
            try:
                return reader(self._files())
            except FileNotFoundError:
                continue  # The writer has just joined the segments.
            except hdf5.DamagedFile as damage:
                raise EvoplasticError(
                    f"{damage}\nMove that file away and run `evoplastic resume`: its generations "
                    "are computed again, with the same results, and all others are kept."
                ) from None
        raise EvoplasticError(f"The files of {self.path} vanish while they are being read.")


def serialise_joined(segments: dict[str, bytes]) -> bytes | None:
    """One file for some of a run's files, in order. None leaves the job, and its error, at home."""
    with contextlib.suppress(OSError, EvoplasticError), tempfile.TemporaryDirectory() as folder:
        log, files = (
            Log(Path(folder, "joined", "log.h5")),
            [Path(folder, name) for name in segments],
        )
        for file in files:
            file.write_bytes(segments[file.name])
        log._join(files)
        return log.path.read_bytes()
    return None


def _size(files: list[Path]) -> int:
    return sum(file.stat().st_size for file in files if file.exists())


def _table(path: Path, name: str) -> Table:
    with hdf5.reading(path, KIND) as file:
        return hdf5.read(file[name]) if name in file else {}


def _blocks(path: Path) -> Iterator[tuple[str, Table]]:
    with hdf5.reading(path, KIND) as file:
        for name in filter(file.__contains__, TABLES):
            for block in hdf5.blocks(file[name]):
                yield name, block


def _verify(files: list[Path]) -> dict[Path, Header]:
    for path in files:
        for name in STATES:
            _table(path, name)
        for _ in _blocks(path):
            pass
    return {path: read_header(path) for path in files}


def _individual(path: Path, individual: int) -> Table:
    with hdf5.reading(path, KIND) as file:
        row = individual - file["individuals/id"][0]
        return hdf5.read(file["individuals"], slice(max(row, 0), max(row + 1, 0)))


def _snapshot(path: Path, generation: int) -> Table:
    with hdf5.reading(path, KIND) as file:
        numbers = file["snapshots/generation"][:] if "snapshots" in file else np.empty(0)
        end = int(np.searchsorted(numbers, generation, "right"))
        return hdf5.read(file["snapshots"], slice(end - 1, end)) if end else {}


def _genes(path: Path, individual: int) -> Array | None:
    with hdf5.reading(path, KIND) as file:
        rows = np.flatnonzero(file["genomes/id"][:] == individual)
        return file["genomes/genes"][rows[0]] if len(rows) else None


def _genomes_to_keep(files: list[Path], last: Header) -> dict[Path, Array]:
    """The ids to keep of each file that is to be thinned."""
    if last.experiment["log"]["keep_genomes"] == "all" or last.sampled:
        return {}
    kept = {}
    descendants = np.arange(-last.population, 0) + last.generations * last.population
    descendants = np.append(descendants, _table(files[-1], "validation").get("id", descendants[:0]))
    for path in reversed(files):
        with hdf5.reading(path, KIND) as file:
            genomes = {name: file["genomes"][name][:] for name in ("id", "parent", "best")}
        keep, descendants = worth_keeping(genomes, descendants)
        kept[path] = genomes["id"][keep]
    return kept
