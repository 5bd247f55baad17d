"""From names to Gymnasium's specifications and wrappers, a user's own among them."""

import contextlib
import sys
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec, find_highest_version, parse_env_id

from evoplastic import UserError
from evoplastic.common.errors import failure_text, suggestion
from evoplastic.models.gym.settings import WRAPPERS
from evoplastic.plugins import user_code

# Packages that register their environments when they are imported, by how the names begin.
_HOMES = {
    "evoplastic/": "evoplastic.environments",
    "MiniGrid-": "minigrid",
    "BabyAI-": "minigrid",
    "ALE/": "ale_py",
}


def find_spec(name: str) -> EnvSpec:
    """Of `ID` or `module:ID`."""
    module, _, wanted = name.rpartition(":")
    module = module or next((m for start, m in _HOMES.items() if wanted.startswith(start)), "")
    try:
        if module:
            user_code.import_module(module)
        space, stem, version = parse_env_id(wanted)
        if version is None and (latest := find_highest_version(space, stem)) is not None:
            wanted += f"-v{latest}"
        return gymnasium.spec(wanted)
    except gymnasium.error.Error as error:
        hint = " If a module registers it, write gymnasium:module:ID." * (not module)
        raise UserError(f"task: Gymnasium cannot make {name}: {error}{hint}") from None
    except Exception as error:
        raise UserError(f"task: importing {module} failed: {failure_text(error)}") from None


def find_wrapper(name: str) -> Any:
    """One of Gymnasium's, or a user's."""
    if ":" in name:
        return WRAPPERS.load(name)
    known = {each.lower(): each for each in gymnasium.wrappers.__all__}
    if name.lower() not in known:
        hint = suggestion(name, known.values())
        raise UserError(f"task.wrappers: Gymnasium has no wrapper {name!r}. {hint}")
    return getattr(gymnasium.wrappers, known[name.lower()])


def users_creator(spec: EnvSpec) -> Any:
    """What makes an environment, if that is a user's code. This also packs it for workers."""
    creator: Any = spec.entry_point
    if isinstance(creator, str):
        module, _, member = creator.partition(":")
        if module.startswith(("gymnasium.", "evoplastic.")):
            return None
        with contextlib.suppress(Exception):  # Making it will say what is wrong.
            creator = getattr(user_code.import_module(module), member)
    home = sys.modules.get(getattr(creator, "__module__", ""))
    if home and user_code.is_users_file(getattr(home, "__file__", None)):
        user_code.import_module(home.__name__)
        return creator
    return creator if callable(creator) and (home is None or home.__name__ == "__main__") else None
