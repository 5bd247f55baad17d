"""From `task.name` to a task class."""

import functools
import importlib.metadata
import importlib.util
import inspect
import logging
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evoplastic.common import discovery
from evoplastic.common.errors import UserError, suggestion
from evoplastic.tasks import user_code
from evoplastic.tasks.task import Task
from evoplastic.tasks.worlds.function import PortSettings, function_task

ENTRY_POINT_GROUP = "evoplastic.tasks"

_GYMNASIUM = "gymnasium:"
_given_objects: dict[str, Any] = {}


def task_titles() -> dict[str, str]:
    """Every registered task with a line about it. Installed plug-ins are not imported."""
    built_in = discovery.find_all("evoplastic.tasks", "TASK")
    titles = {n: (inspect.getdoc(task) or "").partition("\n")[0] for n, task in built_in.items()}
    return titles | {n: f"Plug-in: {p.value}" for n, p in _plug_ins().items() if n not in titles}


def lasting_name(name: Any, home: Path) -> Any:
    """A name that finds the same task from any folder. `name` may be the task itself.

    A file is looked for in `home`, and then in the working folder.
    """
    if callable(name):
        text = f"{name.__module__}:{getattr(name, '__qualname__', type(name).__name__)}"
        _given_objects[text] = name
        return text
    if isinstance(name, str) and _is_file(name):
        file, _, member = name.rpartition(":")
        path = Path(file).expanduser()
        return f"{(home / path if (home / path).exists() else path).resolve()}:{member}"
    if isinstance(name, str) and discovery.exists("evoplastic.tasks", name):
        return name.lower().replace("_", "-")
    return name


def same_task(old_name: Any, new_name: Any) -> bool:
    """Whether two names stand for one task, whose file may have moved."""
    old, new = str(old_name), str(new_name)
    moved = ":" in old and _is_file(new) and old.rpartition(":")[2] == new.rpartition(":")[2]
    return moved or old.lower() == new.lower()


def find_task(name: str) -> type[Task[Any]]:
    """The task for a registered name, `module:object`, `path.py:object` or `gymnasium:ID`."""
    found: type[Task[Any]] | None = discovery.find("evoplastic.tasks", name, "TASK")
    if found is not None:
        return found
    if name.lower().startswith(_GYMNASIUM):
        return _gymnasium_task(name[len(_GYMNASIUM) :])
    if ":" in name:
        return _as_task(name, _named_object(name))
    if name in _plug_ins():
        return _as_task(name, _imported(_plug_ins()[name].value, _plug_ins()[name].load))
    hint = suggestion(name, task_titles())
    if name.lower().endswith(".py"):
        hint = f"Add the task's name within the file, as in {name}:MyTask."
    raise UserError(f"task.name: unknown task {name!r}. {hint}")


def _plug_ins() -> dict[str, importlib.metadata.EntryPoint]:
    return {point.name: point for point in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)}


def _is_file(name: str) -> bool:
    return name.rpartition(":")[0].lower().endswith(".py")


def _named_object(name: str) -> Any:
    source, _, member = name.rpartition(":")
    if name in _given_objects:
        if "<" not in member and source in sys.modules:
            user_code.import_module(source)  # Imported already: this only packs it for workers.
        return _given_objects[name]
    if _is_file(name):
        if not Path(source).is_file():
            raise UserError(f"task.name: there is no file {source}.")
        module = _imported(source, lambda: user_code.import_file(Path(source).resolve()))
    else:
        module = _imported(source, lambda: user_code.import_module(source))
    try:
        return functools.reduce(getattr, member.split("."), module)
    except AttributeError:
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise UserError(
            f"task.name: {source} defines no {member!r}. {suggestion(member, own)}"
        ) from None


def _imported(source: str, load: Callable[[], Any]) -> Any:
    _announce(source)
    try:
        return load()
    except UserError:
        raise
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
        place = f" (line {frames[0].lineno})" if frames else ""
        raise UserError(
            f"task.name: importing {source} failed{place}: {type(error).__name__}: {error}"
        ) from None


@functools.cache
def _announce(source: str) -> None:
    logging.getLogger("evoplastic").warning("Importing the task's code from %s", source)


def _gymnasium_task(environment_id: str) -> type[Task[Any]]:
    if importlib.util.find_spec("gymnasium") is None:
        raise UserError("task.name: this task needs Gymnasium: `pip install gymnasium`.")
    from evoplastic.tasks.worlds.gymnasium_task import task_for

    _announce(f"Gymnasium's {environment_id}")
    if environment_id.startswith("evoplastic/"):
        environment_id = f"evoplastic.environments:{environment_id}"
    return task_for(environment_id)


def _as_task(name: str, found: Any) -> type[Task[Any]]:
    if isinstance(found, type) and issubclass(found, Task):
        if missing := sorted(found.__abstractmethods__):
            raise UserError(f"task.name: {name} must define {' and '.join(missing)}.")
        if not hasattr(found, "controllers"):
            raise UserError(f"task.name: {name} must list its `controllers`.")
        return found
    if inspect.isfunction(found) and len(inspect.signature(found).parameters) >= 2:
        return function_task(inputs=0, outputs=0, settings=PortSettings)(found)
    raise UserError(
        f"task.name: {name} is not a task. It must be a function of (controller, rng), or a "
        "subclass of evoplastic's World, CompiledWorld or Task."
    )
