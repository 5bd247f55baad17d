"""From `task.name` to a task class."""

from typing import Any

from evoplastic.common import discovery
from evoplastic.common.errors import UserError, suggestion
from evoplastic.tasks.task import Task


def built_in_tasks() -> dict[str, type[Task[Any]]]:
    """The tasks of this package, by name."""
    return discovery.find_all("evoplastic.tasks", "TASK")


def find_task(name: str) -> type[Task[Any]]:
    """The task class that `name` stands for."""
    found: type[Task[Any]] | None = discovery.find("evoplastic.tasks", name, "TASK")
    if found is None:
        raise UserError(f"task.name: unknown task {name!r}. {suggestion(name, built_in_tasks())}")
    return found
