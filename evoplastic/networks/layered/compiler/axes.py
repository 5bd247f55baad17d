"""Work out, from a rule's text, along which axes its values vary."""

import ast
from collections.abc import Mapping

from evoplastic.networks.layered.compiler.memory import Axes
from evoplastic.networks.layered.formula import NOISES, REDUCTIONS, Formula, operands, text_of
from evoplastic.networks.layered.layers import Meaning, Projection

TOTALS = ("layer_sum", "layer_mean", "layer_max")
"""The reductions that give one number for a whole layer."""

_SIDES_OF_BUILT_INS = {
    "pre": Axes.PRE,
    "post": Axes.POST,
    "w": Axes.BOTH,
    "w_birth": Axes.BOTH,
}
_SIDES_OF_OWNERS = {"pre": Axes.PRE, "post": Axes.POST}


def reduction_axes(projection: Projection) -> dict[ast.expr, Axes]:
    """Return for each reduction in a rule whether it runs over the sources or over the neurons.

    It runs over the sources if its argument has values of theirs, and none of the neurons or the
    synapses. Plain genes and `m` count for neither side, so that `sharing` changes no meaning.
    """
    return _Analysis(projection.rule, sides_of_names(projection), given_reductions={}).reductions


def sides_of_names(projection: Projection) -> dict[str, Axes]:
    """Return whose value each name of a rule is: the sources', the neurons' or the synapses'."""
    sides = {}
    for name, meaning in projection.rule_names.items():
        owner, dot, _ = name.partition(".")
        if meaning is Meaning.BUILT_IN:
            sides[name] = _SIDES_OF_BUILT_INS.get(name, Axes.NONE)
        elif dot:
            sides[name] = _SIDES_OF_OWNERS.get(owner, Axes.NONE)
    return sides


def state_axes(
    rule: Formula, names: Mapping[str, Axes], reductions: Mapping[ast.expr, Axes]
) -> dict[str, Axes]:
    """Return the axes that each state of a rule needs, given those of the other names."""
    return _Analysis(rule, names, reductions).state


class _Analysis:
    """Runs a rule on axes in place of numbers, step after step, until no state gains another."""

    def __init__(
        self, rule: Formula, names: Mapping[str, Axes], given_reductions: Mapping[ast.expr, Axes]
    ) -> None:
        self.state = dict.fromkeys(rule.state, Axes.NONE)
        self.reductions: dict[ast.expr, Axes] = {}
        self._given_reductions = given_reductions

        while True:
            values = {**names, **self.state}
            for target, value, _ in rule.statements:
                axes = self._axes(value, values)
                values[target] = Axes.BOTH if target == "w" else axes

            widened = {name: axes | values[name] for name, axes in self.state.items()}
            if widened == self.state:
                break
            self.state = widened

    def _axes(self, node: ast.expr, values: Mapping[str, Axes]) -> Axes:
        if isinstance(node, ast.Name | ast.Attribute):
            return values.get(text_of(node), Axes.NONE)

        axes = Axes.NONE
        for operand in operands(node):
            axes |= self._axes(operand, values)

        function = text_of(node.func) if isinstance(node, ast.Call) else None
        if function in NOISES:
            return Axes.BOTH
        if function not in REDUCTIONS:
            return axes

        axis = self._given_reductions.get(node, Axes.PRE if axes is Axes.PRE else Axes.POST)
        self.reductions[node] = axis
        if function in TOTALS:
            return axes & ~axis
        return axes | axis
