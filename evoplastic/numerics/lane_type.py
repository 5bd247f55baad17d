"""Teach numba the type of a lane value, and the way to define a function on it.

A lane value is an LLVM vector of `LANES` numbers. LLVM splits it over as many registers as the
processor needs: one with AVX-512, two with AVX2, four with SSE or NEON.

numba compiles a call in two passes. *Typing* works out the result's type from the arguments'
types, and *lowering* then emits LLVM instructions. An `Operation` holds a function for each pass.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from evoplastic.numerics.numba_internals import BaseContext, Signature

LANES = 16
"""How many numbers a lane value holds. At 4 bytes each, they fill one cache line."""

Function = TypeVar("Function", bound=Callable[..., object])


class LaneType(types.Type):  # type: ignore[misc]
    """numba's type for `LANES` numbers of one `dtype`."""

    def __init__(self, dtype: types.Number) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


FLOAT_LANES = LaneType(types.float32)
INT_LANES = LaneType(types.int32)
BITS_LANES = LaneType(types.uint64)  # For the 64-bit random streams of worlds.

FLOAT_VECTOR = ir.VectorType(ir.FloatType(), LANES)
INT_VECTOR = ir.VectorType(ir.IntType(32), LANES)
VECTOR_OF_DTYPE = {
    types.float32: FLOAT_VECTOR,
    types.int32: INT_VECTOR,
    types.uint64: ir.VectorType(ir.IntType(64), LANES),
}

FIRST_LANE = ir.IntType(32)(0)


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba that a lane value is a single LLVM value, as a number is."""

    def __init__(self, manager: object, lane_type: LaneType) -> None:
        super().__init__(manager, lane_type, VECTOR_OF_DTYPE[lane_type.dtype])


def common_lane_type(*operand_types: types.Type) -> LaneType | None:
    """Return the one lane type among some operands, or None if they do not go together.

    Floats and integers are never mixed silently: a kernel has to call `floats` or `ints`.
    """
    lane_types = {operand for operand in operand_types if isinstance(operand, LaneType)}
    if len(lane_types) != 1:
        return None

    lane_type = lane_types.pop()
    if lane_type != FLOAT_LANES and has_plain_float(operand_types):
        return None
    return lane_type


def has_plain_float(operand_types: Sequence[types.Type]) -> bool:
    """Return whether any operand is a single floating-point number."""
    return any(isinstance(operand, types.Float) for operand in operand_types)


class Call(NamedTuple):
    """A call that is being lowered. These are the arguments that numba gives for it."""

    context: BaseContext
    builder: ir.IRBuilder
    signature: Signature
    arguments: Sequence[ir.Value]

    def as_lanes(self, position: int, dtype: types.Number) -> ir.Value:
        """Return an argument as a vector. A plain number is converted, and put in every lane."""
        argument = self.arguments[position]
        argument_type = self.signature.args[position]
        if isinstance(argument_type, LaneType):
            return argument

        number = self.context.cast(self.builder, argument, argument_type, dtype)
        return broadcast(self.builder, number)


def broadcast(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """Emit a vector with the same number in every lane."""
    empty = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    in_first_lane = builder.insert_element(empty, number, FIRST_LANE)

    # A shuffle lists the lane from which each lane takes its number. None makes all of them 0.
    source_lanes = ir.Constant(INT_VECTOR, None)
    return builder.shuffle_vector(in_first_lane, empty, source_lanes)


ArgumentClasses: TypeAlias = tuple[type, ...]


class Operation(NamedTuple):
    """What numba must know to compile calls of one function."""

    accepts: Sequence[ArgumentClasses]
    """The combinations of arguments that it takes, as classes of numba's types."""
    result_type: Callable[..., types.Type | None]
    """Takes the arguments' types. Returns the result's type, or None to refuse the call."""
    emit: Callable[[Call], ir.Value]
    """Emits the instructions, and returns their result."""

    def implements(self, function: Function) -> Function:
        """Make this what a function does in compiled code. It may be used as a decorator."""
        type_callable(function)(self._make_typer)

        def lower(*call: object) -> ir.Value:
            return self.emit(Call._make(call))

        for argument_classes in self.accepts:
            lower_builtin(function, *argument_classes)(lower)
        return function

    def _make_typer(self, typing_context: object) -> Callable[..., types.Type | None]:
        # numba reads the typer's parameter list, so it must be as long as the call's.
        argument_count = len(self.accepts[0])
        if argument_count == 1:
            return lambda first: self.type_call(first)
        if argument_count == 2:
            return lambda first, second: self.type_call(first, second)
        return lambda first, second, third: self.type_call(first, second, third)

    def type_call(self, *argument_types: types.Type) -> types.Type | None:
        """Return the type of a call's result, or None if this operation does not apply."""
        for argument_classes in self.accepts:
            pairs = zip(argument_types, argument_classes, strict=True)
            if all(isinstance(given, wanted) for given, wanted in pairs):
                return self.result_type(*argument_types)

        # numba goes on to its other definitions, such as `+` for two plain numbers.
        return None
