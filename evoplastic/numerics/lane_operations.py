"""The LLVM instructions behind the operators and functions of `lanes.py`.

No instruction carries a fast-math flag. So LLVM may neither reorder them nor fuse a multiplication
with an addition, and every processor rounds each result in the same way.
"""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import TypeAlias

from llvmlite import ir
from numba import types

from evoplastic.numerics.lane_type import (
    BITS_LANES,
    FLOAT_LANES,
    FLOAT_VECTOR,
    INT_LANES,
    INT_VECTOR,
    LANES,
    VECTOR_OF_DTYPE,
    Call,
    LaneType,
    Operation,
    common_lane_type,
    has_plain_float,
)
from evoplastic.numerics.numba_internals import array_fields, counted_loop

UnaryInstruction: TypeAlias = Callable[[ir.IRBuilder, ir.Value], ir.Value]
BinaryInstruction: TypeAlias = Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]

_OPERAND = (LaneType, types.Number)
_INDEX = (types.Integer, types.BaseTuple)

# Loads and stores assume only the alignment of a single number, so that any array will do.
_ALIGNMENT_BYTES = 4


# Operations on two operands.


def _binary(
    on_floats: BinaryInstruction | None,
    on_ints: BinaryInstruction | None,
    gives_mask: bool = False,
) -> Operation:
    """Return an operation that has an instruction for each lane type. None refuses that type."""
    instructions = {FLOAT_LANES: on_floats, INT_LANES: on_ints, BITS_LANES: on_ints}

    def result_type(first: types.Type, second: types.Type) -> LaneType | None:
        lane_type = common_lane_type(first, second)
        if lane_type is None or instructions[lane_type] is None:
            return None
        return INT_LANES if gives_mask else lane_type

    def emit(call: Call) -> ir.Value:
        # Typing has accepted this call, so both of these exist.
        lane_type = common_lane_type(*call.signature.args)
        assert lane_type is not None
        instruction = instructions[lane_type]
        assert instruction is not None

        first = call.as_lanes(0, lane_type.dtype)
        second = call.as_lanes(1, lane_type.dtype)
        return instruction(call.builder, first, second)

    accepts = [
        (LaneType, LaneType),
        (LaneType, types.Number),
        (types.Number, LaneType),
    ]
    return Operation(accepts, result_type, emit)


def _compare(relation: str, builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    """Emit a comparison, which gives one bit for each lane."""
    if first.type == INT_VECTOR:
        return builder.icmp_signed(relation, first, second)
    if first.type != FLOAT_VECTOR:
        return builder.icmp_unsigned(relation, first, second)

    # As in Python, a NaN is unequal to everything, and fails every other comparison.
    if relation == "!=":
        return builder.fcmp_unordered(relation, first, second)
    return builder.fcmp_ordered(relation, first, second)


def _comparison(relation: str) -> Operation:
    def instruction(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
        holds = _compare(relation, builder, first, second)
        return builder.sext(holds, INT_VECTOR)  # This copies the one bit to all 32.

    return _binary(instruction, instruction, gives_mask=True)


def _extreme(relation: str) -> Operation:
    """Return the operation `first if first RELATION second else second`."""

    def instruction(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
        first_wins = _compare(relation, builder, first, second)
        return builder.select(first_wins, first, second)

    return _binary(instruction, instruction)


MINIMUM = _extreme("<")
MAXIMUM = _extreme(">")


# Operations on one operand.


def _unary(takes: LaneType, gives: types.Type, instruction: UnaryInstruction) -> Operation:
    def result_type(operand: LaneType) -> types.Type | None:
        return gives if operand == takes else None

    def emit(call: Call) -> ir.Value:
        return instruction(call.builder, call.arguments[0])

    return Operation([(LaneType,)], result_type, emit)


def _invert(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    all_bits_set = INT_VECTOR([-1] * LANES)
    return builder.xor(value, all_bits_set)


def _sqrt(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    name = f"llvm.sqrt.v{LANES}f32"

    # An LLVM module may declare each function only once.
    function = builder.module.globals.get(name)
    if function is None:
        function_type = ir.FunctionType(FLOAT_VECTOR, [FLOAT_VECTOR])
        function = ir.Function(builder.module, function_type, name)

    return builder.call(function, [value])


SQRT = _unary(FLOAT_LANES, FLOAT_LANES, _sqrt)


# Conversions.


def _conversion(wanted: LaneType, convert: Callable[..., ir.Value]) -> Operation:
    """Return an operation that converts the other lane type, or broadcasts a plain number."""

    def emit(call: Call) -> ir.Value:
        if isinstance(call.signature.args[0], LaneType):
            return convert(call.builder, call.arguments[0], VECTOR_OF_DTYPE[wanted.dtype])
        return call.as_lanes(0, wanted.dtype)

    def result_type(operand: types.Type) -> LaneType | None:
        return None if operand == BITS_LANES else wanted

    return Operation([(LaneType,), (types.Number,)], result_type, emit)


def _other_lane_type(lane_type: LaneType) -> LaneType | None:
    return {FLOAT_LANES: INT_LANES, INT_LANES: FLOAT_LANES}.get(lane_type)


def _reinterpret(call: Call) -> ir.Value:
    vector_type = VECTOR_OF_DTYPE[call.signature.return_type.dtype]
    return call.builder.bitcast(call.arguments[0], vector_type)


TO_FLOATS = _conversion(FLOAT_LANES, ir.IRBuilder.sitofp)
TO_INTS = _conversion(INT_LANES, ir.IRBuilder.fptosi)
REINTERPRET = Operation([(LaneType,)], _other_lane_type, _reinterpret)


# Masks.


def _mask_bits(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    """Emit one bit for each lane of a mask, which is the lane's sign bit."""
    zeros = ir.Constant(mask.type, None)
    return builder.icmp_signed("<", mask, zeros)


def _any_lane(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    packed_bits = builder.bitcast(_mask_bits(builder, mask), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", packed_bits, packed_bits.type(0))


def _where_type(mask: LaneType, if_set: types.Type, otherwise: types.Type) -> LaneType | None:
    if isinstance(if_set, LaneType) or isinstance(otherwise, LaneType):
        return common_lane_type(if_set, otherwise)

    if has_plain_float([if_set, otherwise]):
        return FLOAT_LANES
    return INT_LANES


def _where(call: Call) -> ir.Value:
    dtype = call.signature.return_type.dtype

    is_set = _mask_bits(call.builder, call.arguments[0])
    if_set = call.as_lanes(1, dtype)
    otherwise = call.as_lanes(2, dtype)
    return call.builder.select(is_set, if_set, otherwise)


ANY_LANE = _unary(INT_LANES, types.boolean, _any_lane)
WHERE = Operation(list(itertools.product([LaneType], _OPERAND, _OPERAND)), _where_type, _where)


# Loads and stores. The first argument is always the array, and the second the index.


def _row_type(array: types.Array, index: types.Type) -> LaneType | None:
    """Return the type of `array[index]`, or None if that is no contiguous row of lane numbers."""
    if array.dtype not in VECTOR_OF_DTYPE or array.layout != "C":
        return None

    indexed_axes = len(index) if isinstance(index, types.BaseTuple) else 1
    if array.ndim != indexed_axes + 1:
        return None
    return LaneType(array.dtype)


def _store_type(array: types.Array, index: types.Type, value: types.Type) -> types.Type | None:
    if common_lane_type(_row_type(array, index), value) is None:
        return None
    return types.none


def _indices(call: Call) -> list[ir.Value]:
    """Return the index along each axis, as an integer of the size of a pointer."""
    index = call.arguments[1]
    index_type = call.signature.args[1]
    to_intp = functools.partial(call.context.cast, call.builder, toty=types.intp)

    if not isinstance(index_type, types.BaseTuple):
        return [to_intp(index, index_type)]

    indices = []
    for axis, item_type in enumerate(index_type):
        item = call.builder.extract_value(index, axis)
        indices.append(to_intp(item, item_type))
    return indices


def _row_pointer(call: Call) -> ir.Value:
    """Emit the address of `array[index]`, as a pointer to a vector."""
    builder = call.builder
    array_type = call.signature.args[0]
    array = array_fields(call.context, builder, array_type, call.arguments[0])

    # In C order, the row at [i, j, k] has the number (i × shape[1] + j) × shape[2] + k.
    row = call.context.get_constant(types.intp, 0)
    for axis, index in enumerate(_indices(call)):
        axis_length = builder.extract_value(array.shape, axis)
        row = builder.add(builder.mul(row, axis_length), index)

    vector_type = VECTOR_OF_DTYPE[array_type.dtype]
    first_row = builder.bitcast(array.data, vector_type.as_pointer())
    return builder.gep(first_row, [row])


def _load(call: Call) -> ir.Value:
    return call.builder.load(_row_pointer(call), align=_ALIGNMENT_BYTES)


def _store(call: Call) -> ir.Value:
    value = call.as_lanes(2, call.signature.args[0].dtype)
    call.builder.store(value, _row_pointer(call), align=_ALIGNMENT_BYTES)
    return call.context.get_dummy_value()


LOAD = Operation(list(itertools.product([types.Array], _INDEX)), _row_type, _load)
STORE = Operation(list(itertools.product([types.Array], _INDEX, _OPERAND)), _store_type, _store)


# Transposition.


def _transpose_type(source: types.Array, target: types.Array) -> types.Type | None:
    are_matrices = all(array.ndim == 2 and array.layout == "C" for array in (source, target))
    if are_matrices and isinstance(source.dtype, types.Float) and target.dtype == types.float32:
        return types.none
    return None


def _transposed(builder: ir.IRBuilder, rows: list[ir.Value]) -> list[ir.Value]:
    """Emit the transpose of a square of `LANES` vectors.

    Each round interleaves the upper half of the rows with the lower half, as in a riffle shuffle.
    That rotates the bits of a number's position by one, so four rounds swap its row and column.
    """
    half = LANES // 2
    riffle = [lane + offset for lane in range(LANES) for offset in (0, LANES)]
    low_lanes = INT_VECTOR(riffle[:LANES])
    high_lanes = INT_VECTOR(riffle[LANES:])

    for _ in range(half.bit_length()):
        shuffled = []
        for upper, lower in zip(rows[:half], rows[half:], strict=True):
            shuffled.append(builder.shuffle_vector(upper, lower, low_lanes))
            shuffled.append(builder.shuffle_vector(upper, lower, high_lanes))
        rows = shuffled
    return rows


def _transpose(call: Call) -> ir.Value:
    builder = call.builder
    source_type, target_type = call.signature.args
    source = array_fields(call.context, builder, source_type, call.arguments[0])
    target = array_fields(call.context, builder, target_type, call.arguments[1])

    columns = builder.extract_value(source.shape, 1)
    whole = columns.type
    source_vector = ir.VectorType(call.context.get_data_type(source_type.dtype), LANES)
    target_rows = builder.bitcast(target.data, FLOAT_VECTOR.as_pointer())

    with counted_loop(builder, whole(0), columns, whole(LANES)) as (first_column, _):
        rows = []
        for lane in range(LANES):
            position = builder.add(builder.mul(whole(lane), columns), first_column)
            pointer = builder.gep(source.data, [position])
            pointer = builder.bitcast(pointer, source_vector.as_pointer())

            row = builder.load(pointer, align=_ALIGNMENT_BYTES)
            if source_vector != FLOAT_VECTOR:
                row = builder.fptrunc(row, FLOAT_VECTOR)
            rows.append(row)

        for offset, row in enumerate(_transposed(builder, rows)):
            pointer = builder.gep(target_rows, [builder.add(first_column, whole(offset))])
            builder.store(row, pointer, align=_ALIGNMENT_BYTES)

    return call.context.get_dummy_value()


TRANSPOSE = Operation([(types.Array, types.Array)], _transpose_type, _transpose)


# Python's operators.


def _operators() -> dict[str, Operation]:
    llvm = ir.IRBuilder
    return {
        "add": _binary(llvm.fadd, llvm.add),
        "sub": _binary(llvm.fsub, llvm.sub),
        "mul": _binary(llvm.fmul, llvm.mul),
        "truediv": _binary(llvm.fdiv, None),
        "and": _binary(None, llvm.and_),
        "or": _binary(None, llvm.or_),
        "xor": _binary(None, llvm.xor),
        "lshift": _binary(None, llvm.shl),
        # Unlike Python's, this shift fills with zeros, as random generators need it to.
        "rshift": _binary(None, llvm.lshr),
        "lt": _comparison("<"),
        "le": _comparison("<="),
        "gt": _comparison(">"),
        "ge": _comparison(">="),
        "eq": _comparison("=="),
        "ne": _comparison("!="),
        "neg": _unary(FLOAT_LANES, FLOAT_LANES, llvm.fneg),
        "invert": _unary(INT_LANES, INT_LANES, _invert),
    }


OPERATORS = _operators()
"""By the names of Python's special methods: "add" is `__add__`."""


def define_operators() -> None:
    """Let arithmetic, bitwise and comparison operators work on lane values in numba's kernels."""
    for name, operation in OPERATORS.items():
        operation.implements(getattr(operator, f"__{name}__"))

        in_place = getattr(operator, f"__i{name}__", None)
        if in_place is not None:
            operation.implements(in_place)
