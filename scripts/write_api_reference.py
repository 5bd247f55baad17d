"""Write docs/api.md from the docstrings of the public names."""

import functools
import textwrap
from collections.abc import Iterator
from pathlib import Path

import griffe

import evoplastic

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "api.md"
INTRODUCTION = """\
# API reference

Every public name, each imported from `evoplastic`. The [Python guide](python-api.md) shows how they
fit together. `scripts/write_api_reference.py` writes this page from the docstrings, and the tests
run its examples, which begin with `import evoplastic` in an empty folder."""


wrapped = functools.partial(
    textwrap.fill, width=110, break_on_hyphens=False, break_long_words=False
)


def public_objects() -> dict[str, griffe.Object]:
    """What each public name stands for, as its source declares it."""
    package = griffe.load("evoplastic", search_paths=[ROOT], docstring_parser="google")
    homes = {name: getattr(evoplastic, name).__module__ for name in evoplastic.__all__}
    return {
        name: package[f"{homes[name].partition('.')[2]}.{name}"]
        for name in sorted(homes, key=str.lower)
    }


def own_members(kind: griffe.Class) -> dict[str, griffe.Object]:
    """A class's documented members, with those of bases that have no entry of their own."""
    members = {}
    for base in [kind, *kind.mro()]:
        if base is not kind and base.name in evoplastic.__all__:
            break
        members = {n: m for n, m in base.members.items() if m.docstring} | members
    return {name: member for name, member in members.items() if not name.startswith("_")}


def signature(name: str, function: griffe.Function) -> str:
    """How a function is called, without its types."""
    words = []
    for each in function.parameters:
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(each.kind.value, "")
        if each.kind.value == "keyword-only" and not any(word[0] == "*" for word in words):
            words.append("*")
        default = "" if stars or each.default is None else f"={each.default}"
        words += [] if each.name in ("self", "cls") else [f"{stars}{each.name}{default}"]
    return f"{name}({', '.join(words)})"


def paragraphs(docstring: griffe.Docstring) -> Iterator[str]:
    """A docstring as Markdown."""
    for section in docstring.parse(
        warnings=False, returns_multiple_items=False, returns_named_value=False
    ):
        if section.kind.value == "parameters":
            yield bullets({each.name: each.description for each in section.value})
        elif section.kind.value == "returns":
            yield f"**Returns:** {section.value[0].description}"
        elif section.kind.value == "admonition":
            yield f"```pycon\n{section.value.description}\n```"
        else:
            yield section.value


def bullets(texts: dict[str, str]) -> str:
    """Names with their meanings."""
    lines = (f"- `{name}`: {' '.join(text.split())}" for name, text in texts.items())
    return "\n".join(wrapped(line, subsequent_indent="  ") for line in lines)


def heading(name: str) -> str:
    """Anchors ignore letter case, which alone tells `run` from `Run`."""
    return f"class {name}" if name[0].isupper() else name


def anchor(name: str) -> str:
    """The link to a name's entry."""
    return "#" + heading(name).lower().replace(" ", "-")


def entry(name: str, found: griffe.Object) -> Iterator[str]:
    """One public name."""
    yield f"## {heading(name)}"
    if found.is_function:
        yield f"`{signature(name, found)}`"
    elif bases := [base.name for base in found.mro() if base.name in evoplastic.__all__]:
        yield f"A kind of [{bases[0]}]({anchor(bases[0])})."
    yield from paragraphs(found.docstring)
    members = own_members(found) if found.is_class else {}
    if attributes := {n: m.docstring.value for n, m in members.items() if m.is_attribute}:
        yield from ("Attributes:", bullets(attributes))
    for key, member in members.items():
        if member.is_function:
            yield f"### `{signature(f'{name}.{key}', member)}`"
            yield from paragraphs(member.docstring)


def reference() -> str:
    """The whole page."""
    objects = public_objects()
    index = ", ".join(f"[{name}]({anchor(name)})" for name in objects)
    entries = (part for name, found in objects.items() for part in entry(name, found))
    return "\n\n".join([INTRODUCTION, wrapped(index), *entries]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
