"""Turn a rule into instructions that give the very bits of its compiled formula.

`compiler/synapses.py` and `compiler/axes.py` define what a formula means. This does the same
operations in the same order, and flushes the same values.
"""

from collections.abc import Mapping
from typing import NamedTuple

from evoplastic.networks.layered.compiler.axes import TOTALS
from evoplastic.networks.layered.compiler.noise import noise_site
from evoplastic.networks.layered.discovery.instructions import (
    BOTH,
    COPY,
    FLUSH,
    NONE,
    POST,
    PRE,
    STOP,
    WORDS,
    Kind,
    Machine,
)
from evoplastic.networks.layered.discovery.trees import Rule, Tree, names_in
from evoplastic.networks.layered.formula import NOISES, REDUCTIONS

_NEEDS_NOTES = {*NOISES, *REDUCTIONS}


class Assembly(NamedTuple):
    """A rule, ready for one projection's interpreter."""

    words: list[int]
    numbers: dict[float, int]
    """Its constants, each with the position at which it must be put at birth."""


def assemble(rule: Rule, machine: Machine) -> Assembly:
    """Return the instructions of a rule."""
    assignments = [
        (target, value if sign == "=" else (sign[0], target, value)) for target, sign, value in rule
    ]
    if any(kind in machine.codes for kind in _KINDS_THAT_NEED_NOTES):
        assignments = _with_notes(assignments, machine)

    assembler = _Assembler(machine, _axes_of_targets(assignments, machine))
    for target, tree in assignments:
        assembler.assign(target, tree)

    for name in sorted(_carried_over(assignments) - {"w"}):
        assembler.flush(name)
    if _can_decay(rule):
        assembler.flush("w")

    return Assembly([*assembler.words, STOP], assembler.numbers)


_KINDS_THAT_NEED_NOTES = [
    *(Kind(function, ()) for function in NOISES),
    *(Kind(function, (axes, POST)) for function in REDUCTIONS for axes in (NONE, POST)),
]


def _with_notes(assignments: list[tuple[str, Tree]], machine: Machine) -> list[tuple[str, Tree]]:
    """Give each reduction its axis, and each noise its number, as a last entry of its tuple."""
    noises = 0

    def noted(tree: Tree, sides: Mapping[str, int]) -> tuple[Tree, int]:
        nonlocal noises
        if type(tree) is not tuple:
            return tree, sides.get(tree, NONE) if type(tree) is str else NONE

        function = tree[0]
        if function in NOISES:
            noises += 1
            return (function, noises - 1), BOTH

        operands = []
        axes = NONE
        for operand in tree[1:]:
            noted_operand, operand_axes = noted(operand, sides)
            operands.append(noted_operand)
            axes |= operand_axes

        if function not in REDUCTIONS:
            return (function, *operands), axes
        axis = PRE if axes == PRE else POST
        return (function, *operands, axis), _reduced(function, axes, axis)

    state = dict.fromkeys(_carried_over(assignments) - {"w"}, NONE)
    while True:
        noises = 0
        sides = machine.sides | state
        result = []
        for target, tree in assignments:
            noted_tree, axes = noted(tree, sides)
            sides[target] = BOTH if target == "w" else axes
            result.append((target, noted_tree))

        widened = {name: axes | sides[name] for name, axes in state.items()}
        if widened == state:
            return result
        state = widened


def _reduced(function: str, axes: int, axis: int) -> int:
    return axes & ~axis if function in TOTALS else axes | axis


def _carried_over(assignments: list[tuple[str, Tree]]) -> set[str]:
    """Return the targets that are read before they are set."""
    carried: set[str] = set()
    unset = {target for target, _ in assignments}
    for target, tree in assignments:
        carried |= names_in(tree) & unset
        unset.discard(target)
    return carried


def _can_decay(rule: Rule) -> bool:
    """Whether `w` is flushed, which it is unless it only gains terms that do not read it."""
    return any(
        "w" in names_in(value) or (target, sign) == ("w", "=") for target, sign, value in rule
    )


def _axes_of_targets(assignments: list[tuple[str, Tree]], machine: Machine) -> dict[str, int]:
    """Return the axes of all names, with those that each target needs for any of its values."""
    axes_by_name = {name: axes for name, (_, axes) in machine.values.items()}

    def axes_of(tree: Tree) -> int:
        if type(tree) is not tuple:
            return axes_by_name[tree] if type(tree) is str else NONE
        if tree[0] in NOISES:
            return BOTH
        if tree[0] in REDUCTIONS:
            return _reduced(tree[0], axes_of(tree[1]), tree[2])

        axes = NONE
        for operand in tree[1:]:
            axes |= axes_of(operand)
        return axes

    has_grown = True
    while has_grown:
        has_grown = False
        for target, tree in assignments:
            if axes_by_name[target] != machine.real_axes:
                axes = axes_by_name[target] | (axes_of(tree) & machine.real_axes)
                has_grown |= axes != axes_by_name[target]
                axes_by_name[target] = axes
    return axes_by_name


class _Assembler:
    """Writes instructions. A *value* is a position in memory, together with its axes."""

    def __init__(self, machine: Machine, axes_by_name: dict[str, int]) -> None:
        self._machine = machine
        self._axes_by_name = axes_by_name
        self._free = list(machine.registers)
        self._taken: set[int] = set()

        self.words: list[int] = []
        self.numbers: dict[float, int] = {}

    def assign(self, target: str, tree: Tree) -> None:
        position = self._machine.values[target][0]
        wanted_axes = self._axes_by_name[target]
        source, axes = self._value(tree)

        # The last instruction can write straight into the target, if it works entry by entry.
        is_direct = type(tree) is tuple and tree[0] not in REDUCTIONS and axes == wanted_axes
        if is_direct:
            self.words[1 - WORDS] = position
        else:
            self._write((COPY, (axes, wanted_axes)), position, source)
        self._release(source)

    def flush(self, name: str) -> None:
        position = self._machine.values[name][0]
        self._write((FLUSH, (self._axes_by_name[name],)), position, position)

    def _value(self, tree: Tree) -> tuple[int, int]:
        machine = self._machine
        if type(tree) is str:
            return machine.values[tree][0], self._axes_by_name[tree]
        if type(tree) is not tuple:
            assert isinstance(tree, float)
            return self.numbers.setdefault(tree, machine.numbers[len(self.numbers)]), NONE

        function = tree[0]
        if function in _NEEDS_NOTES:
            return self._noted_value(tree)

        if len(tree) == 3:
            left, left_axes = self._value(tree[1])
            right, right_axes = self._value(tree[2])
            kind = (function, (left_axes, right_axes))
            return self._apply(kind, left, right), left_axes | right_axes

        operands = [self._value(operand) for operand in tree[1:]]
        axes = NONE
        for _, operand_axes in operands:
            axes |= operand_axes

        positions = [self._widened(*operand, axes) for operand in operands]
        return self._apply((function, (axes,) * len(operands)), *positions), axes

    def _noted_value(self, tree: tuple[str, ...]) -> tuple[int, int]:
        machine = self._machine
        function, *operands, note = tree
        assert isinstance(note, int)

        if function in NOISES:
            result = self._take()
            self._write((function, ()), result, noise_site(f"{machine.name} rule {note}"))
            return result, machine.real_axes

        position, axes = self._value(operands[0])
        wide_axes = axes | (note & machine.real_axes)
        result = self._apply(
            (function, (wide_axes, note)), self._widened(position, axes, wide_axes)
        )
        return result, _reduced(function, wide_axes, note) & machine.real_axes

    def _widened(self, position: int, axes: int, wanted_axes: int) -> int:
        if axes == wanted_axes:
            return position
        return self._apply((COPY, (axes, wanted_axes)), position)

    def _apply(self, kind: tuple[str, tuple[int, ...]], *operands: int) -> int:
        # Taken before the operands are released, since a result with more axes would overrun them.
        result = self._take()
        self._write(kind, result, *operands)
        for operand in operands:
            self._release(operand)
        return result

    def _write(self, kind: tuple[str, tuple[int, ...]], result: int, *operands: int) -> None:
        code = self._machine.codes[kind]  # type: ignore[index]  # A plain tuple is quicker to make.
        self.words += (code, result, *operands, 0, 0, 0)[:WORDS]

    def _take(self) -> int:
        register = self._free.pop()
        self._taken.add(register)
        return register

    def _release(self, position: int) -> None:
        if position in self._taken:
            self._taken.remove(position)
            self._free.append(position)
