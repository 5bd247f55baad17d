"""One fully resolved set of settings: a task, its controller and genome, and perhaps a search."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.overrides import matching_key, respelled
from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.controllers.controller import Controller
from evoplastic.genomes.encoding import Encoding
from evoplastic.numerics.seeds import Seeds, derive_each
from evoplastic.search import cma_es
from evoplastic.search.settings import SearchSettings
from evoplastic.tasks.registry import find_task
from evoplastic.tasks.task import Task

MAX_POPULATION_BYTES = 2**30


class ChampionTest(Settings):
    """How a champion is judged."""

    lifetimes: int = Field(100, ge=1, le=1_000_000)
    """Fresh lifetimes, which selection never saw, whose mean is the test score."""


class LogSettings(Settings):
    """What a run stores. Nothing here changes its results."""

    keep_genomes: Literal["ancestors", "all"] = "ancestors"
    """Keep each generation's best and the last generation with its ancestors, or every genome."""
    commit_seconds: float = Field(5.0, ge=0, le=3600)
    """Time between commits, and so the most work that a crash can cost."""


class Sections(Settings):
    """The top level of an experiment file."""

    name: str = Field("experiment", min_length=1, max_length=200)
    """Names the default output folder."""
    description: str = Field("", max_length=2000)
    """What the experiment is for."""
    seed: int = Field(1, ge=0, le=2**63 - 1)
    """Every random number derives from this."""
    runs: int = Field(1, ge=1, le=100_000)
    """Independent runs of each condition."""
    start_from: list[str | dict[str, Any]] = Field(default_factory=list, max_length=10_000)
    """Saved genomes to start from or to simulate: shipped names, files, folders or genes."""
    task: dict[str, Any]
    controller: dict[str, Any] = Field(default_factory=dict)
    genome: dict[str, Any] = Field(default_factory=dict)
    search: dict[str, Any] | None = None
    test: ChampionTest = ChampionTest()
    log: LogSettings = LogSettings()
    conditions: dict[str, dict[str, Any]] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Condition:
    """Everything that decides a run, apart from its number."""

    sections: Sections
    task_name: str
    task: Task[Any]
    search: SearchSettings | None

    @classmethod
    def resolve(cls, table: Mapping[str, Any]) -> Self:
        """Validate a table of settings whose `start_from` holds genes, and fill in defaults."""
        sections = Sections.parse(table)
        task_table = dict(sections.task)
        task_name = task_table.pop(matching_key(task_table, "name"), None)
        if not isinstance(task_name, str):
            raise UserError("task.name: is required, as text. `evoplastic list` shows the tasks.")
        task_type = find_task(task_name)
        settings = task_type.settings_type.parse(task_table, "task")
        controller = _controller(task_type, sections.controller)
        shape = task_type.genome_shape(settings, controller)
        encoding = _encoding(controller, shape, sections.genome)
        search = (
            None if sections.search is None else SearchSettings.parse(sections.search, "search")
        )
        condition = cls(sections, task_name, task_type(settings, controller, encoding), search)
        condition.founders()
        return condition

    def table(self) -> dict[str, Any]:
        """Every setting, as plain data that `resolve` reads back."""
        table = self.sections.table()
        del table["conditions"], table["grid"]
        table["task"] = {"name": self.task_name, **self.task.settings.table()}
        table["controller"] = self.task.controller.table()
        table["genome"] = self.task.encoding.table()
        if self.search is not None:
            table["search"] = self.search.table()
        return table

    def founders(self) -> Array | None:
        """The genomes that `start_from` holds."""
        genomes = []
        for number, genes in enumerate(self.sections.start_from):
            assert isinstance(genes, dict)
            try:
                genomes.append(self.task.encoding.from_json(genes))
            except UserError as error:
                raise UserError(f"start_from.{number} does not fit this task. {error}") from None
        return np.array(genomes) if genomes else None

    def test_seeds(self, run: int, count: int | None = None) -> Seeds:
        """The lifetimes in which a run's champion is tested."""
        return Seeds.derive(count or self.sections.test.lifetimes, self.sections.seed, run, "test")

    @property
    def needs_feats(self) -> bool:
        """Whether the task must also say what each lifetime achieved."""
        return self.search is not None and self.search.algorithm == "niches"

    def checked_search(self) -> SearchSettings:
        """The search settings, once it is clear that there is something to evolve."""
        if self.search is None:
            raise UserError(
                f"{self.sections.name} has no [search] table, so nothing evolves. "
                "Add one, or use `evoplastic simulate`."
            )
        genome = self.task.encoding.create(derive_each(1, 0))[0]
        if not len(genome):
            raise UserError("genome.parameters: name at least one setting to evolve.")
        if genome.nbytes * self.search.population > MAX_POPULATION_BYTES:
            raise UserError(
                f"search.population: with genomes of {genome.nbytes} bytes it must be at most "
                f"{MAX_POPULATION_BYTES // genome.nbytes}, not {self.search.population}."
            )
        if self.search.world_candidates > 1 and type(self.task).fairest_world is Task.fairest_world:
            raise UserError(f"search.world_candidates: {self.task_name} cannot tell fair worlds.")
        genes = len(self.task.encoding.tunable(genome))
        if self.search.algorithm == "cma-es" and genes > cma_es.MAX_GENES:
            raise UserError(
                f"search.algorithm: CMA-ES takes at most {cma_es.MAX_GENES} genes, not {genes}."
            )
        return self.search


def _controller(task_type: type[Task[Any]], table: Mapping[str, Any]) -> Controller:
    kinds = {str(kind.model_fields["name"].default): kind for kind in task_type.controllers}
    name = str(table.get(matching_key(table, "name"), next(iter(kinds))))
    if name.lower() not in kinds:
        raise UserError(
            f"controller.name: {name!r} cannot live in this task. {suggestion(name, kinds)}"
        )
    return kinds[name.lower()].parse(table, "controller")


def _encoding(controller: Controller, shape: dict[str, Any], table: Mapping[str, Any]) -> Encoding:
    for key, value in shape.items():
        if (given := table.get(matching_key(table, key), value)) != value:
            raise UserError(f"genome.{key}: this task needs {value}, not {given}.")
    own = {key: value for key, value in table.items() if key.lower() not in shape}
    if isinstance(evolved := own.get(key := matching_key(own, "parameters")), Mapping):
        own[key] = respelled(evolved, type(controller).model_fields)
    encoding = controller.encoding.parse({**own, **shape}, "genome")
    controller.check_encoding(encoding)
    return encoding
