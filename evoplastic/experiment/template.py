"""Write an experiment as a commented TOML file to start from."""

import textwrap
from collections.abc import Collection, Mapping
from typing import Any

import tomli_w
from pydantic.fields import FieldInfo

from evoplastic.common.spelling import capitalised
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.sections import Sections
from evoplastic.settings.fields import describe_allowed
from evoplastic.settings.schema import Settings

# With its "# ", a line of comment has at most 100 characters.
_COMMENT_WIDTH = 98
# A list that would be this long gets a line for each item.
_LONG_LIST_LENGTH = 80

# The settings that come before the first table.
_TOP_LEVEL_KEYS = ("name", "description", "seed", "runs", "start_from")
# These show that what a setting allows is a range or a list of choices, and not just a type.
_SIGNS_OF_LIMITS = (" from ", " at ", "above", "below", ", ")

_EXAMPLE_STUDY = """\
# A study compares conditions. Name them, give a grid of values, or both:
#
# [conditions.small]
# search.population = 50
#
# [grid]
# "search.crossover_probability" = [0.0, 0.1]"""


def template(base: Condition, study: Mapping[str, Any]) -> str:
    """The text of an experiment file, in which each setting comes with its meaning and range.

    Args:
        base: The settings to write.
        study: The `conditions` and `grid` tables. If it is empty, a comment shows an example.
    """
    sections = base.sections
    other_keys = Sections.model_fields.keys() - _TOP_LEVEL_KEYS
    paragraphs = ["\n".join(_setting_lines(sections, skip=other_keys))]

    # Each part's name is written first, and the task dictates the shape of the genome.
    genome_shape = base.task.genome_shape(base.task.settings, base.task.controller)
    skipped_keys = {"task": [], "controller": ["name"], "genome": ["name", *genome_shape]}
    for key, settings in base.parts().items():
        name_line = f"name = {toml_value(base.names[key])}"
        paragraphs.append(section(key, settings, name_line, skip=skipped_keys[key]))

    if sections.view:
        paragraphs.append(tomli_w.dumps({"view": sections.view}).strip())

    if base.search is not None:
        paragraphs.append(section("search", base.search))
        paragraphs.append(section("test", sections.test))
        paragraphs.append(section("log", sections.log))

    if sections.halving is not None:
        paragraphs.append(section("halving", sections.halving))

    if study:
        paragraphs.append(tomli_w.dumps(study).strip())
    else:
        paragraphs.append(_EXAMPLE_STUDY)

    return "\n\n".join(paragraphs) + "\n"


def section(name: str, settings: Settings, *first_lines: str, skip: Collection[str] = ()) -> str:
    """The text of one TOML table, in which each setting comes with its meaning and range.

    Args:
        name: The table's name.
        settings: Its settings.
        *first_lines: Lines to put before the settings.
        skip: The settings to leave out.
    """
    lines = [f"[{name}]", *first_lines, *_setting_lines(settings, skip)]
    return "\n".join(lines)


def toml_value(value: object) -> str:
    """A value as TOML. A table is written inline, so that later keys stay in their own section."""
    if isinstance(value, dict):
        return _inline_table(value)
    if isinstance(value, list):
        return _array(value)

    # tomli_w writes only whole documents, so the value is cut out of one.
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _setting_lines(settings: Settings, skip: Collection[str]) -> list[str]:
    """Each setting's comment and its assignment. One that has no value is commented out."""
    values = settings.model_dump(mode="json", exclude_none=True)

    lines = []
    for name, field in type(settings).model_fields.items():
        if name in skip or field.exclude:
            continue

        for comment_line in textwrap.wrap(_comment(field), _COMMENT_WIDTH):
            lines.append(f"# {comment_line}")

        if name in values:
            lines.append(f"{name} = {toml_value(values[name])}")
        else:
            lines.append(f"# {name} =")

    # Numbered tables, such as a network's `layer1`, are no fields.
    for name in settings.model_extra or ():
        lines.append(f"{name} = {toml_value(values[name])}")

    return lines


def _comment(field: FieldInfo) -> str:
    """A setting's description, followed by its range or its choices if it has any."""
    description = field.description or ""

    limits = describe_allowed(field)
    has_limits = any(sign in limits for sign in _SIGNS_OF_LIMITS)
    # A limit on the length of a text or a list is left out, because it rarely matters.
    if has_limits and "length" not in limits:
        return f"{description} ({capitalised(limits)}.)"
    return description


def _inline_table(table: Mapping[str, object]) -> str:
    if not table:
        return "{}"

    pairs = [f"{_toml_key(key)} = {toml_value(value)}" for key, value in table.items()]
    return "{ " + ", ".join(pairs) + " }"


def _array(values: list[object]) -> str:
    items = [toml_value(value) for value in values]

    one_line = "[" + ", ".join(items) + "]"
    if len(one_line) < _LONG_LIST_LENGTH:
        return one_line

    item_lines = [f"  {item}," for item in items]
    return "\n".join(["[", *item_lines, "]"])


def _toml_key(key: str) -> str:
    """A key as TOML, in quotes if it needs them."""
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
