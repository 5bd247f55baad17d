"""Turn a checked formula into Python source over SIMD lanes, which numba compiles into the kernel.

None of the user's text reaches the generated code: names become numbered slots, and numbers are
written anew. For `trace = decay * trace + pre * post; w += m * trace`, the source is:

    def load_shared(block, row):
        return (
            load(block.neurons, (row, 0)),
            load(block.neurons, (row, 1)),
            load(block.neurons, (row, 2)),
        )
    def new_weight(synapses, index, shared, pre, post, m):
        own0 = load(synapses, (index, 0))
        own1 = load(synapses, (index, 1))
        own1 = ((shared[2] * own1) + (pre * post))
        own0 = (own0 + (m * own1))
        store(synapses, (index, 1), flush(own1))
        return own0
"""

import ast
import functools
import hashlib
from collections.abc import Callable, Collection
from typing import NamedTuple, Self

import numpy as np

from evoplastic.networks.layered import arithmetic
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.formula import (
    ARITHMETIC,
    COMPARISONS,
    Formula,
    gene_name,
    name_nodes,
    text_of,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import Floats

# The slot that every synapse has.
WEIGHT = 0

# The slots that every neuron has. The lanes that pad a wide layer's last row are not real neurons.
IS_REAL = 0
BIAS = 1
FIRST_GENE = 2


class Slots(NamedTuple):
    """The names of the numbers that each synapse and each neuron keeps, in their order."""

    synapse: list[str]
    neuron: list[str]

    @classmethod
    def of(cls, blueprint: Blueprint) -> Self:
        """Return the slots that a blueprint's rule needs."""
        synapse = ["w", *blueprint.formula.state]
        neuron = ["is real", "its bias"]  # With a space, so that no gene has the same name.

        for name in blueprint.formula.names:
            sharing = blueprint.sharing.get(gene_name(name))
            if name == "w_birth" or name.startswith("pre.") or sharing == "synapse":
                synapse.append(name)
            elif sharing is not None:
                # Any other gene is the same for all of a neuron's synapses.
                neuron.append(name)

        return cls(synapse, neuron)


class Rule(NamedTuple):
    """A formula's compiled form."""

    load_shared: Callable[..., tuple[Floats, ...]]
    """From a block and a row of neurons, the values that are the same for all their synapses."""
    new_weight: Callable[..., Floats]
    """From the synapses, the index of one, those shared values, pre, post and m, its new weight.

    It also stores the synapse's new state.
    """


def translate(blueprint: Blueprint, lesioned_terms: Collection[str]) -> Rule:
    """Return a blueprint's rule in compiled form.

    Formulas that differ only in their names, or in the sizes of their networks, give one `Rule`.
    """
    slots = Slots.of(blueprint)
    shared_loads = _shared_loads(slots, blueprint.rule_inputs, lesioned_terms)

    # For each name in the formula, the variable that holds it in the generated code.
    variables = {"pre": "pre", "post": "post", "m": "m"}
    for index, name in enumerate(shared_loads):
        variables[name] = f"shared[{index}]"
    own_names = dict.fromkeys(slots.synapse + blueprint.formula.assigned)  # State is in both.
    for index, name in enumerate(own_names):
        variables[name] = f"own{index}"

    lines = ["def load_shared(block, row):", "    return ("]
    lines += [f"        {code}," for code in shared_loads.values()]
    lines += ["    )", "def new_weight(synapses, index, shared, pre, post, m):"]
    lines += [f"    {code}" for code in _new_weight_body(blueprint.formula, slots, variables)]
    return _compile("\n".join(lines))


def _shared_loads(
    slots: Slots, rule_inputs: list[str], lesioned_terms: Collection[str]
) -> dict[str, str]:
    """Return, by name, the code that loads each value that a neuron's synapses share."""
    loads = {}
    for slot, name in enumerate(slots.neuron):
        loads[name] = f"load(block.neurons, (row, {slot}))"

    switches = [_switch_name(term) for term in lesioned_terms]
    for row, name in enumerate([*rule_inputs, *switches]):
        loads[name] = f"load(block.rule_values, {row})"
    return loads


def _new_weight_body(formula: Formula, slots: Slots, variables: dict[str, str]) -> list[str]:
    """Return the lines that load one synapse, run the statements on it, and store its state."""
    lines = []
    for slot, name in enumerate(slots.synapse):
        lines.append(f"{variables[name]} = load(synapses, (index, {slot}))")

    for statement in formula.statements:
        lines.append(f"{variables[statement.target]} = {_code(statement.value, variables)}")

    # State often decays, and must be flushed to zero before it becomes a slow denormal number.
    for name in formula.state:
        slot = slots.synapse.index(name)
        lines.append(f"store(synapses, (index, {slot}), flush({variables[name]}))")

    if _can_decay(formula):
        lines.append(f"return flush({variables['w']})")
    else:
        lines.append(f"return {variables['w']}")
    return lines


def _can_decay(formula: Formula) -> bool:
    """Whether w might decay to a denormal. It cannot if it only gains terms that do not read it."""
    additions = 0
    reads = 0
    for statement in formula.statements:
        names = [text_of(node) for node in name_nodes(statement.value)]
        reads += names.count("w")

        if statement.target == "w":
            written = statement.written
            adds = isinstance(written, ast.AugAssign) and isinstance(written.op, ast.Add | ast.Sub)
            if not adds:
                return True
            additions += 1

    # Each `w += ...` reads w once by itself.
    return reads > additions


def _switch_name(term: str) -> str:
    """Return the name of the value that is 1 until a term's lesion begins, and then 0."""
    return f"intact {term}"


def _code(node: ast.expr, variables: dict[str, str]) -> str:
    """Return the code for an expression, which gives zero while that term is lesioned."""
    code = _intact_code(node, variables)

    switch = variables.get(_switch_name(text_of(node)))
    if switch is None:
        return code
    return f"select({switch}, {code}, floats(0.0))"


def _intact_code(node: ast.expr, variables: dict[str, str]) -> str:
    """Return the code for an expression. Full parentheses keep the formula's order of rounding."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return f"floats({float(np.float32(number))!r})"

        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return f"(-{_code(operand, variables)})"

        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _code(operand, variables)

        case ast.BinOp(left=base, op=ast.Pow(), right=ast.Constant(value=int() | float() as power)):
            return f"power({_code(base, variables)}, {int(power)})"

        case ast.BinOp(left=left, op=operator, right=right):
            symbol = ARITHMETIC[type(operator)]
            return f"({_code(left, variables)} {symbol} {_code(right, variables)})"

        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            symbol = COMPARISONS[type(relation)]
            mask = f"{_code(left, variables)} {symbol} {_code(right, variables)}"
            return f"where({mask}, 1.0, 0.0)"

        case ast.Call(func=ast.Name(id=name), args=arguments):
            function = arithmetic.FUNCTIONS[name].__name__
            argument_code = ", ".join(_code(argument, variables) for argument in arguments)
            return f"{function}({argument_code})"

    return variables[text_of(node)]  # The whitelist leaves only a name.


@functools.cache
def _compile(source: str) -> Rule:
    """Define the two generated functions, and make them known to numba."""
    # The kernel cache and the linker tell functions apart by their files and their names. So both
    # get a hash of the source.
    version = hashlib.sha256(source.encode()).hexdigest()[:16]
    namespace = dict(vars(arithmetic))
    exec(compile(source, f"<rule {version}>", "exec"), namespace)

    functions = []
    for name in Rule._fields:
        function = namespace[name]
        function.__qualname__ += f"_{version}"
        functions.append(inline(function))
    return Rule(*functions)
