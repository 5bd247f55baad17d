"""What is shown of schedules: totals, fits, preference, figures and the story."""

from evoplastic.report.tasks.schedules.findings import view
from evoplastic.report.tasks.schedules.story import story

VIEW, STORY = view, story
