"""Choose a condition's controller, encoding and algorithm, and validate their settings."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.agents.parameters import Parameter
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.spelling import plain_name
from evoplastic.common.text import distinct
from evoplastic.plugins.registry import ALGORITHMS, CONTROLLERS, ENCODINGS, Kind
from evoplastic.search.algorithm import Algorithm
from evoplastic.search.breeder import Breeder
from evoplastic.search.settings import DeapSettings, PgpeSettings, SearchSettings
from evoplastic.settings.overrides import matching_key, respelled, without
from evoplastic.tasks.task import Task


def controller_for(
    task: type[Task[Any]] | None, table: Mapping[str, Any]
) -> tuple[str, Controller]:
    """The name to store and the controller, which must fit the task if there is one."""
    own, default = (task.controllers, task.default_controller) if task else ((), "")
    name, found, settings = _chosen(CONTROLLERS, Controller, own, default, table)
    fitting = tuple(filter(None, [task.controller_interface, *own])) if task else (Controller,)
    if not issubclass(found, fitting):
        others = [n for n in CONTROLLERS.built_in() if issubclass(CONTROLLERS.load(n), fitting)]
        raise UserError(
            f"controller.name: {name!r} cannot live in this task, which needs a subclass of "
            f"{fitting[0].__name__}. {suggestion('', {*others, *map(_own_name, own)})}"
        )
    return name, found.parse(settings, "controller")


def encoding_for(
    controller: Controller, shape: Mapping[str, Any], table: Mapping[str, Any]
) -> tuple[str, Encoding]:
    """The name to store and the encoding. `shape` holds the settings that the task dictates."""
    for key, value in shape.items():
        given, table = without(table, key)
        if given not in (None, value) and not (
            isinstance(value, list) and given == distinct(value)
        ):
            raise UserError(f"genome.{key}: this task needs {value}, not {given}.")
    own = [] if inspect.isabstract(controller.encoding) else [controller.encoding]
    name, found, settings = _chosen(ENCODINGS, controller.encoding, own, "", table)
    if isinstance(evolved := settings.get(key := matching_key(settings, "parameters")), Mapping):
        evolved = respelled(evolved, type(controller).model_fields)
        settings[key] = {name: _sized(controller, name, each) for name, each in evolved.items()}
    if found.controller_settings:
        settings["controller"] = controller
    encoding = found.parse({**settings, **shape}, "genome")
    controller.check_encoding(encoding)
    return name, encoding


def search_for(table: Mapping[str, Any]) -> tuple[SearchSettings, Any]:
    """The settings and their algorithm."""
    name, settings = without(table, "algorithm")
    name = str(ALGORITHMS.lasting_name("genetic" if name is None else name))
    found = ALGORITHMS.load(name)
    is_breeder = isinstance(found, type) and issubclass(found, Breeder)
    settings_type = ALGORITHMS.checked(
        name, found, Breeder if is_breeder else Algorithm
    ).settings_type
    # So that any algorithm can be tried on any experiment.
    unused = (_keys(DeapSettings) | _keys(PgpeSettings)) - _keys(settings_type)
    for key in [key for key in settings if key.lower() in unused]:
        warnings.warn(f"search.{key} is left out: {name} does not use it.", stacklevel=1)
        del settings[key]
    return settings_type.parse(settings | {"algorithm": name}, "search"), found


def _sized(controller: Controller, name: str, given: Any) -> Any:
    """The range of a setting that is a list gets that list's length."""
    if not isinstance(value := getattr(controller, name, None), list | tuple):
        return given
    parameter = Parameter.parse(given, f"genome.parameters.{name}")
    return {"size": len(value)} | parameter.table()


def _keys(settings: type[SearchSettings]) -> set[str]:
    fields = settings.model_fields
    return {*fields, *filter(None, (field.serialization_alias for field in fields.values()))}


def _chosen(
    kind: Kind, base: type, own: Sequence[Any], default: str, table: Mapping[str, Any]
) -> tuple[str, Any, dict[str, Any]]:
    """The name to store, the class and its settings. `own` classes come before the registry."""
    name, settings = without(table, "name")
    if name is None and not (own or default):
        raise UserError(f"{kind.key}: is required, as in file.py:My{kind.noun.capitalize()}.")
    by_name = {plain_name(n): each for each in own for n in (each.__name__, _own_name(each))}
    found = own[0] if name is None and own else by_name.get(plain_name(name))
    if found is None:
        name = kind.lasting_name(default if name is None else name)
        found = kind.find(name, base, map(_own_name, own))
    else:
        # Readers of a log would take a built-in name for the built-in part.
        name, place = _own_name(found), f"{found.__module__}:{found.__qualname__}"
        name = name if kind.built_in().get(plain_name(name), place) == place else found.__name__
    return name, found, settings | {"name": _own_name(found)}


def _own_name(part: Any) -> str:
    field = part.model_fields["name"]
    return str(part.__name__ if field.is_required() else field.default)
