"""What is shown of organisms and networks on schedules."""

import dataclasses

import numpy as np

from evoplastic import Findings, View
from evoplastic.common.tables import Table, Tables, row_count
from evoplastic.models.operant.findings import schedule_findings
from evoplastic.models.operant.schedules.chamber import Contingency
from evoplastic.models.operant.schedules.task import Schedules
from evoplastic.probes.replay import Recording
from evoplastic.report.trace import (
    NONE,
    Choices,
    LifetimeTrace,
    Signals,
    changing,
    network_trace,
    plain_trace,
)

_MAX_TICKS = 1_000_000


class SchedulesView(View):
    """The matching laws, changeovers and preference, and one repetition tick by tick."""

    def findings(self, tables: Tables) -> Findings:
        return schedule_findings(tables)

    def trace(self, recording: Recording) -> LifetimeTrace:
        """Responses against the richest alternative, and the bits of the behaviours emitted.

        A bit's mean is its frequency in the ETBD's population, or its neuron's chance to fire. A
        very long lifetime is traced by schedule instead, unless its ticks are recorded anyway.
        """
        task, ticks = recording.task, _ticks(recording)
        if ticks is None:
            return plain_trace(recording)
        options = max(len(each.contingencies) for each in task.arrangements)
        richest = np.array([_richest_of(each.contingencies) for each in task.arrangements])
        choices = Choices(
            [f"alternative {number + 1}" for number in range(options)],
            ticks["alternative"] - 1,
            richest[ticks["schedule"]],
            "richer schedule",
        )
        time, organism = (
            np.arange(len(choices.chosen)),
            task.controller.evolved(task.encoding, recording.genes),
        )
        bits = {
            f"bit_{bit}": (ticks["behaviour"] >> bit & 1).astype(np.int8) * 2 - 1
            for bit in range(organism.bits)
        }
        return LifetimeTrace(
            ticks,
            ticks,
            "tick",
            choices=choices,
            weights=changing("Bit of the behaviour, as ±1", time, bits),
            modulation=Signals(
                "Reinforcers", time, {"in a tick": ticks["reinforced"].astype(np.int8)}
            ),
        )


class NetworkSchedulesView(View):
    """Each tick's response, against the side whose schedule has the smaller mean."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        ticks, updates = recording.lifetime.tables["ticks"], recording.lifetime.traces["updates"]
        sides = ["left", "right"]
        pairs, which = np.unique([ticks[side] for side in sides], axis=1, return_inverse=True)
        richest = np.array([_richest_of(list(map(Contingency.parse, pair))) for pair in pairs.T])
        chosen = np.select([ticks["choice"] == side for side in sides], [0, 1], NONE)
        choices = Choices(sides, chosen, richest[which.ravel()], "richer schedule")
        trace = network_trace(recording, ticks, np.arange(row_count(updates)))
        return dataclasses.replace(trace, unit="tick", choices=choices)


def _richest_of(alternatives: list[Contingency]) -> int:
    """The position of the one schedule with the smallest mean, or `NONE`."""
    means = [alternative.mean for alternative in alternatives]
    return means.index(min(means)) if means.count(min(means)) == 1 else NONE


def _ticks(recording: Recording) -> Table | None:
    task, lifetime = recording.task, recording.lifetime
    if not lifetime.traces and lifetime.tables["schedules"]["ticks"].sum() <= _MAX_TICKS:
        watched = Schedules(
            task.settings.changed(record_ticks=True), task.controller, task.encoding
        )
        lifetime = watched.record(recording.genes, recording.seeds)
    return lifetime.traces.get("ticks")
