"""What is shown of schedules: totals, fits, preference and figures."""

import dataclasses
import re

from evoplastic.experiment.replay import Recording
from evoplastic.report.story import Story, plain_story
from evoplastic.report.tasks.schedules.findings import view


def story(recording: Recording) -> Story:
    """Each tick if ticks are recorded, and else each schedule's counts."""
    told = plain_story(recording)
    if recording.lifetime.traces:
        return told
    counts = r"schedule|ticks|changeovers|[BR]\d+"
    kept = {name: column for name, column in told.trials.items() if re.fullmatch(counts, name)}
    return dataclasses.replace(told, trials=kept)


VIEW, STORY = view, story
