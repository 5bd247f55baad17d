"""Read runs and genomes from disk. Nothing here imports or runs code that a file names."""

import functools
import html
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from evoplastic.agents.encoding import Operator
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.files import user_path
from evoplastic.common.tables import Table
from evoplastic.common.text import table_text
from evoplastic.plugins.registry import ENCODINGS
from evoplastic.plugins.shipped import shipped_genomes
from evoplastic.results.genome import Genome, Origin
from evoplastic.results.identity import check_belongs
from evoplastic.results.luck import luck_warning
from evoplastic.results.run_listing import run_listing
from evoplastic.results.slots import Slot, slots
from evoplastic.store.folder import Folder
from evoplastic.store.log import Log
from evoplastic.store.segment import Header

Target: TypeAlias = str | os.PathLike[str]
"""An output folder, a log, a genome file, or the name of a shipped genome."""

EVOLUTION = "evolution"


class GenomeNotKept(UserError):
    """The log holds only the pedigree of this individual."""


def meets_target(search: Mapping[str, Any], score: float) -> bool:
    """Whether a score reaches the `target_fitness`, if there is one."""
    return bool(score >= search.get("target_fitness", math.inf))


def is_complete(search: Mapping[str, Any], generations: int, target_score: float) -> bool:
    """Whether a run has reached its last generation or its target."""
    return generations >= search["generations"] or meets_target(search, target_score)


class Run:
    """One run, finished or not, as `run` and `load_runs` return it.

    Its status and champion are those of the first look. Load it again to follow a live run.

    Args:
        slot: Its condition, its number and the path of its log.
        settings: Every setting of the run, as nested tables.
        live: Whether a process is writing to its folder.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> runs[0].table("generations")["best"].shape
        (5,)
    """

    def __init__(self, slot: Slot, settings: dict[str, Any], live: bool = False) -> None:
        self.name = slot.name
        """Its condition and number, as in `plastic-003`."""
        self.path = slot.path
        """Its log, once it has finished."""
        self.condition = slot.condition
        """The name of its condition in a study, or else empty."""
        self.number = slot.run
        """Which of its condition's runs it is, from zero."""
        self.settings = settings
        """Every setting of the run, as nested tables."""
        self._slot, self._log = slot, Log(slot.path)
        self._live = live

    @functools.cached_property
    def _header(self) -> Header | None:
        if header := self._log.header():
            check_belongs(self._log.newest(), vars(header), self._slot, self.settings)
        return header

    @property
    def generations(self) -> int:
        """How many generations are committed."""
        return self._header.generations if self._header else 0

    @property
    def status(self) -> str:
        """`finished`, `running` (or waiting its turn in a live study), or `unfinished`."""
        header = self._header
        if (
            header
            and is_complete(self.settings["search"], header.generations, header.target_score)
            and header.first_generation == 0
            and self.path.exists()
        ):
            return "finished"
        return "running" if self._live else "unfinished"

    @property
    def digest(self) -> str | None:
        """A hash of the pedigree, the fitness and the last generation's genomes."""
        return self._header.digest if self._header else None

    @property
    def test_score(self) -> float | None:
        """The champion's mean fitness in fresh lifetimes, once it has been tested."""
        return None if not self._header or math.isnan(s := self._header.test_score) else s

    @property
    def validation_score(self) -> float | None:
        """The champion's mean in the run's validation lifetimes, which helped to choose it."""
        return s if self._header and math.isfinite(s := self._header.validation_score) else None

    @property
    def champion(self) -> Genome:
        """The individual that validation chose, or without that the best of the last generation."""
        return self.genome(self._started().champion_id)

    def individual(self, individual: int | None = None) -> dict[str, Any]:
        """The champion's or another's `id`, `generation`, `parents`, `operators` and `fitness`.

        Args:
            individual: Its id, which is generation × population + position. By default, the
                champion's.
        """
        header = self._started()
        individual = header.champion_id if individual is None else individual
        count = header.generations * header.population
        if not 0 <= individual < count:
            raise UserError(f"{self.name} has individuals 0 to {count - 1}, not {individual}.")
        row = {
            name: column[0].tolist() for name, column in self._log.individual(individual).items()
        }
        return {
            "id": row["id"],
            "generation": row["id"] // header.population,
            "parents": [parent for parent in row["parents"] if parent >= 0],
            "operators": Operator(row["operators"]).names(),
            "fitness": row["fitness"],
        }

    def genome(self, individual: int, *, decode: bool = True) -> Genome:
        """Any individual whose genome the log keeps, or can rebuild.

        Args:
            individual: Its id.
            decode: Whether an encoding that is not built in may be imported to rebuild it.
        """
        fitness, genes = self.individual(individual)["fitness"], self._log.genes(individual)
        if genes is None and (header := self._started()).sampled:
            generation, position = divmod(individual, header.population)
            genes = np.asarray(self._sampled(generation, decode)[np.array([position])])[0]
        if genes is None:
            raise GenomeNotKept(
                f"{self.name} does not keep the genome of individual {individual}, whose line has "
                'died out. Run with log.keep_genomes = "all" to keep every genome.'
            )
        return self._genome(individual, genes, fitness)

    def last_generation(self) -> list[Genome]:
        """Every individual of the last committed generation."""
        self._started()
        checkpoint = self._log.checkpoint()
        assert checkpoint is not None
        last, genomes = checkpoint.generations - 1, checkpoint.genomes
        genomes = genomes if len(genomes) else np.asarray(self._sampled(last, decode=True))
        first = last * len(genomes)
        rows = zip(genomes, checkpoint.fitness.tolist(), strict=True)
        return [self._genome(individual, *row) for individual, row in enumerate(rows, first)]

    def table(self, name: str = "generations") -> Table:
        """The log's `generations`, `individuals` or `genomes`, as arrays by column.

        Args:
            name: `generations`, `individuals` or `genomes`.
        """
        if name not in (names := ("generations", "individuals", "genomes")):
            raise UserError(f"A log has no table {name!r}. {suggestion(name, names)}")
        return self._log.table(name)

    def data_frame(self, name: str = "generations") -> Any:
        """A table as a pandas data frame. A column of vectors becomes `NAME_0`, `NAME_1`, ...

        Args:
            name: `generations`, `individuals` or `genomes`.
        """
        try:
            import pandas
        except ImportError:
            raise UserError("Data frames need pandas: `pip install pandas`.") from None
        columns: Table = {}
        for key, column in self.table(name).items():
            split = column.ndim > 1
            columns |= {f"{key}_{n}": c for n, c in enumerate(column.T)} if split else {key: column}
        return pandas.DataFrame(columns)

    def verify(self) -> None:
        """Test every checksum of the log. Raises an error that names a damaged or foreign file."""
        for file, header in self._log.verify().items():
            check_belongs(file, vars(header), self._slot, self.settings)

    def summary(self) -> dict[str, Any]:
        """What `inspect --json` says of this run."""
        header, generations = self._header, self.table()
        champion = header and {
            "id": header.champion_id,
            "fitness": header.champion_fitness,
            "validation_score": self.validation_score,
            "test_score": self.test_score,
        }
        final = header.validation_score if header and self.status == "finished" else math.nan
        return {
            "name": self.name,
            "condition": self.condition,
            "run": self.number,
            "seed": self.settings["seed"],
            "status": self.status,
            "generations": self.generations,
            "planned_generations": self.settings["search"]["generations"],
            "failed_lifetimes": int(generations["failures"].sum()) if header else 0,
            "digest": self.digest,
            "code_changed_at": [
                each["generations"][self.name]
                for each in self.settings.get("earlier_code", [])
                if self.name in each["generations"]
            ],
            "champion": champion,
            "warning": luck_warning(generations, self.settings["search"], final),
        }

    def __repr__(self) -> str:
        return f"<Run {self.name}: {self.status}, {self.generations} generations>"

    def _repr_html_(self) -> str:
        runs = run_listing([self.summary()])
        return f"<pre>{html.escape(table_text(runs.header, runs.rows))}</pre>"

    def _started(self) -> Header:
        if self._header is None:
            raise UserError(f"{self.name} has not committed a generation yet.")
        return self._header

    def _sampled(self, generation: int, decode: bool) -> Any:
        from evoplastic.results.rebuilding import sampled_generation  # This imports numba.

        if not (decode or self.settings["genome"]["name"] in ENCODINGS.built_in()):
            raise GenomeNotKept(
                f"{self.name} holds a distribution, and to draw an individual from it again needs "
                "its encoding's code. `inspect --decode`, `replay` and `load_genome` run that."
            )
        return sampled_generation(self._log, self._started(), self.champion.encoding, generation)

    def _genome(self, individual: int, genes: Any, fitness: float) -> Genome:
        header = self._started()
        is_champion = individual == header.champion_id
        origin = Origin(
            condition=self.condition or None,
            run=self.number,
            id=individual,
            generation=individual // header.population,
            fitness=fitness,
            validation_score=self.validation_score if is_champion else None,
            test_score=self.test_score if is_champion else None,
        )
        code = {key: header.experiment[key] for key in ("code",) if key in header.experiment}
        return Genome(genes, self.settings | code, origin)


def load_runs(target: Target) -> list[Run]:
    """The runs in an output folder, finished or live, or the one in a log.

    Args:
        target: An output folder or an `.h5` log.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.load_runs("maze")
        [<Run run-000: finished, 5 generations>]
    """
    path = user_path(target)
    if path.suffix.lower() in (".h5", ".parts") and not Folder(path).started():
        return [_lone_run(path.with_suffix(".h5") if path.suffix == ".parts" else path)]
    folder = Folder(path)
    manifest = folder.manifest()
    if manifest["kind"] != EVOLUTION:
        studies = sorted(str(found.parent) for found in path.glob("*/*-000.h5"))
        inside = [study for study in dict.fromkeys(studies) if Folder(Path(study)).started()]
        advice = (
            f"Name one of its studies: {', '.join(inside)}." if inside else "See its CSV files."
        )
        raise UserError(f"{path} holds a {manifest['kind']}, not evolution. {advice}")
    live = folder.in_use()
    return [Run(s, manifest["conditions"][s.condition], live) for s in slots(path, manifest)]


def as_runs(runs: Target | Run | Iterable[Run]) -> list[Run]:
    """Runs that are loaded already, or those of a folder or log."""
    if isinstance(runs, str | os.PathLike):
        if genome_path(runs):
            raise UserError(f"{runs} is one genome. This needs an output folder or a log.")
        return load_runs(runs)
    return [runs] if isinstance(runs, Run) else list(runs)


def choose_run(runs: list[Run], name: str | None = None) -> Run:
    """The run with a name or position, or else the one with the best champion."""
    if name is None:
        return max(
            runs, key=lambda run: (run.test_score is not None, run.test_score, run.generations)
        )
    by_name = {run.name: run for run in runs}
    if name.isdecimal() and int(name) < len(runs):
        return runs[int(name)]
    if name not in by_name:
        raise UserError(f"There is no run {name!r}. {suggestion(name, list(by_name)[:50])}")
    return by_name[name]


def scores_by_condition(runs: list[Run]) -> dict[str, list[float]]:
    """The test scores of the finished runs."""
    scores: dict[str, list[float]] = {run.condition: [] for run in runs}
    for run in runs:
        if run.status == "finished" and run.test_score is not None:
            scores[run.condition].append(run.test_score)
    return scores


def genome_path(target: Target) -> Path | None:
    """The genome file that a target stands for, or None if it stands for runs."""
    path, shipped = user_path(target), shipped_genomes()
    is_log = path.suffix.lower() in (".h5", ".parts")
    if Folder(path).started() or is_log:
        return None
    if path.exists() and not path.is_dir():
        return path
    if str(target).lower() in shipped:
        return shipped[str(target).lower()]
    if path.is_dir():
        return None
    raise UserError(
        f"{str(target)!r} is no folder, log or genome file, nor a shipped genome. "
        + suggestion(str(target), shipped)
    )


def load_genome(
    target: Target | Genome | Run, *, run: str | None = None, individual: int | None = None
) -> Genome:
    """A genome file's genome, a run's champion, or another individual that its log keeps.

    Args:
        target: An output folder, a log, a genome file, a shipped genome's name, a `Run` or a
            `Genome`.
        run: The name of one run of a study. By default, the one whose champion tests best.
        individual: The id of an individual of that run. By default, its champion.

    Example:
        >>> evoplastic.load_genome("single-tmaze").experiment["task"]["trials"]
        100
    """
    if isinstance(target, Genome):
        return target
    if not isinstance(target, Run) and (path := genome_path(target)):
        if run is not None or individual is not None:
            raise UserError(f"{target} holds one genome, so there is no run or individual to pick.")
        return Genome.read(path)
    chosen = choose_run(as_runs(target), run)
    return chosen.champion if individual is None else chosen.genome(individual)


def _lone_run(path: Path) -> Run:
    header = Log(path).header()
    if header is None:
        raise UserError(f"{path} does not exist.")
    slot = Slot(header.condition, header.run, path)
    return Run(slot, header.experiment, Folder(path.parent).in_use())
