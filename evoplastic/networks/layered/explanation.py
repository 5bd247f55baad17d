"""An evolved layered network in words: its rule as an equation, and the spread of other genes."""

import ast
import copy
import itertools
import textwrap

from evoplastic.common.tables import Array
from evoplastic.common.text import cell_text, table_text
from evoplastic.networks.encoding import spread_of, unit_names
from evoplastic.networks.layered.blueprint import Blueprint, Layer
from evoplastic.networks.layered.lesions import lesions_of

_MAX_TERMS = 6


def equations(blueprint: Blueprint, groups: dict[str, Array]) -> dict[str, list[str]]:
    """For each layer, the rule's statements with the genes that have one value filled in."""
    found = {layer.name: ["switched off"] for layer in blueprint.layers}
    for layer in itertools.compress(blueprint.layers, lesions_of(blueprint).frozen):
        genes = {name: groups[blueprint.path_of(name, layer)] for name in blueprint.genes}
        filler = _Filler({name: float(value) for name, value in genes.items() if not value.ndim})
        statements = (filler.visit(copy.deepcopy(s.written)) for s in blueprint.formula.statements)
        found[layer.name] = [_tidy(ast.unparse(statement)) for statement in statements]
        found[layer.name] += _modulation(blueprint, groups, layer)
    return found


def explain(blueprint: Blueprint, groups: dict[str, Array]) -> str:
    """A few lines, however large the network is."""
    settings, rules = blueprint.settings, equations(blueprint, groups)
    sizes = [len(settings.inputs or blueprint.inputs), *settings.hidden, len(blueprint.outputs)]
    lines = [
        f"Layers: {'-'.join(map(str, sizes))}{', recurrent' * settings.recurrent}, with "
        f"{settings.output} outputs. Synapses: {blueprint.synapses:,}. Genes: {blueprint.size:,}.",
        f"Weights at birth: {settings.birth}",
    ]
    if not blueprint.formula.statements:
        lines.append("Rule: none, so the weights are fixed")
    elif len({tuple(rule) for rule in rules.values()}) == 1:
        lines += ["Rule:", *(f"  {line}" for line in rules["layer1"])]
    else:
        for name, rule in rules.items():
            lines += [f"Rule of {name}:", *(f"  {line}" for line in rule)]
    rest = {path: genes for path, genes in groups.items() if genes.ndim or "rule." not in path}
    if rest:
        rows = [[path, *spread_of(genes).values()] for path, genes in rest.items()]
        header = ["genes", *spread_of(next(iter(rest.values())))]
        lines += ["Spread:", textwrap.indent(table_text(header, rows), "  ")]
    return "\n".join(lines)


class _Filler(ast.NodeTransformer):
    def __init__(self, values: dict[str, float]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if (value := self._values.get(node.id)) is None:
            return node
        size = ast.Name(f"{abs(value):.3g}")
        return ast.UnaryOp(ast.USub(), size) if value < 0 else size

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return node


def _tidy(text: str) -> str:
    return text.replace(" + -", " - ").replace(" - -", " + ")


def _modulation(blueprint: Blueprint, groups: dict[str, Array], layer: Layer) -> list[str]:
    """The equation of an m that the whole layer shares, with its largest terms."""
    weights = groups.get("modulation", groups.get(f"{layer.name}.modulation"))
    if weights is None or weights.ndim > 1:
        return []
    names = [
        *(f" * {cell_text(n)}" for n in unit_names(blueprint.inputs, blueprint.neuron_names())),
        "",
    ]
    largest = [unit for unit in (-abs(weights)).argsort(kind="stable") if weights[unit]]
    terms = [f"{weights[unit]:.3g}{names[unit]}" for unit in largest[:_MAX_TERMS]]
    if len(largest) > _MAX_TERMS:
        terms.append(f"{len(largest) - _MAX_TERMS} smaller terms")
    return [_tidy(f"m = tanh({' + '.join(terms) or 0})")]
