"""What `simulate` shows of the robot, always labelled as a simulation."""

import functools

from evoplastic.report.foraging import foraging_view

VIEW = functools.partial(foraging_view, title="Simulated robot")
