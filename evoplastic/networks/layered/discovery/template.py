"""A rule with holes, each written as `?`."""

import re
from collections.abc import Iterator, Sequence

from evoplastic.common.errors import UserError
from evoplastic.networks.layered.architecture import Architecture, SynapseSettings
from evoplastic.networks.layered.discovery.trees import Line, Rule, Tree, rule_of
from evoplastic.networks.layered.parser import parse

HOLE = "\N{LATIN LETTER GLOTTAL STOP}"
"""The name that stands for a `?` once it is parsed. It looks like one in an error message."""

_COMMENT = re.compile(r"#.*")


def rules_with_holes(
    settings: Architecture | SynapseSettings, where: str = "controller"
) -> Iterator[tuple[str, str]]:
    """Yield the dotted key and the text of each rule that has a `?` outside its comments."""
    if settings.rule and "?" in _COMMENT.sub("", settings.rule):
        yield f"{where}.rule", settings.rule

    for key, value in settings:
        if isinstance(value, SynapseSettings):
            yield from rules_with_holes(value, f"{where}.{key}")


def read_template(text: str, where: str) -> Rule | None:
    """Return a template's statements, or None if the whole rule is one `?`."""
    if _COMMENT.sub("", text).strip() == "?":
        return None

    formula = parse(text.replace("?", HOLE), where)
    if HOLE not in formula.names or any(HOLE in name for name in formula.assigned):
        raise UserError(f"{where}: a ? stands for an expression, as in `w += reward * ?`.")
    return rule_of(formula)


def filled(template: Rule, fillings: Sequence[Tree]) -> Rule:
    """Return a template with one tree in each hole, in the order in which they are written."""
    remaining = iter(fillings)

    def fill(tree: Tree) -> Tree:
        if type(tree) is tuple:
            return (tree[0], *map(fill, tree[1:]))
        return next(remaining) if tree == HOLE else tree

    return tuple(Line(target, sign, fill(value)) for target, sign, value in template)


def fillings_in(rule: Rule, template: Rule) -> list[Tree] | None:
    """Return what a rule has in a template's holes, or None if it has another form."""
    fillings = []

    def fits(tree: Tree, pattern: Tree) -> bool:
        if pattern == HOLE:
            fillings.append(tree)
            return True
        if isinstance(tree, tuple) and isinstance(pattern, tuple):
            return tree[0] == pattern[0] and all(map(fits, tree[1:], pattern[1:]))
        return tree == pattern

    if [line[:2] for line in rule] != [line[:2] for line in template]:
        return None
    if not all(fits(line.value, model.value) for line, model in zip(rule, template, strict=True)):
        return None
    return fillings
