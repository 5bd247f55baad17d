"""Find Gymnasium's environments and wrappers by name, a user's own among them."""

import contextlib
import sys
from collections.abc import Callable
from typing import TypeAlias

import gymnasium
from gymnasium.envs.registration import EnvSpec, find_highest_version, parse_env_id

from evoplastic import UserError
from evoplastic.common.errors import failure_text, suggestion
from evoplastic.common.spelling import find_name
from evoplastic.models.gym.rollouts import Environment
from evoplastic.models.gym.settings import WRAPPERS
from evoplastic.plugins import user_code
from evoplastic.plugins.registry import is_python_file

MakeWrapper: TypeAlias = Callable[..., Environment]
"""A wrapper's class, or a function that wraps an environment."""

# Modules that register their environments when they are imported, by how the ids begin.
_REGISTERING_MODULES = {
    "evoplastic/": "evoplastic.environments",
    "MiniGrid-": "minigrid",
    "BabyAI-": "minigrid",
    "ALE/": "ale_py",
    "popgym-": "popgym",
}


def find_spec(name: str) -> EnvSpec:
    """Return the specification of the environment `ID`, `module:ID` or `file.py:ID`."""
    module, _, environment_id = name.rpartition(":")
    if not module:
        module = _registering_module(environment_id)

    try:
        if is_python_file(module):
            user_code.import_file(module)
        elif module:
            user_code.import_module(module)
        return gymnasium.spec(_with_version(environment_id))
    except gymnasium.error.Error as error:
        message = f"task: Gymnasium cannot make {name}: {error}"
        if not module:
            message += " If a module registers it, write gymnasium:module:ID."
        raise UserError(message) from None
    except Exception as error:
        raise UserError(f"task: importing {module} failed: {failure_text(error)}") from None


def _registering_module(environment_id: str) -> str:
    """Return the module that is known to register an environment, or an empty string."""
    for prefix, module in _REGISTERING_MODULES.items():
        if environment_id.startswith(prefix):
            return module
    return ""


def _with_version(environment_id: str) -> str:
    """Add the latest version to an id that has none, as `gymnasium.make` would."""
    namespace, name, version = parse_env_id(environment_id)
    if version is not None:
        return environment_id

    latest = find_highest_version(namespace, name)
    if latest is None:
        return environment_id
    return f"{environment_id}-v{latest}"


def find_wrapper(name: str) -> MakeWrapper:
    """Return a wrapper of `gymnasium.wrappers`, or a user's `file.py:Class` or `module:Class`."""
    if ":" in name:
        user_wrapper: MakeWrapper = WRAPPERS.load(name)
        return user_wrapper

    known = gymnasium.wrappers.__all__
    class_name = find_name(name, known)
    if class_name is None:
        hint = suggestion(name, known)
        raise UserError(f"task.wrappers: Gymnasium has no wrapper {name!r}. {hint}")

    wrapper: MakeWrapper = getattr(gymnasium.wrappers, class_name)
    return wrapper


def find_user_entry_point(spec: EnvSpec) -> object | None:
    """Return the class or function that makes an environment, if that is a user's own code.

    This also bundles the code's module, so that the workers get a copy of it.
    """
    entry_point: object = spec.entry_point
    if isinstance(entry_point, str):
        module_name, _, member = entry_point.partition(":")
        if module_name.startswith(("gymnasium.", "evoplastic.")):
            return None

        # If this fails, so will `gymnasium.make`, and the user is told why then.
        with contextlib.suppress(Exception):
            entry_point = getattr(user_code.import_module(module_name), member)

    module = sys.modules.get(getattr(entry_point, "__module__", ""))
    if module and user_code.is_users_file(getattr(module, "__file__", None)):
        user_code.import_module(module.__name__)
        return entry_point

    # Code from a notebook or a prompt has no file, but is the user's too.
    has_no_library = module is None or module.__name__ == "__main__"
    if callable(entry_point) and has_no_library:
        return entry_point
    return None
