"""Artificial organisms on schedules of reinforcement, after Riley (2022)."""

from evoplastic.tasks.schedules.task import Schedules

TASK = Schedules
