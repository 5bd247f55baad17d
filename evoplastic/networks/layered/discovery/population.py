"""Candidates in the form that a lifetime loop takes. All lanes of a block have the same rule."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.layered.compiler import block
from evoplastic.networks.layered.compiler.block import Block, LayeredBatch
from evoplastic.networks.layered.compiler.program import Program
from evoplastic.networks.layered.compiler.synapses import Synapses
from evoplastic.networks.layered.discovery.assembler import assemble
from evoplastic.networks.layered.discovery.candidate import Codec
from evoplastic.networks.layered.discovery.instructions import STOP
from evoplastic.networks.layered.discovery.interpreter import FIRST_CODE_WORD, InterpretedSynapses
from evoplastic.networks.layered.discovery.space import Space
from evoplastic.networks.network import LaneKernel
from evoplastic.numerics.aligned import int_rows, padded
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, store

# A race evaluates the best of a generation again, and the next generation its elite.
_CACHED_RULES = 4096


class CandidateBatch(NamedTuple):
    """Genomes, one for each lifetime, with the instructions of their rules."""

    networks: LayeredBatch
    rule_of_row: Array  # [genome]
    words: Array  # The rules' instructions, one rule after another.
    word_ends: Array  # [rule]
    numbers: Array  # The rules' constants, in the same way.
    number_positions: Array  # Where in a block's memory each belongs.
    number_ends: Array  # [rule]
    order: Array
    width: int


class _Code(NamedTuple):
    """One rule, for all projections."""

    words: list[int]
    numbers: list[float]
    number_positions: list[int]


class Interpreter(Program):
    """The step that runs any rule of a space. Get one from `interpreter_of`."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._codec = Codec(space)
        self._interpreted: list[InterpretedSynapses] = []
        self._code_of = functools.lru_cache(_CACHED_RULES)(self._assemble)
        super().__init__(space.blueprint, wide=False, make_synapses=self._make_synapses)

    def __reduce__(self) -> tuple[Callable[..., "Interpreter"], tuple[Any, ...]]:
        return interpreter_of, (self._space,)

    def candidates(self, genomes: Array, seeds: Array) -> CandidateBatch:
        """Return genomes, with one seed for each, in the form that `new_block` takes."""
        networks = self.batch(genomes[:, : self._codec.gene_count], seeds)
        rules = np.ascontiguousarray(genomes[:, self._codec.gene_count :], np.float32)

        # A genome's lifetimes come one after another, so only changes need be looked for.
        rule_of_row, first_rows = _number_runs(rules)
        codes = [self._code_of(rules[row].tobytes()) for row in first_rows]

        return CandidateBatch(
            networks=networks,
            rule_of_row=rule_of_row,
            words=np.array([word for code in codes for word in code.words], np.int32),
            word_ends=np.cumsum([0, *(len(code.words) for code in codes)]),
            numbers=np.array([number for code in codes for number in code.numbers], np.float32),
            number_positions=np.array([at for code in codes for at in code.number_positions], int),
            number_ends=np.cumsum([0, *(len(code.numbers) for code in codes)]),
            order=networks.order,
            width=_widest_block(first_rows),
        )

    def _make_synapses(self, context: Any, projection: Any, *arguments: Any) -> Synapses:
        if projection not in self._space.projections:
            return Synapses(context, projection, *arguments)

        synapses = InterpretedSynapses(self._space, context, projection, *arguments)
        self._interpreted.append(synapses)
        return synapses

    def _assemble(self, codes_and_numbers: bytes) -> _Code:
        slots = self._codec.read_slots(np.frombuffer(codes_and_numbers, np.float32))
        rule = self._space.rule(slots)

        code = _Code([0] * len(self._interpreted), [], [])
        for index, synapses in enumerate(self._interpreted):
            code.words[index] = FIRST_CODE_WORD + len(code.words)
            if synapses.machine is None:
                code.words.append(STOP)
                continue

            words, numbers = assemble(rule, synapses.machine)
            code.words.extend(words)
            code.numbers.extend(numbers)
            code.number_positions.extend(numbers.values())
        return code


@functools.lru_cache(maxsize=8)
def interpreter_of(space: Space) -> Interpreter:
    """Return a space's interpreter, from a cache if it was made recently."""
    return Interpreter(space)


def _widest_block(first_rows: Array) -> int:
    """Return the most lanes that blocks can have, if a new rule must begin a new block."""
    common = math.gcd(
        *first_rows.tolist()
    )  # 0 if there is only one rule, and any number divides 0.
    return max(width for width in range(1, LANES + 1) if common % width == 0)


@kernel
def _number_runs(rules: Array) -> tuple[Array, Array]:
    """Number the runs of equal rows. Return each row's run, and each run's first row."""
    run_of_row = np.zeros(len(rules), np.int64)
    first_rows = np.zeros(len(rules), np.int64)

    for row in range(1, len(rules)):
        differences = 0
        for column in range(rules.shape[1]):
            differences += rules[row, column] != rules[row - 1, column]

        run_of_row[row] = run_of_row[row - 1]
        if differences:
            run_of_row[row] += 1
            first_rows[run_of_row[row]] = row

    return run_of_row, first_rows[: run_of_row[-1] + 1]


@kernel
def new_block(batch: CandidateBatch, members: Array) -> Block:
    """Return the networks of up to `batch.width` genomes at birth, with their rule's code."""
    newborn = block.new_block(batch.networks, members)
    rule = batch.rule_of_row[members[0]]

    for index in range(batch.number_ends[rule], batch.number_ends[rule + 1]):
        store(newborn.memory, batch.number_positions[index] // LANES, batch.numbers[index])

    code = batch.words[batch.word_ends[rule] : batch.word_ends[rule + 1]]
    words = int_rows(padded(FIRST_CODE_WORD + len(code)) // LANES)
    all_words = words.reshape(-1)

    for index, word in enumerate(newborn.words.reshape(-1)):
        all_words[index] = word
    for index, word in enumerate(code):
        all_words[FIRST_CODE_WORD + index] = word

    return Block(newborn.memory, newborn.outputs, words, newborn.steps, newborn.step_address)


LANE_KERNEL = LaneKernel(new_block, block.update, block.diverged)
