"""Write an experiment as a commented file to start from."""

import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import tomli_w

from evoplastic.experiment.condition import Condition, Sections
from evoplastic.settings.schema import Settings, allowed

_WIDTH = 98
_EXAMPLE_STUDY = """\
# A study compares conditions. Name them, give a grid of values, or both:
#
# [conditions.small]
# search.population = 50
#
# [grid]
# "search.crossover_probability" = [0.0, 0.1]"""


def template(base: Condition, study: Mapping[str, Any]) -> str:
    """Every setting of `base` with its meaning and range, then the `conditions` and `grid`."""
    task, sections = base.task, base.sections
    top = ("name", "description", "seed", "runs", "start_from")
    shape = task.genome_shape(task.settings, task.controller)
    skipped = {"task": (), "controller": ["name"], "genome": ["name", *shape]}
    blocks = [
        "\n".join(_lines(sections, skip=Sections.model_fields.keys() - top)),
        *(
            section(key, part, f"name = {toml_value(base.names[key])}", skip=skipped[key])
            for key, part in base.parts().items()
        ),
    ]
    if sections.view:
        blocks.append(tomli_w.dumps({"view": sections.view}).strip())
    if base.search is not None:
        blocks += [
            section("search", base.search),
            section("test", sections.test),
            section("log", sections.log),
        ]
    blocks.append(tomli_w.dumps(study).strip() if study else _EXAMPLE_STUDY)
    return "\n\n".join(blocks) + "\n"


def section(name: str, settings: Settings, *first: str, skip: Collection[str] = ()) -> str:
    """One table, with each setting's meaning and range."""
    return "\n".join([f"[{name}]", *first, *_lines(settings, skip)])


def _lines(settings: Settings, skip: Collection[str]) -> Iterator[str]:
    values = settings.model_dump(mode="json", exclude_none=True)
    for name, field in type(settings).model_fields.items():
        if name in skip or field.exclude:
            continue
        limits = allowed(field)
        informative = any(word in limits for word in (" from ", " at ", "above", "below", ", "))
        comment = field.description or ""
        if informative and "length" not in limits:
            comment += f" ({limits[0].upper()}{limits[1:]}.)"
        yield from (f"# {line}" for line in textwrap.wrap(comment, _WIDTH))
        yield f"{name} = {toml_value(values[name])}" if name in values else f"# {name} ="


def toml_value(value: Any) -> str:
    """TOML for a value, with tables inline so that later keys stay in their section."""
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        items = list(map(toml_value, value))
        short = f"[{', '.join(items)}]"
        return short if len(short) < 80 else "[\n" + "".join(f"  {i},\n" for i in items) + "]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
