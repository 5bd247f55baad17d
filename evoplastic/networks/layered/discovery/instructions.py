"""The instructions in which a candidate's rule is interpreted.

An instruction applies one function to whole arrays: to a value of each synapse, neuron or source,
in 16 lifetimes. So the cost of finding out what to do is shared among many numbers.

It is `WORDS` whole numbers: its code, and then positions in a block's memory, of its result and of
its operands. Each combination of a function and its operands' axes has a code of its own.
"""

import itertools
from typing import NamedTuple

from evoplastic.networks.layered.compiler.memory import Axes, axes_of_shape
from evoplastic.networks.layered.discovery.trees import ARITY
from evoplastic.networks.layered.formula import NOISES, REDUCTIONS

WORDS = 5
STOP = 0

COPY = "copy"
FLUSH = "flush"

# The assembler runs for every candidate, so it holds axes as plain numbers, which are quicker.
NONE = Axes.NONE.value
POST = Axes.POST.value
PRE = Axes.PRE.value
BOTH = Axes.BOTH.value


class Kind(NamedTuple):
    """What one code does."""

    function: str
    axes: tuple[int, ...]
    """Those of each operand. A copy's second are its result's, and a reduction's are its axis."""


class Machine(NamedTuple):
    """Where one projection's interpreter keeps its values, as positions in a block's memory."""

    name: str
    codes: dict[Kind, int]
    real_axes: int
    """The axes along which the projection has more than one entry. No value has any others."""
    values: dict[str, tuple[int, int]]
    """By name: its position, and its axes. Those of a state depend on the rule."""
    sides: dict[str, int]
    """By name: what decides the axis of a reduction, as in `compiler/axes.py`."""
    registers: list[int]
    """Room for results on the way, each for a value of every synapse."""
    numbers: list[int]
    """Room for the rule's constants."""


def instruction_set(functions: list[str], shape: tuple[int, int]) -> dict[Kind, int]:
    """Return a code for each instruction that rules of some functions may need."""
    real_axes = axes_of_shape(shape).value
    all_axes = sorted({axes & real_axes for axes in (NONE, POST, PRE, BOTH)})
    pairs = list(itertools.product(all_axes, all_axes))

    kinds = [Kind(COPY, (given, wanted)) for given, wanted in pairs if given | wanted == wanted]
    kinds += [Kind(FLUSH, (axes,)) for axes in all_axes]

    for function in functions:
        if function in NOISES:
            kinds.append(Kind(function, ()))
        elif function in REDUCTIONS:
            for axis in (POST, PRE):
                widened = sorted({axes | (axis & real_axes) for axes in all_axes})
                kinds += [Kind(function, (axes, axis)) for axes in widened]
        elif ARITY[function] == 2:
            kinds += [Kind(function, pair) for pair in pairs]
        else:
            # Three operands are first copied to the same axes, as all combinations would be many.
            kinds += [Kind(function, (axes,) * ARITY[function]) for axes in all_axes]

    return {kind: code for code, kind in enumerate(kinds, start=STOP + 1)}
