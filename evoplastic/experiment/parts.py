"""Choose a condition's controller, encoding and algorithm, and validate their settings."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.agents.parameters import Parameter
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.spelling import find_name, plain_name
from evoplastic.common.text import make_unique
from evoplastic.networks.network import NetworkController
from evoplastic.plugins.registry import ALGORITHMS, CONTROLLERS, ENCODINGS, PartKind
from evoplastic.search.algorithm import Algorithm
from evoplastic.search.settings import DeapSettings, PgpeSettings, SearchSettings
from evoplastic.settings.overrides import matching_key, respell_keys, split_off_key
from evoplastic.settings.schema import Settings
from evoplastic.tasks.task import Task

Part = TypeVar("Part", bound=Settings)


def controller_for(
    task: type[Task[Any]] | None, table: Mapping[str, Any]
) -> tuple[str, Controller]:
    """Return the name to store and the controller, which must fit the task if there is one."""
    own_classes: Sequence[type[Controller]] = ()
    default_name = ""
    if task is not None:
        own_classes = task.controllers
        default_name = task.default_controller

    given_name, settings = split_off_key(table, "name")
    name, controller_type = _find_part(
        CONTROLLERS, Controller, given_name, own_classes, default_name
    )
    if task is not None:
        _check_compatible(task, name, controller_type)

    settings["name"] = _declared_name(controller_type)
    return name, controller_type.parse(settings, "controller")


def task_form_for(task: type[Task[Any]], controller: Controller) -> type[Task[Any]]:
    """Return the class that runs this controller in the task: the task or its network form."""
    network_form = task._network_form()
    if network_form is not None and isinstance(controller, NetworkController):
        return network_form
    return task


def encoding_for(
    controller: Controller, shape: Mapping[str, Any], table: Mapping[str, Any]
) -> tuple[str, Encoding]:
    """Return the name to store and the encoding. `shape` holds the settings that the task sets."""
    # A stored experiment repeats those settings, with repeated names numbered.
    for key, needed in shape.items():
        given, table = split_off_key(table, key)
        is_numbered_copy = isinstance(needed, list) and given == make_unique(needed)
        if given not in (None, needed) and not is_numbered_copy:
            raise UserError(f"genome.{key}: this task needs {needed}, not {given}.")

    # The controller's encoding is the default, unless it is only an interface.
    encoding_class = controller._encoding_class()
    own_classes: list[type[Encoding]] = []
    if not inspect.isabstract(encoding_class):
        own_classes.append(encoding_class)

    given_name, settings = split_off_key(table, "name")
    name, encoding_type = _find_part(ENCODINGS, encoding_class, given_name, own_classes)
    settings["name"] = _declared_name(encoding_type)

    parameters_key = matching_key(settings, "parameters")
    if isinstance(settings.get(parameters_key), Mapping):
        settings[parameters_key] = _evolved_settings(controller, settings[parameters_key])
    if encoding_type.controller_settings:
        settings["controller"] = controller

    encoding = encoding_type.parse({**settings, **shape}, "genome")
    controller.check_encoding(encoding)
    return name, encoding


def search_for(table: Mapping[str, Any]) -> tuple[SearchSettings, type[Algorithm]]:
    """Return the validated `[search]` table and its algorithm."""
    given_name, settings = split_off_key(table, "algorithm")
    if given_name is None:
        given_name = "genetic"
    name = str(ALGORITHMS.canonical_name(given_name))
    algorithm: type[Algorithm] = ALGORITHMS.find(name, Algorithm)

    # Another algorithm's keys bring only a warning, so that any can be tried on any experiment.
    built_in_keys = _keys(DeapSettings) | _keys(PgpeSettings)
    unused_keys = built_in_keys - _keys(algorithm.settings_type)
    for key in list(settings):
        if find_name(key, unused_keys):
            warnings.warn(f"search.{key} is left out: {name} does not use it.", stacklevel=1)
            del settings[key]

    settings["algorithm"] = name
    return algorithm.settings_type.parse(settings, "search"), algorithm


def _check_compatible(task: type[Task[Any]], name: str, controller_type: type[Controller]) -> None:
    """Refuse a controller that is neither the task's own nor has the interface that it needs."""
    accepted = tuple(task.controllers)
    if task.controller_interface is not None:
        accepted = (task.controller_interface, *accepted)
    if task._network_form() is not None:
        accepted = (*accepted, NetworkController)
    if issubclass(controller_type, accepted):
        return

    alternatives = {_declared_name(own_class) for own_class in task.controllers}
    for built_in_name in CONTROLLERS.built_in():
        if issubclass(CONTROLLERS.load(built_in_name), accepted):
            alternatives.add(built_in_name)
    raise UserError(
        f"controller.name: {name!r} is not compatible with this task, which needs a subclass of "
        f"{accepted[0].__name__}. {suggestion('', alternatives)}"
    )


def _evolved_settings(controller: Controller, ranges: Mapping[str, Any]) -> dict[str, Any]:
    """Complete `genome.parameters`: the range of a setting that is a list gets its length."""
    completed = {}
    for name, given in respell_keys(ranges, type(controller).model_fields).items():
        value = getattr(controller, name, None)
        if isinstance(value, list | tuple):
            parameter = Parameter.parse(given, f"genome.parameters.{name}")
            completed[name] = {"size": len(value), **parameter.table()}
        else:
            completed[name] = given
    return completed


def _keys(settings_type: type[SearchSettings]) -> set[str]:
    """Every key that a class of settings accepts, with the names under which some are stored."""
    keys = set()
    for name, field in settings_type.model_fields.items():
        keys.add(name)
        if field.serialization_alias:
            keys.add(field.serialization_alias)
    return keys


def _find_part(
    kind: PartKind,
    base: type,
    given_name: object,
    own_classes: Sequence[type[Part]],
    default_name: str = "",
) -> tuple[str, type[Part]]:
    """Return the name to store and the class. `own_classes` come before the registry.

    With no name given, the first of them is chosen, or else the part called `default_name`.
    """
    if given_name is None:
        if own_classes:
            return _name_to_store(kind, own_classes[0]), own_classes[0]
        if not default_name:
            raise UserError(f"{kind.key}: is required, as in file.py:My{kind.noun.capitalize()}.")
        given_name = default_name

    own_by_name = {}
    for own_class in own_classes:
        own_by_name[plain_name(own_class.__name__)] = own_class
        own_by_name[plain_name(_declared_name(own_class))] = own_class

    named_class = own_by_name.get(plain_name(given_name))
    if named_class is not None:
        return _name_to_store(kind, named_class), named_class

    name = kind.resolve_alias(str(kind.canonical_name(given_name)))
    own_names = [_declared_name(own_class) for own_class in own_classes]
    return name, kind.find(name, base, own_names)


def _name_to_store(kind: PartKind, own_class: type[Settings]) -> str:
    """The name under which a log records a class that a task or a controller brings with it."""
    name = _declared_name(own_class)
    location = f"{own_class.__module__}:{own_class.__qualname__}"

    # A subclass may inherit a built-in part's name. Readers of a log would take it for that part.
    built_in_location = kind.built_in().get(plain_name(name))
    if built_in_location is not None and built_in_location != location:
        return own_class.__name__
    return name


def _declared_name(part: type[Settings]) -> str:
    """The default of a class's field `name`, or else the name of the class."""
    field = part.model_fields["name"]
    if field.is_required():
        return part.__name__
    return str(field.default)
