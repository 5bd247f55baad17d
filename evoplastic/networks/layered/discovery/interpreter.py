"""Synapses that run whatever rule their block's instructions spell out.

The rest of the step is that of any layered network. So one piece of machine code serves all of a
search's candidates, and each function is the very one that a compiled formula uses.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from evoplastic.networks.layered.compiler import arithmetic
from evoplastic.networks.layered.compiler.axes import TOTALS, sides_of_names
from evoplastic.networks.layered.compiler.memory import Axes, Storage, axes_of_shape
from evoplastic.networks.layered.compiler.reductions import reduce_into
from evoplastic.networks.layered.compiler.sources import weighted_sum
from evoplastic.networks.layered.compiler.step import WORD_ROWS
from evoplastic.networks.layered.compiler.synapses import Synapses
from evoplastic.networks.layered.compiler.terms import fill
from evoplastic.networks.layered.discovery.instructions import (
    COPY,
    FLUSH,
    WORDS,
    Kind,
    Machine,
    instruction_set,
)
from evoplastic.networks.layered.discovery.space import Space
from evoplastic.networks.layered.discovery.trees import NEGATION, POWERS
from evoplastic.networks.layered.formula import NOISES, REDUCTIONS
from evoplastic.networks.layered.layers import Meaning
from evoplastic.numerics.lanes import LANES, Floats, ints
from evoplastic.numerics.traced_control import interpret
from evoplastic.numerics.tracing import Index

FIRST_CODE_WORD = WORD_ROWS * LANES
"""From here on, a block's words give each projection's first instruction, and then those follow."""


_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    **arithmetic.OPERATORS,
    NEGATION: operator.neg,
    FLUSH: arithmetic.flush,
    **{name: functools.partial(arithmetic.power, exponent=n) for name, n in POWERS.items()},
    **arithmetic.FUNCTIONS,
}


class InterpretedSynapses(Synapses):
    """Takes the arguments of `Synapses`, after the space of the rules that it must run."""

    machine: Machine | None = None
    """What the assembler needs to know. It stays None if a lesion keeps these from learning."""

    def __init__(self, space: Space, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._space = space

    def _learn(self, previous: Mapping[str, Storage], start: Storage | None) -> None:
        self.machine = machine = self._build_machine(previous)
        words = self._context.words

        entry = FIRST_CODE_WORD + self._space.projections.index(self._projection)
        for code, position in interpret(words, words.load_index(entry), len(machine.codes), WORDS):
            operands = [words.load_index(position + offset) for offset in range(1, WORDS)]
            self._execute(list(machine.codes)[code - 1], *operands)

        if self._projection.settings.clip is not None:
            for place in self.weights.places():
                self.weights.store(place, self._clipped(self.weights.load(place)))
        if not self._projection.settings.normalise:
            weighted_sum(self.weights, self._signals, start, self._targets.total)

    def _build_machine(self, previous: Mapping[str, Storage]) -> Machine:
        """Emit what puts each name's value into memory, and make room for the rest."""
        projection = self._projection
        space = self._space
        real_axes = axes_of_shape(projection.shape)

        values = {"w": (_start(self.weights), real_axes.value)}
        for state in space.states:
            values[state] = (_start(self._allocate(Axes.BOTH)), Axes.NONE.value)

        for name, meaning in projection.rule_names.items():
            if name not in values:
                term = self._term_of(name, meaning, previous)
                storage = term.storage
                if storage is None or meaning is Meaning.INPUT:  # Inputs lie in another array.
                    storage = self._allocate(term.axes)
                    fill(storage, term)
                values[name] = (_start(storage), (storage.axes & real_axes).value)

        # At worst, each pending left operand takes three nodes and one register.
        register_count = space.max_size // 3 + 6
        return Machine(
            name=projection.name,
            codes=instruction_set(space.used_functions, projection.shape),
            real_axes=real_axes.value,
            values=values,
            sides={name: axes.value for name, axes in sides_of_names(projection).items()},
            registers=[_start(self._allocate(Axes.BOTH)) for _ in range(register_count)],
            numbers=[_start(self._allocate(Axes.NONE)) for _ in range(space.max_size + 1)],
        )

    def _execute(self, kind: Kind, result_position: Index, *positions: Index) -> None:
        """Emit what one kind of instruction does."""
        function = kind.function
        axes = [Axes(each) for each in kind.axes]

        if function in NOISES:
            self._draw(function, self._at(result_position, Axes.BOTH), positions[0])
            return

        if function in REDUCTIONS:
            given_axes, axis = axes
            result_axes = given_axes & ~axis if function in TOTALS else given_axes
            result = self._at(result_position, result_axes)
            reduce_into(result, function, self._at(positions[0], given_axes), axis)
            return

        result = self._at(result_position, functools.reduce(operator.or_, axes))
        if function == COPY:
            axes = axes[:1]
        operands = [self._at(*operand) for operand in zip(positions, axes, strict=False)]

        for place in result.places():
            values = [operand.load(place) for operand in operands]
            result.store(place, values[0] if function == COPY else _FUNCTIONS[function](*values))

    def _draw(self, function: str, result: Storage, site: Index) -> None:
        noise = self._context.noise
        draw = noise.uniform if function == "uniform" else noise.normal
        for place in result.places():
            result.store(place, draw(ints(site), self._grid.synapse_numbers(place)))

    def _at(self, position: Index, axes: Axes) -> Storage:
        """Return the values at a position that only the instruction knows."""
        row_stride = LANES * self._grid.sources if Axes.PRE in axes else LANES
        return replace(self.weights, axes=axes, start=position, row_stride=row_stride)


def _start(storage: Storage) -> int:
    assert isinstance(storage.start, int)
    return storage.start
