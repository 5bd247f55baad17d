"""One repetition of the schedules, tick by tick."""

import numpy as np

from evoplastic.common.tables import Table
from evoplastic.experiment.replay import Recording
from evoplastic.report.story import NONE, Choices, Signals, Story, changing, plain_story
from evoplastic.tasks.schedules.chamber import Contingency
from evoplastic.tasks.schedules.task import Schedules

_MOST_TICKS = 1_000_000


def story(recording: Recording) -> Story:
    """Responses against the richest alternative, and the bits of the behaviours emitted.

    A bit's mean is its frequency in the ETBD's population, or its neuron's chance to fire. A
    lifetime of very many ticks is told by schedule instead, unless its ticks are recorded anyway.
    """
    task, ticks = recording.task, _ticks(recording)
    assert isinstance(task, Schedules)
    if ticks is None:
        return plain_story(recording)
    options = max(len(each.contingencies) for each in task.arrangements)
    richest = np.array([richest_of(each.contingencies) for each in task.arrangements])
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
    return Story(
        ticks,
        ticks,
        "tick",
        choices=choices,
        weights=changing("Bit of the behaviour, as ±1", time, bits),
        modulation=Signals("Reinforcers", time, {"in a tick": ticks["reinforced"].astype(np.int8)}),
    )


def richest_of(alternatives: list[Contingency]) -> int:
    """The position of the one schedule with the smallest mean, or `NONE`."""
    means = [alternative.mean for alternative in alternatives]
    return means.index(min(means)) if means.count(min(means)) == 1 else NONE


def _ticks(recording: Recording) -> Table | None:
    task, lifetime = recording.task, recording.lifetime
    if not lifetime.traces and lifetime.tables["schedules"]["ticks"].sum() <= _MOST_TICKS:
        watched = Schedules(
            task.settings.changed(record_ticks=True), task.controller, task.encoding
        )
        lifetime = watched.record(recording.genes, recording.seeds)
    return lifetime.traces.get("ticks")
