"""Turn a formula's statements into terms.

What cannot wait for the formula's own loops is emitted on the way: reductions, which need a whole
layer first, and costly terms that those loops would compute again and again.
"""

import ast
import functools
import operator
from collections.abc import Callable, Mapping

from evoplastic.networks.layered.compiler import arithmetic
from evoplastic.networks.layered.compiler.context import Context
from evoplastic.networks.layered.compiler.memory import Axes, Grid, Place
from evoplastic.networks.layered.compiler.noise import noise_site
from evoplastic.networks.layered.compiler.reductions import reduce
from evoplastic.networks.layered.compiler.terms import Term, fill
from evoplastic.networks.layered.formula import (
    ARITHMETIC,
    COMPARISONS,
    NOISES,
    REDUCTIONS,
    Formula,
    operands,
    text_of,
)
from evoplastic.numerics.lanes import Floats, floats, where

_COSTLY_FUNCTIONS = ("sqrt", "exp", "log", "tanh", "sigmoid")

# In a block that is larger than this, terms of genes are no longer kept, but computed each time.
_MAX_MEMORY_FOR_KEEPING = 2**24


class Translator:
    """Translates one formula for one grid.

    Args:
        context: The step that is being traced.
        grid: The synapses of a rule, or for a neuron's formula the neurons with one source.
        label: Tells this formula's noise from that of the network's other formulas.
        reductions: The axis of each reduction that does not run over the neurons.
    """

    def __init__(
        self,
        context: Context,
        grid: Grid,
        label: str,
        reductions: Mapping[ast.expr, Axes] | None = None,
    ) -> None:
        self._context = context
        self._grid = grid
        self._label = label
        self._reduction_axes = reductions or {}

        self._noises: list[ast.Call] = []
        self._terms: dict[tuple[object, ...], Term] = {}
        self._kept: dict[Term, Term] = {}

    def run(self, formula: Formula, names: Mapping[str, Term]) -> dict[str, Term]:
        """Return the terms of all names after the last statement, given those before the first."""
        self._noises = [call for call in formula.calls if text_of(call.func) in NOISES]

        values = dict(names)
        for statement in formula.statements:
            values[statement.target] = self._translate(statement.value, values)
        return values

    def _translate(self, node: ast.expr, names: Mapping[str, Term]) -> Term:
        """Return the term for an expression, which gives zero while it is lesioned."""
        term = self._translate_intact(node, names)

        lesioned_terms = self._context.lesions.terms
        cut_from = lesioned_terms.get(text_of(node)) if lesioned_terms else None
        if cut_from is None:
            return term

        is_intact = Term(lambda _: self._context.is_before(cut_from))
        return self._apply(lambda mask, value: where(mask, value, 0.0), [is_intact, term])

    def _translate_intact(self, node: ast.expr, names: Mapping[str, Term]) -> Term:
        if isinstance(node, ast.Name | ast.Attribute):
            return names[text_of(node)]

        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            exponent = int(ast.literal_eval(node.right))
            base = self._translate(node.left, names)
            return self._apply(functools.partial(arithmetic.power, exponent=exponent), [base])

        arguments = tuple(self._translate(operand, names) for operand in operands(node))
        if node in self._noises:
            return self._noise(node)

        # The same text on the same operands is one term, and is reduced or kept only once.
        key = (text_of(node), arguments, self._reduction_axes.get(node))
        if key not in self._terms:
            self._terms[key] = self._operation(node, list(arguments))
        return self._terms[key]

    def _operation(self, node: ast.expr, arguments: list[Term]) -> Term:
        match node:
            case ast.Constant(value=int() | float() as number):
                return Term(lambda _: floats(float(number)), is_constant=True)

            case ast.UnaryOp(op=ast.UAdd()):
                return arguments[0]

            case ast.UnaryOp():
                return self._apply(operator.neg, arguments)

            case ast.BinOp(op=kind):
                sign = ARITHMETIC[type(kind)]
                return self._apply(arithmetic.OPERATORS[sign], arguments, sign == "/")

            case ast.Compare(ops=[relation]):
                return self._apply(arithmetic.OPERATORS[COMPARISONS[type(relation)]], arguments)

            case ast.Call(func=ast.Name(id=name)) if name in REDUCTIONS:
                return self._reduction(
                    name, arguments[0], self._reduction_axes.get(node, Axes.POST)
                )

        assert isinstance(node, ast.Call)  # The whitelist leaves nothing else.
        name = text_of(node.func)
        return self._apply(arithmetic.FUNCTIONS[name], arguments, name in _COSTLY_FUNCTIONS)

    def _apply(
        self, function: Callable[..., Floats], arguments: list[Term], is_costly: bool = False
    ) -> Term:
        axes = functools.reduce(operator.or_, [argument.axes for argument in arguments])
        is_constant = all(argument.is_constant for argument in arguments)

        if not is_constant:
            arguments = [self._keep_if_repeated(argument, axes) for argument in arguments]

        return Term(
            lambda _, *values: function(*values),
            axes,
            tuple(arguments),
            is_constant,
            is_costly or any(argument.is_costly for argument in arguments),
        )

    def _keep_if_repeated(self, term: Term, axes_of_use: Axes) -> Term:
        """Put a costly term into memory if it is the same in every step, or in every row."""
        memory = self._context.memory
        is_same_in_rows = term.axes is Axes.PRE and axes_of_use is Axes.BOTH and self._grid.rows > 1

        is_repeated = term.is_constant or is_same_in_rows
        if not (term.is_costly and is_repeated) or memory.size > _MAX_MEMORY_FOR_KEEPING:
            return term

        if term not in self._kept:
            storage = memory.allocate(self._grid, term.axes)
            if term.is_constant:
                self._context.at_birth.append((storage, term))
            else:
                fill(storage, term)
            self._kept[term] = Term.stored_in(storage, term.is_constant)
        return self._kept[term]

    def _reduction(self, function: str, argument: Term, axis: Axes) -> Term:
        values = self._context.memory.allocate(self._grid, argument.axes | axis)
        fill(values, argument)
        return Term.stored_in(reduce(function, values, axis))

    def _noise(self, call: ast.expr) -> Term:
        assert isinstance(call, ast.Call)
        grid = self._grid
        noise = self._context.noise

        draw = noise.uniform if text_of(call.func) == "uniform" else noise.normal
        site = noise_site(f"{self._label} {self._noises.index(call)}")

        def emit(place: Place) -> Floats:
            return draw(site, grid.synapse_numbers(place))

        return Term(emit, Axes.BOTH if grid.sources > 1 else Axes.POST)


class NeuronTranslator(Translator):
    """Gives each division and each costly function a loop over the neurons of its own.

    A neuron's formula is one long chain, in which each instruction waits for the one before. The
    processor can overlap many rounds of a short loop, but only few of a long one.
    """

    def _apply(
        self, function: Callable[..., Floats], arguments: list[Term], is_costly: bool = False
    ) -> Term:
        term = super()._apply(function, arguments, is_costly)
        if not is_costly or term.is_constant or term.axes is Axes.NONE:
            return term

        storage = self._context.memory.allocate(self._grid, term.axes)
        fill(storage, term)
        return Term.stored_in(storage)
