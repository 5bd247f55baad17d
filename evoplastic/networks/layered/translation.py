"""Turn a checked formula into functions of lanes, which numba compiles into the kernel.

None of the user's text reaches the generated code: names become slots, and numbers are rewritten.
"""

import ast
import functools
import hashlib
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from evoplastic.networks.layered import arithmetic
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.formula import ARITHMETIC, COMPARISONS, name_of, reads
from evoplastic.numerics.compiler import inline

WEIGHT = 0
"""A synapse's first slot."""
IS_REAL, BIAS = range(2)
"""A neuron's first slots. The lanes that fill up a layer's last row are not real."""


class Slots(NamedTuple):
    """The names of what a living network keeps."""

    synapse: list[str]
    neuron: list[str]

    @classmethod
    def of(cls, blueprint: Blueprint) -> "Slots":
        """A gene that a whole row of synapses shares is kept with their neuron."""
        slots = cls(["w", *blueprint.formula.state], ["is real", "its bias"])
        for name in blueprint.formula.names:
            sharing = blueprint.sharing.get(name.rpartition(".")[2])
            if name == "w_birth" or name.startswith("pre.") or sharing == "synapse":
                slots.synapse.append(name)
            elif sharing:
                slots.neuron.append(name)
        return slots


class Rule(NamedTuple):
    """A formula's compiled form."""

    shared: Callable[..., Any]
    """From a block and a row of neurons: what is the same for all their synapses."""
    new_weight: Callable[..., Any]
    """From the synapses, an index, `shared`, pre, post and m. It also updates the state."""


def translate(blueprint: Blueprint, lesioned_terms: Collection[str]) -> Rule:
    """Formulas that differ only in their names, or in their networks' sizes, give one `Rule`."""
    slots, formula = Slots.of(blueprint), blueprint.formula
    shared = {name: f"load(block.neurons, (row, {n}))" for n, name in enumerate(slots.neuron)}
    shared |= {name: f"load(block.sensed, {n})" for n, name in enumerate(blueprint.sensed)}
    for number, term in enumerate(lesioned_terms):
        shared[f"intact {term}"] = f"load(block.sensed, {len(blueprint.sensed) + number})"
    codes = {name: name for name in ("pre", "post", "m")}
    codes |= {name: f"shared[{n}]" for n, name in enumerate(shared)}
    codes |= {name: f"own{n}" for n, name in enumerate(slots.synapse + formula.assigned)}
    body = [f"{codes[name]} = load(synapses, (index, {n}))" for n, name in enumerate(slots.synapse)]
    body += [f"{codes[target]} = {_code(value, codes)}" for target, value, _ in formula.statements]
    for name in formula.state:
        body.append(f"store(synapses, (index, {slots.synapse.index(name)}), flush({codes[name]}))")
    body.append(f"return {codes['w']}" if _only_adds(blueprint) else f"return flush({codes['w']})")
    return _compiled(
        f"def shared(block, row):\n    return ({', '.join(shared.values())})\n"
        "def new_weight(synapses, index, shared, pre, post, m):\n    " + "\n    ".join(body)
    )


def _only_adds(blueprint: Blueprint) -> bool:
    """Whether w only gains terms that do not depend on it. Then it cannot decay to a denormal."""
    statements = blueprint.formula.statements
    additions = sum(
        s.target == "w" and isinstance(getattr(s.written, "op", None), ast.Add | ast.Sub)
        for s in statements
    )
    uses = sum(name_of(node) == "w" for s in statements for node in reads(s.value))
    return additions == uses == sum(statement.target == "w" for statement in statements)


def _code(node: ast.expr, codes: dict[str, str]) -> str:
    match node:
        case ast.Constant(value=int() | float() as number):
            code = f"floats({float(np.float32(number))!r})"
        case ast.UnaryOp(op=sign, operand=operand):
            code = f"({'-' * isinstance(sign, ast.USub)}{_code(operand, codes)})"
        case ast.BinOp(left=base, op=ast.Pow(), right=ast.Constant(value=int() | float() as power)):
            code = f"power({_code(base, codes)}, {int(power)})"
        case ast.BinOp(left=left, op=operator, right=right):
            code = f"({_code(left, codes)} {ARITHMETIC[type(operator)]} {_code(right, codes)})"
        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            test = f"{_code(left, codes)} {COMPARISONS[type(relation)]} {_code(right, codes)}"
            code = f"where({test}, 1.0, 0.0)"
        case ast.Call(func=ast.Name(id=name), args=arguments):
            function = arithmetic.FUNCTIONS[name].__name__
            code = f"{function}({', '.join(_code(each, codes) for each in arguments)})"
        case _:
            code = codes[name_of(node)]
    intact = codes.get(f"intact {name_of(node)}")
    return f"select({intact}, {code}, floats(0.0))" if intact else code


@functools.cache
def _compiled(source: str) -> Rule:
    # The kernel cache and the linker tell functions apart by their files and names.
    version = hashlib.sha256(source.encode()).hexdigest()[:16]
    namespace = dict(vars(arithmetic))
    exec(compile(source, f"<rule {version}>", "exec"), namespace)
    for name in Rule._fields:
        namespace[name].__qualname__ += f"_{version}"
    return Rule(*(inline(namespace[name]) for name in Rule._fields))
