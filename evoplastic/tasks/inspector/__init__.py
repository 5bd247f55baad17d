"""The inspector game as in Friedrich and Senn (2012)."""

from evoplastic.tasks.inspector.task import Inspector

TASK = Inspector
