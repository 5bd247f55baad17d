"""An organism's lifetime: one repetition of all schedules."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from evoplastic import Controller, Encoding, Lifetime, Seeds, Task, UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.tables import Array, Table, from_rows, row_count, stacked
from evoplastic.models.operant.organisms.etbd import Etbd
from evoplastic.models.operant.organisms.organism import Organism
from evoplastic.models.operant.schedules.chamber import STATE_SIZE
from evoplastic.models.operant.schedules.fitness import closeness, earnings
from evoplastic.models.operant.schedules.session import TRACE_COLUMNS, Session, session_kernel
from evoplastic.models.operant.schedules.settings import Arrangement, ScheduleSettings
from evoplastic.models.operant.schedules.tallies import (
    Tallies,
    detail_table,
    new_tallies,
    schedule_totals,
    tally_shapes,
)
from evoplastic.models.operant.schedules.targets import alternatives_by_behaviour
from evoplastic.numerics.seeds import derive
from evoplastic.numerics.streams import new_stream

MAX_RECORDED_TICKS = 20_000_000

_MAX_TALLY_BYTES = 2**28
_TOO_LONG = (
    f"task.record_ticks: one repetition can record at most {MAX_RECORDED_TICKS:,} ticks. "
    "Use fewer ticks or schedules, and more runs."
)


class Schedules(Task[ScheduleSettings]):
    """Respond on single or concurrent schedules of reinforcement."""

    settings_type = ScheduleSettings
    controller_interface, default_controller = Organism, "etbd"
    compiled = True

    controller: Organism
    encoding: ParameterEncoding

    def __init__(
        self, settings: ScheduleSettings, controller: Controller, encoding: Encoding
    ) -> None:
        super().__init__(settings, controller, encoding)
        self.arrangements = settings.arrangements()
        self._check_organism()
        self._check_goal()
        self._check_room()
        timed = (a.ticks for a in self.arrangements if a.reinforcer_limit is None)
        if settings.record_ticks and sum(timed) * settings.presentations > MAX_RECORDED_TICKS:
            raise UserError(_TOO_LONG)

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        fitness = np.empty(len(genomes))
        for row, genome in enumerate(genomes):
            organism = self.controller.evolved(self.encoding, genome)
            sessions = self._live(organism, seeds[row : row + 1], record_ticks=False)
            fitness[row] = self._fitness([tallies for tallies, _ in sessions])
        return fitness

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        organism = self.controller.evolved(self.encoding, genome)
        tallies, ticks = zip(*self._live(organism, seeds, self.settings.record_ticks), strict=True)
        rows = (self._row(organism, *pair) for pair in zip(self.arrangements, tallies, strict=True))
        tables = {"schedules": _numbered(from_rows([row]) for row in rows)}
        for detail in self.settings.details:
            if detail != "settings":
                tables[detail] = _numbered(detail_table(tally, detail) for tally in tallies)
        traces = {"ticks": _numbered(iter(ticks))} if self.settings.record_ticks else {}
        return Lifetime(self._fitness(list(tallies)), tables, traces)

    def _live(
        self, organism: Organism, seeds: Seeds, record_ticks: bool
    ) -> Iterator[tuple[Tallies, Table]]:
        """Each schedule's counts, and its ticks if they are recorded."""
        settings, world_seed = self.settings, seeds.world[0]
        body, run = organism.body(seeds.agent[0]), session_kernel(organism.dynamics())
        state, stream = np.zeros(STATE_SIZE), new_stream(world_seed)
        room = MAX_RECORDED_TICKS if record_ticks else 0
        for number, arrangement in enumerate(self.arrangements):
            longest = (arrangement.ticks + settings.extinction_ticks) * settings.presentations
            trace = np.empty((min(longest, room), len(TRACE_COLUMNS)), np.int32)
            class_seed = derive(world_seed, number)
            session = Session(
                settings.chamber(arrangement),
                state,
                stream,
                alternatives_by_behaviour(arrangement.targets, organism.bits, class_seed),
                settings.presentations,
                settings.presentations if settings.reset else int(number == 0),
                trace,
            )
            tallies = new_tallies(settings, arrangement)
            run(body, organism.effects(arrangement.reinforcers), session, tallies)
            recorded = int(tallies.responses.sum()) if record_ticks else 0
            if (room := room - recorded) < 0:
                raise UserError(_TOO_LONG)
            columns = zip(TRACE_COLUMNS.items(), trace[:recorded].T, strict=True)
            yield tallies, {name: values.astype(kind) for (name, kind), values in columns}

    def _fitness(self, tallies: list[Tallies]) -> float:
        if self.settings.goal is None:
            return earnings(self.arrangements, tallies)
        return closeness(self.settings.goal, self.arrangements, tallies)

    def _row(
        self, organism: Organism, arrangement: Arrangement, tallies: Tallies
    ) -> dict[str, Any]:
        """A schedule's totals, and then its settings."""
        row = schedule_totals(arrangement, tallies)
        if "settings" not in self.settings.details:
            return row
        for index in range(len(arrangement.contingencies)):
            row |= {f"{key}{index + 1}": value for key, value in _describe(arrangement, index)}
        if arrangement.ratio is not None:
            row["stubbs_pliskoff_ratio"] = arrangement.ratio
        if arrangement.reinforcer_limit is not None:
            row["reinforcer_limit"] = arrangement.reinforcer_limit
        shared = ("changeover_delay", "reset", "presentations")
        row |= {name: getattr(self.settings, name) for name in shared}
        return row | {"organism" if key == "name" else key: value for key, value in organism}

    def _check_room(self) -> None:
        shapes = (s for each in self.arrangements for s in tally_shapes(self.settings, each)[1])
        if (size := 8 * sum(map(math.prod, shapes))) > _MAX_TALLY_BYTES:
            raise UserError(
                f"task: the counts of {len(self.arrangements)} schedules would take {size >> 20} "
                f"MiB, and may take {_MAX_TALLY_BYTES >> 20}. "
                "Raise block_ticks, or lower max_blocks."
            )

    def _check_organism(self) -> None:
        evolved = self.encoding.parameters.get("bits")
        bits = self.controller.bits if evolved is None else int(evolved.low)
        for number, arrangement in enumerate(self.arrangements):
            for target in arrangement.targets:
                if target.high >= 2**bits:
                    raise UserError(
                        f"task.targets: the target class {target} of schedule {number} is out of "
                        f"range: behaviours of {bits} bits go from 0 to {2**bits - 1}."
                    )
        if not isinstance(self.controller, Etbd) and any(
            s.densities for s in self.settings.schedules
        ):
            raise UserError(f"task.schedules: {self.controller.name} has no use for `densities`.")

    def _check_goal(self) -> None:
        """Refuse a goal that no organism could be measured on."""
        concurrent = [a for a in self.arrangements if len(a.reinforcers) > 1]
        ratios = {a.reinforcers[0].fdf_mean / a.reinforcers[1].fdf_mean for a in concurrent}
        varied = len(ratios) > 1
        needed = {"a_r": 2 + varied, "a_m": 3, "G": 3 + 3 * varied, "preference": 1}
        for name in self.settings.goal.table() if self.settings.goal else ():
            if len(concurrent) < needed.get(name, 0):
                raise UserError(
                    f"task.goal.{name}: needs at least {needed[name]} concurrent schedules, "
                    f"not {len(concurrent)}."
                )
            if name == "a_m" and not varied:
                raise UserError("task.goal.a_m: needs schedules whose ratios of fdf_means differ.")


def _describe(arrangement: Arrangement, index: int) -> list[tuple[str, Any]]:
    """One alternative's settings."""
    kind, mean = arrangement.contingencies[index]
    reinforcer = arrangement.reinforcers[index]._asdict()
    return [
        ("kind", kind),
        ("mean", mean if math.isfinite(mean) else math.nan),
        ("target", str(arrangement.targets[index])),
        *((key, value) for key, value in reinforcer.items() if value is not None),
    ]


def _numbered(tables: Iterator[Table]) -> Table:
    return stacked(
        {"schedule": np.full(row_count(table), number, np.int32), **table}
        for number, table in enumerate(tables)
    )
