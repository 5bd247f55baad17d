"""One fully resolved set of settings: a task, its controller and genome, and perhaps a search."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding, example_genome, read_genes
from evoplastic.common.errors import UserError, is_debugging
from evoplastic.common.tables import Array
from evoplastic.execution.payload import can_travel
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.experiment.parts import controller_for, encoding_for, search_for
from evoplastic.numerics.seeds import Seeds
from evoplastic.plugins.code_fingerprint import code_fingerprint
from evoplastic.plugins.registry import (
    ALGORITHMS,
    CONTROLLERS,
    ENCODINGS,
    TASKS,
    Kind,
    is_given_object,
)
from evoplastic.search.algorithm import Algorithm, AskAndTell
from evoplastic.search.breeder import Breeder
from evoplastic.search.settings import SearchSettings
from evoplastic.settings.overrides import overridden, setting, without
from evoplastic.settings.schema import Settings
from evoplastic.tasks.function import find_task
from evoplastic.tasks.task import Task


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
    view: dict[str, Any] | None = None
    test: ChampionTest = ChampionTest()
    log: LogSettings = LogSettings()
    conditions: dict[str, dict[str, Any]] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    code: dict[str, str] | None = None
    """Recorded, and never set: a fingerprint of each part that is not built in."""
    earlier_code: list[dict[str, Any]] | None = None
    """Recorded: the `code` before each change, with the `generations` that each run had then."""


@dataclass(frozen=True)
class Condition:
    """Everything that decides a run, apart from its number."""

    sections: Sections
    names: dict[str, str]
    """What finds the `task`, `controller` and `genome` again."""
    task: Task[Any]
    search: SearchSettings | None
    algorithm: type[Breeder] | type[Algorithm] | None

    @classmethod
    def resolve(cls, table: Mapping[str, Any]) -> Self:
        """Validate a table of settings whose `start_from` holds genes, and fill in defaults."""
        sections = Sections.parse(table)
        task_name, task_table = without(sections.task, "name")
        if not isinstance(task_name, str):
            raise UserError("task.name: is required, as text. `evoplastic list` shows the tasks.")
        task_type = find_task(task_name)
        settings = task_type.settings_type.parse(task_table, "task")
        controller_name, controller = controller_for(task_type, sections.controller)
        shape = task_type.genome_shape(settings, controller)
        genome_name, encoding = encoding_for(controller, shape, sections.genome)
        names = {"task": task_name, "controller": controller_name, "genome": genome_name}
        search = (None, None) if sections.search is None else search_for(sections.search)
        task = task_type(settings, controller, encoding)
        algorithm = search[0].algorithm if search[0] else ""
        code = _fingerprints(
            (TASKS, task_name, task._users_code()),
            (CONTROLLERS, controller_name, type(controller)),
            (ENCODINGS, genome_name, type(encoding)),
            (ALGORITHMS, algorithm, search[1]),
        )
        sections = sections.model_copy(update={"code": code or None})
        condition = cls(sections, names, task, *search)
        condition.founders()
        return condition

    def name_of(self, key: str) -> str:
        """The value of `task.name`, `search.algorithm` and the like."""
        return str(self.names.get(key.partition(".")[0]) or getattr(self.search, "algorithm", ""))

    @property
    def timeout(self) -> float | None:
        """Seconds after which a lifetime has failed."""
        return self.search.timeout if self.search else None

    def is_isolated(self) -> bool:
        """Whether its task must be kept out of this process, even if there is only one worker.

        An object that a program hands over stays with that program, which may watch what it does.
        """
        names = map(self.name_of, self.sections.code or ())
        stays = self.task.compiled or is_debugging() or any(map(is_given_object, names))
        return self.timeout is not None or (not stays and can_travel(self.task))

    def parts(self) -> dict[str, Settings]:
        """The settings of all that `names` names."""
        task = self.task
        return {"task": task.settings, "controller": task.controller, "genome": task.encoding}

    def table(self) -> dict[str, Any]:
        """Every setting, as plain data that `resolve` reads back."""
        table = self.sections.table()
        del table["conditions"], table["grid"]
        for key, part in self.parts().items():
            table[key] = {"name": self.names[key]} | without(part.table(), "name")[1]
        return table | ({"search": self.search.table()} if self.search else {})

    def founders(self) -> Array | None:
        """The genomes that `start_from` holds."""
        genomes = []
        for number, genes in enumerate(self.sections.start_from):
            assert isinstance(genes, dict)
            try:
                genomes.append(read_genes(self.task.encoding, genes))
            except UserError as error:
                raise UserError(f"start_from.{number} does not fit this task. {error}") from None
        return np.array(genomes) if genomes else None

    def test_seeds(self, run: int, count: int | None = None) -> Seeds:
        """The lifetimes in which a run's champion is tested."""
        return Seeds.derive(count or self.sections.test.lifetimes, self.sections.seed, run, "test")

    @property
    def needs_descriptors(self) -> bool:
        """Whether the task must also give each lifetime's behaviour descriptor."""
        return bool(getattr(self.algorithm, "uses_descriptors", False))

    def breeder(self) -> Breeder:
        """A new search."""
        assert self.algorithm is not None
        if issubclass(self.algorithm, Algorithm):
            return AskAndTell(self.task.encoding, self.search, self.algorithm)
        return self.algorithm(self.task.encoding, self.search)

    def checked_search(self) -> SearchSettings:
        """The search settings, once it is clear that there is something to evolve."""
        if self.search is None or self.algorithm is None:
            raise UserError(
                f"{self.sections.name} has no [search] table, so nothing evolves. "
                "Add one, or use `evoplastic simulate`."
            )
        if not len(example_genome(self.task.encoding)):
            raise UserError("genome.parameters: name at least one setting to evolve.")
        if self.search.world_candidates > 1 and type(self.task).fairest_world is Task.fairest_world:
            raise UserError(
                f"search.world_candidates: {self.names['task']} cannot tell fair worlds."
            )
        self.breeder().check()
        self.task.check_before_evolving()
        return self.search


def _fingerprints(*parts: tuple[Kind, str, Any]) -> dict[str, str]:
    own = (each for each in parts if each[2] and each[1] not in each[0].built_in())
    return {kind.key: code_fingerprint(part) for kind, _, part in own}


def workers_for(resources: Resources, *conditions: Condition) -> contextlib.closing[Workers]:
    """The kind of workers that suits all of some conditions, as a context."""
    compiled = all(condition.task.compiled for condition in conditions)
    return resources.open(compiled=compiled, isolated=any(map(Condition.is_isolated, conditions)))


def agent_of(experiment: Mapping[str, Any]) -> tuple[Controller, Encoding]:
    """A stored genome's controller and encoding. Its task is imported only if it owns them."""
    name = setting(experiment, "controller.name") or setting(experiment, "genome.name")
    if not CONTROLLERS.knows(str(name)):
        task = Condition.resolve({**experiment, "start_from": [], "search": None}).task
        return task.controller, task.encoding
    table = overridden(experiment, {"controller.name": name})["controller"]
    controller = controller_for(None, table)[1]
    return controller, encoding_for(controller, {}, experiment["genome"])[1]
