"""What is shown of a network on concurrent schedules."""

import dataclasses

import numpy as np

from evoplastic.common.tables import row_count
from evoplastic.experiment.replay import Recording
from evoplastic.report.story import NONE, Choices, Story, network_story
from evoplastic.report.tasks.schedules.story import richest_of
from evoplastic.tasks.schedules.chamber import Contingency

_SIDES = ["left", "right"]


def story(recording: Recording) -> Story:
    """Each tick's response, against the side whose schedule has the smaller mean."""
    ticks, updates = recording.lifetime.tables["ticks"], recording.lifetime.traces["updates"]
    pairs, which = np.unique([ticks[side] for side in _SIDES], axis=1, return_inverse=True)
    richest = np.array([richest_of(list(map(Contingency.parse, pair))) for pair in pairs.T])
    chosen = np.select([ticks["choice"] == side for side in _SIDES], [0, 1], NONE)
    choices = Choices(_SIDES, chosen, richest[which.ravel()], "richer schedule")
    told = network_story(recording, ticks, np.arange(row_count(updates)))
    return dataclasses.replace(told, unit="tick", choices=choices)


STORY = story
