"""A layered network as text: its rule as equations, and statistics of its other genes."""

import ast
import copy
import textwrap

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.common.text import cell_text, table_text
from evoplastic.networks.encoding import summarise, unit_names
from evoplastic.networks.layered.blueprint import Blueprint, Layer
from evoplastic.networks.layered.lesions import lesions_of

_MAX_MODULATION_TERMS = 6


def explain(blueprint: Blueprint, groups: dict[str, Array]) -> str:
    """Describe a genome, given as its groups of genes, in a few lines whatever its size."""
    lines = [
        _describe_layers(blueprint),
        f"Weights at birth: {blueprint.settings.birth}",
        *_describe_rules(blueprint, groups),
        *_describe_other_genes(groups),
    ]
    return "\n".join(lines)


def equations(blueprint: Blueprint, groups: dict[str, Array]) -> dict[str, list[str]]:
    """Return each layer's rule, with numbers in place of the genes that have one value there."""
    frozen_from = lesions_of(blueprint).frozen_from

    rules = {}
    for layer, first_frozen_step in zip(blueprint.layers, frozen_from, strict=True):
        if first_frozen_step == 0:
            rules[layer.name] = ["switched off"]
        else:
            statements = _fill_in_genes(blueprint, groups, layer)
            rules[layer.name] = statements + _modulation_equation(blueprint, groups, layer)
    return rules


def common_rule(rules: dict[str, list[str]]) -> list[str] | None:
    """Return the rule that every layer has in `equations`, or None if they differ."""
    first, *others = rules.values()
    if all(rule == first for rule in others):
        return first
    return None


def _describe_layers(blueprint: Blueprint) -> str:
    settings = blueprint.settings
    sizes = [len(settings.inputs or blueprint.inputs), *settings.hidden, len(blueprint.outputs)]

    shape = "-".join(str(size) for size in sizes)
    if settings.recurrent:
        shape += ", recurrent"

    return (
        f"Layers: {shape}, with {settings.output} outputs. "
        f"Synapses: {blueprint.synapses:,}. Genes: {blueprint.size:,}."
    )


def _describe_rules(blueprint: Blueprint, groups: dict[str, Array]) -> list[str]:
    if not blueprint.formula.statements:
        return ["Rule: none, so the weights are fixed"]

    rules = equations(blueprint, groups)
    shared_rule = common_rule(rules)
    if shared_rule is not None:
        by_heading = {"Rule:": shared_rule}
    else:
        by_heading = {f"Rule of {name}:": rule for name, rule in rules.items()}

    lines = []
    for heading, rule in by_heading.items():
        lines.append(heading)
        lines += [f"  {statement}" for statement in rule]
    return lines


def _describe_other_genes(groups: dict[str, Array]) -> list[str]:
    """Return a table of statistics for all but the rule's single numbers, which the rule shows."""
    summaries = {}
    for path, genes in groups.items():
        is_in_equation = genes.ndim == 0 and "rule." in path
        if not is_in_equation:
            summaries[path] = summarise(genes)
    if not summaries:
        return []

    first_summary, *_ = summaries.values()
    header = ["genes", *first_summary]
    rows = [[path, *summary.values()] for path, summary in summaries.items()]
    return ["Spread:", textwrap.indent(table_text(header, rows), "  ")]


def _fill_in_genes(blueprint: Blueprint, groups: dict[str, Array], layer: Layer) -> list[str]:
    values = {}
    for name in blueprint.genes:
        genes = groups[blueprint.gene_path(name, layer)]
        if genes.ndim == 0:
            values[name] = float(genes)

    filler = _GeneFiller(values)
    lines = []
    for statement in blueprint.formula.statements:
        # A transformer changes the tree in place, and the blueprint's tree is shared.
        filled = filler.visit(copy.deepcopy(statement.written))
        lines.append(_merge_signs(ast.unparse(filled)))
    return lines


class _GeneFiller(ast.NodeTransformer):
    """Replaces the names of genes by their values."""

    def __init__(self, values: dict[str, float]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self._values:
            return node
        value = self._values[node.id]

        # A name is printed as it is, while a constant would be printed with all its digits.
        magnitude = ast.Name(f"{abs(value):.3g}")
        if value < 0:
            return ast.UnaryOp(ast.USub(), magnitude)
        return magnitude

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return node  # `pre.eta` has a value for each neuron.


def _modulation_equation(blueprint: Blueprint, groups: dict[str, Array], layer: Layer) -> list[str]:
    """Return the equation of m with its largest terms, if the whole layer has one m."""
    weights = groups.get(blueprint.modulation_path(layer))
    if weights is None or weights.ndim > 1:
        return []

    names = unit_names(blueprint.inputs, blueprint.neuron_names())
    largest_first = np.argsort(-abs(weights), kind="stable")
    nonzero = [index for index in largest_first if weights[index]]

    terms = []
    for index in nonzero[:_MAX_MODULATION_TERMS]:
        if index < len(names):
            terms.append(f"{weights[index]:.3g} * {cell_text(names[index])}")
        else:
            terms.append(f"{weights[index]:.3g}")  # The bias.
    if len(nonzero) > _MAX_MODULATION_TERMS:
        terms.append(f"{len(nonzero) - _MAX_MODULATION_TERMS} smaller terms")

    total = " + ".join(terms) or "0"
    return [_merge_signs(f"m = tanh({total})")]


def _merge_signs(text: str) -> str:
    """Write `a + -b` as `a - b`, and `a - -b` as `a + b`."""
    return text.replace(" + -", " - ").replace(" - -", " + ")
