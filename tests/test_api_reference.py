"""Every public name explains each argument, and has an example that works."""

import doctest
import inspect
import operator

import griffe
import pytest

import evoplastic
from tests.support import ROOT


def public_objects():
    """Each public name, as the tool that builds the API reference reads it."""
    package = griffe.load("evoplastic", search_paths=[ROOT], docstring_parser="google")
    names = [*evoplastic.__all__, *(f"operators.{name}" for name in evoplastic.operators.__all__)]
    found = {name: package[name] for name in names}
    return {name: each.final_target if each.is_alias else each for name, each in found.items()}


OBJECTS = public_objects()


def explained(found):
    sections = found.docstring.parse(warnings=False) if found.docstring else []
    lists = [section.value for section in sections if section.kind.value == "parameters"]
    return {each.name.strip("*") for items in lists for each in items if each.description}


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


@pytest.mark.parametrize("name", OBJECTS)
def test_every_argument_is_explained(name):
    value, found = operator.attrgetter(name)(evoplastic), OBJECTS[name]
    if inspect.ismodule(value):
        own = [n for n, v in vars(value).items() if getattr(v, "__module__", "") == value.__name__]
        assert {n for n in own if not n.startswith("_")} == set(value.__all__)
        return
    if not isinstance(value, type):
        assert arguments(value) == explained(found)
        return
    classes = [found, *found.mro()]
    members = [member for kind in classes for member in kind.members.values()]
    if not issubclass(value, Exception):
        attributes = {m.name for m in members if m.is_attribute and m.docstring}
        fields = getattr(value, "model_fields", None)
        wanted = arguments(value) if fields is None else fields.keys()
        assert wanted - explained(found) - attributes == set()
    for method in {m.name for m in members if m.is_function and not m.name.startswith("_")}:
        documented = next(m for m in members if m.name == method and m.docstring)
        assert arguments(getattr(value, method)) == explained(documented), method


@pytest.mark.slow
@pytest.mark.parametrize("name", OBJECTS)
def test_its_example_works(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"evoplastic": evoplastic, "__name__": "example"}
    test = doctest.DocTestParser().get_doctest(OBJECTS[name].docstring.value, names, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert (failed, tried > 0) == (0, True)
