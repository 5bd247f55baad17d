"""Memory, variables, loops and branches for a traced function. `tracing.py` has an example."""

import contextlib
from collections.abc import Iterator, Sequence

from llvmlite import ir

from evoplastic.numerics.lane_type import (
    FIRST_LANE,
    INT_LANES,
    INT_VECTOR,
    LANES,
    VECTOR_OF_DTYPE,
    LaneType,
    broadcast,
)
from evoplastic.numerics.lanes import Floats, Ints, Mask
from evoplastic.numerics.numba_internals import counted_loop
from evoplastic.numerics.tracing import (
    BUILDER,
    INT64,
    Index,
    Traced,
    TracedLanes,
    Whole,
    as_int64,
)

_ALIGNMENT_BYTES = 4  # That of a single number, so that any array will do.


class Pointer:
    """An array of float32 or int32 numbers. A position counts numbers from its start."""

    def __init__(self, address: ir.Value, lane_type: LaneType) -> None:
        self._address = address
        self._lane_type = lane_type

    def load(self, position: Whole) -> Floats | Ints:
        """Return the `LANES` numbers from a position on."""
        row = BUILDER.get().load(self._row(position), align=_ALIGNMENT_BYTES)
        return TracedLanes(row, self._lane_type)

    def store(self, position: Whole, value: Floats | Ints) -> None:
        """Set the `LANES` numbers from a position on."""
        BUILDER.get().store(value.value, self._row(position), align=_ALIGNMENT_BYTES)

    def load_one(self, position: Whole) -> Floats | Ints:
        """Return one number in every lane."""
        builder = BUILDER.get()
        number = builder.load(self._number(position))
        return TracedLanes(broadcast(builder, number), self._lane_type)

    def store_one(self, position: Whole, value: Floats | Ints) -> None:
        """Set one number to the first lane of a value."""
        builder = BUILDER.get()
        builder.store(builder.extract_element(value.value, FIRST_LANE), self._number(position))

    def load_index(self, position: Whole) -> Index:
        """Return one whole number of an int32 array."""
        builder = BUILDER.get()
        return Index(builder.sext(builder.load(self._number(position)), INT64))

    def _number(self, position: Whole) -> ir.Value:
        return BUILDER.get().gep(self._address, [as_int64(position)], inbounds=True)

    def _row(self, position: Whole) -> ir.Value:
        vector_type = VECTOR_OF_DTYPE[self._lane_type.dtype]
        return BUILDER.get().bitcast(self._number(position), vector_type.as_pointer())


class Variable:
    """A lane value that a loop or a branch changes. The compiler keeps it in a register."""

    def __init__(self, first_value: Floats | Ints) -> None:
        builder = BUILDER.get()
        self._lane_type = first_value.numba_type

        # Only memory that is reserved at the start of a function can become a register.
        with builder.goto_entry_block():
            self._address = builder.alloca(first_value.value.type)
        self.value = first_value

    @property
    def value(self) -> Floats | Ints:
        """What it holds at this point of the machine code."""
        return TracedLanes(BUILDER.get().load(self._address), self._lane_type)

    @value.setter
    def value(self, value: Floats | Ints) -> None:
        BUILDER.get().store(value.value, self._address)


def loop(stop: Whole, start: Whole = 0) -> Iterator[Whole]:
    """Emit a loop over `range(start, stop)`. The body of Python's `for` is traced just once."""
    if isinstance(start, int) and isinstance(stop, int) and stop - start <= 1:
        yield from range(start, stop)
        return

    with counted_loop(BUILDER.get(), as_int64(start), as_int64(stop), INT64(1)) as (index, _):
        yield Index(index)


@contextlib.contextmanager
def when(condition: Traced) -> Iterator[None]:
    """Emit code that runs only if a Boolean is true."""
    with BUILDER.get().if_then(condition.value):
        yield


def either(condition: Traced) -> Iterator[bool]:
    """Emit a branch on a Boolean. The body of Python's `for` is traced for True, and for False."""
    with BUILDER.get().if_else(condition.value) as (if_true, if_false):
        with if_true:
            yield True
        with if_false:
            yield False


def interpret(words: Pointer, start: Index, codes: int, length: int) -> Iterator[tuple[int, Index]]:
    """Emit a loop over instructions of `length` words, which ends at the code 0.

    The body of Python's `for` is traced for each code from 1 to `codes`. It is given that code, and
    the position of the instruction, whose first word it is.
    """
    builder = BUILDER.get()
    before = builder.block
    dispatch = builder.append_basic_block()
    end = builder.append_basic_block()
    builder.branch(dispatch)

    builder.position_at_end(dispatch)
    position = builder.phi(INT64)
    position.add_incoming(start.value, before)
    next_position = Index(position) + length
    switch = builder.switch(words.load_index(Index(position)).value, end)

    for code in range(1, codes + 1):
        case = builder.append_basic_block()
        switch.add_case(INT64(code), case)
        builder.position_at_end(case)

        yield code, Index(position)

        position.add_incoming(next_position.value, builder.block)
        builder.branch(dispatch)

    builder.position_at_end(end)


def look_up(numbers: Sequence[int], index: Whole) -> Whole:
    """Return `numbers[index]`."""
    if isinstance(index, int):
        return numbers[index]

    first = numbers[0]
    if list(numbers) == list(range(first, first + len(numbers))):
        return index + first

    builder = BUILDER.get()
    table_type = ir.ArrayType(INT64, len(numbers))
    table = ir.GlobalVariable(builder.module, table_type, builder.module.get_unique_name("table"))
    table.initializer = table_type(list(numbers))
    table.global_constant = True
    table.linkage = "private"
    return Index(builder.load(builder.gep(table, [INT64(0), index.value])))


def as_mask(condition: Traced) -> Mask:
    """Return a mask that holds in all lanes or in none, as a Boolean says."""
    builder = BUILDER.get()
    bits = builder.sext(condition.value, INT_VECTOR.element)
    return TracedLanes(broadcast(builder, bits), INT_LANES)


def lane_numbers() -> Ints:
    """Return 0 in the first lane, 1 in the second, and so on."""
    return TracedLanes(INT_VECTOR(list(range(LANES))), INT_LANES)
