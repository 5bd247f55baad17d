"""From a name to a part: a task, controller, encoding, algorithm, view, file reader or paper.

A name is built in, registered by an installed package, `file.py:Object` or `module:Object`. In
Python it may also be the object itself. A built-in name that ends in a colon is a prefix: its
object makes a part from the rest of the name.
"""

import functools
import importlib.metadata
import inspect
import logging
import pkgutil
import re
import sys
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.files import user_path
from evoplastic.common.spelling import plain_name
from evoplastic.plugins import user_code
from evoplastic.plugins.code_fingerprint import code_fingerprint
from evoplastic.plugins.shipped import declared
from evoplastic.settings.overrides import flattened, overridden

_given_objects: dict[str, Any] = {}
_kept_with_caller: set[str] = set()
_announced: set[str] = set()


class Kind(NamedTuple):
    """One kind of part."""

    noun: str
    key: str
    """The setting that names one."""

    def built_in(self) -> dict[str, str]:
        """`module:Object` by name, for the parts that come with the package."""
        return declared(f"{self.noun}s")

    def installed(self) -> dict[str, str]:
        """The same for the entry points of other packages, in the group `evoplastic.NOUNs`."""
        points = importlib.metadata.entry_points(group=f"evoplastic.{self.noun}s")
        return {point.name: f"{point.module}:{point.attr}" for point in points}

    def knows(self, name: str) -> bool:
        """Whether a name is registered, or says where its code is."""
        return ":" in name or plain_name(name) in self.built_in() or name in self.installed()

    def titles(self) -> dict[str, str]:
        """Every registered part with a line about it. Installed plug-ins are not imported."""
        own = {name: self._about(name) for name in self.built_in() if ":" not in name}
        plug_ins = {name: f"Plug-in: {place}" for name, place in self.installed().items()}
        return {n: text.partition("\n")[0] for n, text in sorted((plug_ins | own).items())}

    def lasting_name(self, name: Any, home: Path = Path()) -> Any:
        """A name that finds the same part from any folder. A file is looked for in `home` first."""
        if callable(name):
            text = f"{name.__module__}:{getattr(name, '__qualname__', type(name).__name__)}"
            _given_objects[text] = name
            if not _is_found_by(text, name):  # Two closures of one factory share a name.
                text += f"#{code_fingerprint(name)[-8:]}"
                _given_objects[text] = name
            return text
        if _is_file(name):
            file, _, member = name.rpartition(":")
            return f"{user_path(file, home).resolve()}:{member}"
        return plain_name(name) if plain_name(name) in self.built_in() else name

    def load(self, name: str, also_known: Iterable[str] = ()) -> Any:
        """Whatever a name stands for. Code that is not built in is announced before it runs."""
        prefix, colon, rest = name.partition(":")
        if place := self.built_in().get(plain_name(prefix) + colon):
            try:
                found = pkgutil.resolve_name(place)
            except ModuleNotFoundError as error:
                cure = f"`pip install {error.name}`"
                raise UserError(f"{self.key}: {name} needs another package: {cure}.") from None
            if colon:
                self._announce(name)
            return found(rest) if colon else found
        if self.knows(name):
            return self._user_object(name if colon else self.installed()[name])
        hint = suggestion(name, {*self.built_in(), *self.installed(), *also_known})
        if name.lower().endswith(".py"):
            hint = f"Add its name within the file, as in {name}:My{self.noun.capitalize()}."
        raise UserError(f"{self.key}: unknown {self.noun} {name!r}. {hint}")

    def find(self, name: Any, base: type, also_known: Iterable[str] = ()) -> Any:
        """The complete subclass of `base` that a name stands for."""
        name = str(self.lasting_name(name))
        return self.checked(name, self.load(name, also_known), base)

    def checked(self, name: str, found: Any, base: type) -> Any:
        """`found`, if it is a complete subclass of `base`."""
        if not (isinstance(found, type) and issubclass(found, base)):
            article = "an" if self.noun[0] in "aeiou" else "a"
            raise UserError(
                f"{self.key}: {name} is not {article} {self.noun} that fits here. "
                f"It must be a subclass of {base.__name__}."
            )
        if missing := sorted(getattr(found, "__abstractmethods__", ())):
            raise UserError(f"{self.key}: {name} must define {' and '.join(missing)}.")
        return found

    def _about(self, name: str) -> str:
        try:
            return inspect.getdoc(self.load(name)) or ""
        except UserError as missing:  # It needs an optional package.
            return str(missing).removeprefix(f"{self.key}: ")

    def _user_object(self, name: str) -> Any:
        source, _, member = name.rpartition(":")
        if name in _given_objects:
            if "#" not in member and "<" not in member and source in sys.modules:
                user_code.import_module(source)  # Imported already: this only packs it for workers.
            return _given_objects[name]
        if "#" in member:
            raise UserError(
                f"{self.key}: {name} was made by a Python program, and cannot be imported. "
                f'Give it again, as in overrides={{"{self.key}": the_object}}.'
            )
        if _is_file(name) and not Path(source).is_file():
            raise UserError(f"{self.key}: there is no file {source}.")
        self._announce(source)
        try:
            module = (user_code.import_file if _is_file(name) else user_code.import_module)(source)
        except UserError:
            raise
        except (Exception, SystemExit) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
            place = f" (line {frames[0].lineno})" if frames else ""
            raise UserError(
                f"{self.key}: importing {source} failed{place}: {type(error).__name__}: {error}"
            ) from None
        try:
            return functools.reduce(getattr, member.split("."), module)
        except AttributeError:
            own = [k for k, v in vars(module).items() if inspect.getmodule(v) is module]
            hint = suggestion(member, own)
            raise UserError(f"{self.key}: {source} defines no {member!r}. {hint}") from None

    def _announce(self, source: str) -> None:
        if source not in _announced:
            _announced.add(source)
            logger = logging.getLogger("evoplastic")
            logger.warning("Importing the %s's code from %s", self.noun, source)


TASKS = Kind("task", "task.name")
CONTROLLERS = Kind("controller", "controller.name")
ENCODINGS = Kind("encoding", "genome.name")
ALGORITHMS = Kind("algorithm", "search.algorithm")
VIEWS = Kind("view", "view.name")
READERS = Kind("reader", "reader.name")
PAPERS = Kind("paper", "paper")
KINDS = {
    kind.key: kind for kind in (TASKS, CONTROLLERS, ENCODINGS, ALGORITHMS, VIEWS, READERS, PAPERS)
}


def located(table: Mapping[str, Any], home: Path = Path()) -> dict[str, Any]:
    """Nested settings in which every part has its lasting name."""
    names = {key: name for key, name in flattened(table).items() if key.lower() in KINDS}
    return overridden(table, {k: KINDS[k.lower()].lasting_name(n, home) for k, n in names.items()})


def same_part(old_name: Any, new_name: Any) -> bool:
    """Whether two names stand for one part, whose file may have moved."""
    old, new = (re.sub(r"#\w{8}$", "", str(name)) for name in (old_name, new_name))
    moved = ":" in old and _is_file(new) and old.rpartition(":")[2] == new.rpartition(":")[2]
    return moved or old.lower() == new.lower()


def is_given_object(name: str) -> bool:
    """Whether a part came as an object of this process, and not by its name."""
    return name in _given_objects or name in _kept_with_caller


def keep_with_caller(name: str) -> None:
    """Say that a name stands for an object of this process."""
    _kept_with_caller.add(name)


def _is_found_by(name: str, part: Any) -> bool:
    module, _, member = name.partition(":")
    found = sys.modules.get(module)
    return (
        functools.reduce(lambda owner, key: getattr(owner, key, None), member.split("."), found)
        is part
    )


def _is_file(name: Any) -> bool:
    return isinstance(name, str) and name.rpartition(":")[0].lower().endswith(".py")
