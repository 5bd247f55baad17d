"""Rewrite a network's formulas: with genes for their constants, or with one term switched off.

Everything here works on a `[controller]` table as plain data, and leaves presets as they are.
"""

import copy
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.discovery.trees import (
    Path,
    Tree,
    replaced,
    rule_of,
    rule_text,
    subtrees,
    tree_text,
)
from evoplastic.networks.layered.parser import parse

_SUMS = ("+", "-")


class Term(NamedTuple):
    """One additive term of a rule."""

    text: str
    context: str
    """The sum or the statement of which it is a part."""
    key: str
    """The setting that holds the rule, such as `rule` or `layer1.rule`."""
    rule_without: str
    """The rule in which this one occurrence counts as zero."""


def constants_as_genes(
    controller: dict[str, Any], blueprint: Blueprint
) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the table with a gene in place of each constant, and those genes' values."""
    controller = copy.deepcopy(controller)

    taken = {*blueprint.inputs, *blueprint.gene_names, *controller.get("genes", {})}
    for formula in blueprint.formulas:
        taken.update(formula.assigned)
    numbered = (f"c{number}" for number in itertools.count(1))
    free_names = (name for name in numbered if name not in taken)

    constants = {}
    for _, table, key in _written_formulas(controller):
        lines = []
        for line in rule_of(parse(table[key])):
            value = line.value
            for path, node in subtrees(line.value):
                if isinstance(node, float):
                    name = next(free_names)
                    constants[name] = float(str(np.float32(node)))  # 0.3, and not 0.30000001.
                    value = replaced(value, path, name)
            lines.append(line._replace(value=value))
        table[key] = rule_text(tuple(lines))

    # A constant is the same everywhere, however the other genes are shared.
    genes = controller.setdefault("genes", {})
    for name, start in constants.items():
        genes[name] = {"start": start, "sharing": "network"}
    return controller, constants


def additive_terms(controller: dict[str, Any]) -> list[Term]:
    """Return what each statement of a rule adds, and the terms of every sum within it."""
    terms = []
    for setting, table, key in _written_formulas(controller):
        if key != "rule":
            continue

        rule = rule_of(parse(table[key]))
        for row, line in enumerate(rule):
            for path, term, whole in _terms_in(line.value, is_added=line.sign != "="):
                if term == 0:
                    continue

                # A lesion by name would hit each occurrence, and deleting the term could leave a
                # gene unused or change which noise the other terms draw.
                masked = replaced(line.value, path, ("where", 0.0, term, 0.0))
                without = (*rule[:row], line._replace(value=masked), *rule[row + 1 :])

                context = tree_text(whole)
                if whole is line.value:
                    context = f"{line.target} {line.sign} …"
                terms.append(Term(tree_text(term), context, setting, rule_text(without)))
    return terms


def _terms_in(
    tree: Tree, is_added: bool, path: Path = (), whole: Tree | None = None
) -> Iterator[tuple[Path, Tree, Tree]]:
    """Yield each term's path, the term, and the whole sum to which it belongs."""
    if whole is None:
        whole = tree

    is_sum = isinstance(tree, tuple) and tree[0] in _SUMS
    if is_added and not is_sum:
        yield path, tree, whole

    if isinstance(tree, tuple):
        for position in range(1, len(tree)):
            yield from _terms_in(
                tree[position], is_sum, (*path, position), whole if is_sum else None
            )


def _written_formulas(
    table: dict[str, Any], prefix: str = ""
) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each formula's dotted key, the table that holds it, and its key in that table."""
    for key, value in table.items():
        if key in ("rule", "neuron") and "=" in value:  # A preset's name has no statement.
            yield f"{prefix}{key}", table, key
        elif key != "genes" and isinstance(value, dict):
            yield from _written_formulas(value, f"{prefix}{key}.")
