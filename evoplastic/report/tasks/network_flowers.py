"""What is shown of a network among flowers."""

import dataclasses

import numpy as np

from evoplastic.common.tables import row_count
from evoplastic.experiment.replay import Recording
from evoplastic.report.foraging import foraging_view
from evoplastic.report.foraging_story import flower_choices
from evoplastic.report.story import Story, network_story


def story(recording: Recording) -> Story:
    """Each visit, over the network's updates."""
    visits, updates = recording.lifetime.tables["visits"], recording.lifetime.traces["updates"]
    trial_of = np.arange(row_count(updates)) // recording.task.settings.updates
    told = network_story(recording, visits, trial_of)
    return dataclasses.replace(told, choices=flower_choices(recording))


VIEW, STORY = foraging_view, story
