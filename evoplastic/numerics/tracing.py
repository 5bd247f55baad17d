"""Compile a Python function on lane values by running it once, and recording what it computes.

numba takes seconds to compile a function, too long to make one for each shape of network. Tracing
takes milliseconds. The function is given stand-ins for its arguments, and each operation on them
emits one LLVM instruction:

    def leak(activity: Pointer, drive: Pointer) -> None:
        for neuron in loop(count):
            position = neuron * LANES
            total = 0.9 * activity.load(position) + drive.load(position)
            activity.store(position, where(total > 0, total, 0.0))

Python's own `if` and `for` run while tracing, and leave no trace: to the compiler, `count` is a
constant. What must be decided in the machine code goes through `traced_control.py`.

The instructions are those of `lane_operations.py`, so any `inline` function of lane values can be
traced, and gives the same bits as in a kernel of numba's.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types

from evoplastic.numerics.lane_operations import OPERATORS
from evoplastic.numerics.lane_type import Call, Function, Operation
from evoplastic.numerics.numba_internals import Signature

INT64 = ir.IntType(64)

BUILDER: ContextVar[ir.IRBuilder] = ContextVar("builder")
"""Where the function that is being traced puts its instructions."""


class Traced:
    """Stands in for a value that only the machine code will know."""

    def __init__(self, value: ir.Value, numba_type: types.Type) -> None:
        self.value = value
        self.numba_type = numba_type

    def __bool__(self) -> bool:
        raise TypeError("A traced value is not known yet. Use `where`, `when` or `either`.")


class TracedLanes(Traced):
    """A lane value. It gets its operators at the end of this file."""


class Index(Traced):
    """One whole number, such as a loop's counter. It is never negative."""

    def __init__(self, value: ir.Value) -> None:
        super().__init__(value, types.int64)

    def __add__(self, other: "Whole") -> "Index":
        return Index(BUILDER.get().add(self.value, as_int64(other)))

    def __sub__(self, other: "Whole") -> "Index":
        return Index(BUILDER.get().sub(self.value, as_int64(other)))

    def __rsub__(self, other: int) -> "Index":
        return Index(BUILDER.get().sub(as_int64(other), self.value))

    def __mul__(self, other: "Whole") -> "Index":
        return Index(BUILDER.get().mul(self.value, as_int64(other)))

    def __floordiv__(self, other: "Whole") -> "Index":
        return Index(BUILDER.get().udiv(self.value, as_int64(other)))

    def __mod__(self, other: "Whole") -> "Index":
        return Index(BUILDER.get().urem(self.value, as_int64(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    def is_in(self, start: int, stop: int) -> Traced:
        """Return the Boolean `start <= self < stop`."""
        # Below `start`, the difference wraps around to a huge unsigned number.
        distance = self - start
        holds = BUILDER.get().icmp_unsigned("<", distance.value, INT64(stop - start))
        return Traced(holds, types.boolean)

    def at_most(self, limit: int) -> "Index":
        """Return `min(self, limit)`."""
        is_below = self.is_in(0, limit)
        return Index(BUILDER.get().select(is_below.value, self.value, INT64(limit)))


Whole: TypeAlias = Index | int


def as_int64(number: Whole) -> ir.Value:
    """Return a traced or a plain whole number as an LLVM value."""
    if isinstance(number, Index):
        return number.value
    return INT64(int(number))


def traceable(operation: Operation) -> Callable[[Function], Function]:
    """Return a decorator that makes a function this operation, both when traced and in numba."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def traced(*arguments: Traced | float) -> Traced:
            return _emit(operation, *arguments)

        return cast(Function, operation.implements(traced))

    return decorate


class _NumberConversion:
    """Takes the place of numba's context, which an operation asks only to convert a number."""

    @staticmethod
    def cast(
        builder: ir.IRBuilder, number: ir.Value | float, _: types.Type, dtype: types.Number
    ) -> ir.Value:
        is_plain = isinstance(number, int | float)

        if dtype == types.float32:
            if is_plain:
                return ir.FloatType()(float(np.float32(number)))
            return builder.sitofp(number, ir.FloatType())

        if is_plain:
            number = INT64(number)
        return builder.trunc(number, ir.IntType(32))


def _emit(operation: Operation, *arguments: Traced | float) -> Traced:
    """Emit an operation on traced values and plain numbers."""
    argument_types = []
    values: list[Any] = []
    for argument in arguments:
        if isinstance(argument, Traced):
            argument_types.append(argument.numba_type)
            values.append(argument.value)
        else:
            argument_types.append(types.float64 if isinstance(argument, float) else types.int64)
            values.append(argument)

    result_type = operation.type_call(*argument_types)
    if result_type is None:
        raise TypeError(f"This operation does not take {argument_types}.")

    signature = Signature(result_type, tuple(argument_types), None)
    result = operation.emit(Call(_NumberConversion, BUILDER.get(), signature, values))
    return TracedLanes(result, result_type)


def _define_operator(name: str, operation: Operation) -> None:
    def method(*operands: Traced | float) -> Traced:
        return _emit(operation, *operands)

    def reflected_method(right: Traced, left: float) -> Traced:
        return _emit(operation, left, right)

    setattr(TracedLanes, f"__{name}__", method)
    setattr(TracedLanes, f"__r{name}__", reflected_method)


for _name, _operation in OPERATORS.items():
    _define_operator(_name, _operation)
