"""How reports and replays show organisms and networks on schedules."""

import dataclasses

import numpy as np

from evoplastic import Findings, View
from evoplastic.common.tables import Table, Tables, row_count
from evoplastic.models.operant.findings import schedule_findings
from evoplastic.models.operant.schedules.chamber import Contingency
from evoplastic.models.operant.schedules.network_form import SchedulesForNetworks
from evoplastic.models.operant.schedules.settings import Arrangement
from evoplastic.models.operant.schedules.task import Schedules
from evoplastic.probes.replay import Recording
from evoplastic.report.trace import (
    NO_OPTION,
    Choices,
    LifetimeTrace,
    Signals,
    changing_signals,
    default_trace,
    network_trace,
)

# A longer lifetime is not run a second time just to record its ticks.
_MAX_RERUN_TICKS = 1_000_000


class SchedulesView(View):
    """The matching laws, changeovers and preference, and one repetition tick by tick."""

    def findings(self, tables: Tables) -> Findings:
        return schedule_findings(tables)

    def trace(self, recording: Recording) -> LifetimeTrace:
        """Each tick's response beside the richest alternative, and the bits of its behaviour.

        The bits are shown in place of weights: a bit's mean reflects its frequency in the ETBD's
        population, or its output neuron's chance to fire. A very long lifetime is traced by
        schedule instead, unless its ticks were recorded anyway. A network shows its own weights.
        """
        if isinstance(recording.task, SchedulesForNetworks):
            network_ticks = recording.lifetime.traces["ticks"]
            choices = _choices(recording.task.arrangements, network_ticks)
            return _trace_by_tick(recording, network_ticks, choices)

        ticks = _recorded_ticks(recording)
        if ticks is None:
            return default_trace(recording)

        task: Schedules = recording.task
        organism = task.controller.evolved(task.encoding, recording.genes)
        time = np.arange(row_count(ticks))

        bit_signs = {}
        for bit in range(organism.bits):
            values = (ticks["behaviour"] >> bit) & 1
            bit_signs[f"bit_{bit}"] = values.astype(np.int8) * 2 - 1
        reinforcers = {"in a tick": ticks["reinforced"].astype(np.int8)}

        return LifetimeTrace(
            trials=ticks,
            steps=ticks,
            unit="tick",
            choices=_choices(task.arrangements, ticks),
            weights=changing_signals("Bit of the behaviour, as ±1", time, bit_signs),
            modulation=Signals("Reinforcers", time, reinforcers),
        )


class NetworkSchedulesView(View):
    """Each tick's response, beside the side whose schedule has the smaller mean."""

    def trace(self, recording: Recording) -> LifetimeTrace:
        ticks = recording.lifetime.tables["ticks"]
        return _trace_by_tick(recording, ticks, _network_choices(ticks))


def _trace_by_tick(recording: Recording, ticks: Table, choices: Choices) -> LifetimeTrace:
    """A network's activity and weights beside its responses. Each tick is one update."""
    tick_of_update = np.arange(row_count(recording.lifetime.traces["updates"]))
    trace = network_trace(recording, ticks, tick_of_update)
    return dataclasses.replace(trace, unit="tick", choices=choices)


def _recorded_ticks(recording: Recording) -> Table | None:
    """The table of a lifetime's ticks, or None if it was not recorded and would be too long."""
    lifetime = recording.lifetime
    if lifetime.traces:
        return lifetime.traces.get("ticks")
    if lifetime.tables["schedules"]["ticks"].sum() > _MAX_RERUN_TICKS:
        return None

    # The same genes and seeds give the same lifetime again.
    task: Schedules = recording.task
    settings = task.settings.changed(record_ticks=True)
    rerun = Schedules(settings, task.controller, task.encoding)
    return rerun.record(recording.genes, recording.seeds).traces["ticks"]


def _choices(arrangements: list[Arrangement], ticks: Table) -> Choices:
    """The responses, and the richest alternative in each tick."""
    alternatives = max(len(arrangement.contingencies) for arrangement in arrangements)
    names = [f"alternative {number}" for number in range(1, alternatives + 1)]

    # Positions count from 0, which also turns "no alternative" into NONE.
    chosen = ticks["alternative"] - 1
    richest = np.array([_richest(arrangement.contingencies) for arrangement in arrangements])
    return Choices(names, chosen, richest[ticks["schedule"]], "richer schedule")


def _network_choices(ticks: Table) -> Choices:
    """A network's responses, and the richer side in each tick."""
    sides = ["left", "right"]
    chosen = np.select([ticks["choice"] == side for side in sides], [0, 1], NO_OPTION)

    # There are many ticks and few schedules, so each pair of schedules is parsed only once.
    notations = np.column_stack([ticks["left"], ticks["right"]])
    pairs, pair_of_tick = np.unique(notations, axis=0, return_inverse=True)
    richer_sides = []
    for left, right in pairs:
        richer_sides.append(_richest([Contingency.parse(left), Contingency.parse(right)]))

    richer = np.array(richer_sides)[pair_of_tick.ravel()]
    return Choices(sides, chosen, richer, "richer schedule")


def _richest(contingencies: list[Contingency]) -> int:
    """The position of the schedule with the smallest mean, or `NO_OPTION` if there is a tie."""
    means = [contingency.mean for contingency in contingencies]
    smallest = min(means)
    if means.count(smallest) > 1:
        return NO_OPTION
    return means.index(smallest)
