"""What is shown of the robot, always labelled as a simulation."""

import functools

from evoplastic.report.foraging import foraging_view
from evoplastic.report.foraging_story import steering_story

VIEW = functools.partial(foraging_view, title="Simulated robot")
STORY = steering_story
