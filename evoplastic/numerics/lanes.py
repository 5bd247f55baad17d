"""SIMD values for kernels: `LANES` float32 or int32 numbers that behave as one.

A lane carries one individual, so a kernel reads like the scalar equations and still runs on the
whole vector unit. Operators work lane by lane, and a plain number beside a lane value takes that
value's type. A comparison gives a mask: an int32 with all bits set where it holds, for `where`,
`&`, `|` and `~`. Arrays that hold lane values are C-contiguous, with `LANES` as their last axis.

Every operation is one exactly rounded IEEE operation, so results do not depend on the processor.
These functions exist only in compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from evoplastic.common.tables import Array
from evoplastic.numerics.numba_internals import array_fields

LANES = 16

Floats: TypeAlias = Any
Ints: TypeAlias = Any
Mask: TypeAlias = Any


def load(array: Array, index: Any) -> Any:
    """`array[index]` as a lane value. A tuple indexes several axes, and `()` none."""


def store(array: Array, index: Any, value: Any) -> None:
    """`array[index] = value`, for a lane value or one number."""


def load_one(array: Array, position: int) -> Any:
    """`array.flat[position]` in every lane."""


def store_one(array: Array, position: int, value: Any) -> None:
    """`array.flat[position]` becomes a value's first lane."""


def floats(value: Any) -> Floats:
    """One number in every lane, or integer lanes converted."""


def ints(value: Any) -> Ints:
    """One number in every lane, or float lanes rounded towards zero."""


def reinterpret(value: Any) -> Any:
    """The same bits as the other lane type."""


def where(mask: Mask, if_set: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""


def minimum(first: Any, second: Any) -> Any:
    """The smaller value in each lane."""


def maximum(first: Any, second: Any) -> Any:
    """The larger value in each lane."""


def sqrt(value: Floats) -> Floats:
    """The square root of each lane."""


def any_lane(mask: Mask) -> Any:
    """Whether the mask holds in at least one lane."""


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


_FLOATS, _INTS = _Lanes(types.float32), _Lanes(types.int32)
_VECTOR = {
    types.float32: ir.VectorType(ir.FloatType(), LANES),
    types.int32: ir.VectorType(ir.IntType(32), LANES),
}


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR[kind.dtype])


def _define(
    function: Any,
    result: Callable[..., Any],
    generate: Callable[..., Any],
    *signatures: tuple[Any, ...],
) -> None:
    """Teach numba a function: `result` types a call (None refuses it), `generate` emits it."""

    def typer(*kinds: Any) -> Any:
        fits = (len(s) == len(kinds) and all(map(isinstance, kinds, s)) for s in signatures)
        return result(*kinds) if any(fits) else None

    # numba reads the typer's parameter list, so it must have the call's length.
    with_arity = [
        lambda a: typer(a),
        lambda a, b: typer(a, b),
        lambda a, b, c: typer(a, b, c),
    ][len(signatures[0]) - 1]
    type_callable(function)(lambda _: with_arity)
    for signature in signatures:
        lower_builtin(function, *signature)(generate)


def _common(*kinds: Any) -> _Lanes | None:
    """The one lane type among operands. Mixing floats with integers needs a conversion."""
    found = {kind for kind in kinds if isinstance(kind, _Lanes)}
    if found == {_INTS} and any(isinstance(kind, types.Float) for kind in kinds):
        return None
    return found.pop() if len(found) == 1 else None


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if isinstance(kind, _Lanes):
        return value
    empty = ir.Constant(_VECTOR[wanted.dtype], ir.Undefined)
    scalar = context.cast(builder, value, kind, wanted.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_VECTOR[types.int32], None))


def _compare(builder: Any, relation: str, first: Any, second: Any) -> Any:
    if first.type == _VECTOR[types.int32]:
        return builder.icmp_signed(relation, first, second)
    compare = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
    return compare(relation, first, second)


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, ir.Constant(mask.type, None))


def _binary(function: Any, on_floats: Any, on_ints: Any, gives: _Lanes | None = None) -> None:
    emit = {_FLOATS: on_floats, _INTS: on_ints, None: None}

    def result(*kinds: Any) -> _Lanes | None:
        return (gives or _common(*kinds)) if emit[_common(*kinds)] else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit[wanted](builder, *(_spread(context, builder, *p, wanted) for p in pairs))

    operands = [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    _define(function, result, generate, *operands)


def _comparison(relation: str) -> Any:
    return lambda b, x, y: b.sext(_compare(b, relation, x, y), _VECTOR[types.int32])


def _extreme(relation: str) -> Any:
    return lambda b, x, y: b.select(_compare(b, relation, x, y), x, y)


def _unary(function: Any, takes: _Lanes, gives: Any, emit: Any) -> None:
    _define(
        function,
        lambda kind: gives if kind == takes else None,
        lambda context, builder, signature, values: emit(builder, values[0]),
        (_Lanes,),
    )


def _conversion(function: Any, wanted: _Lanes, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(signature.args[0], _Lanes):
            return getattr(builder, instruction)(values[0], _VECTOR[wanted.dtype])
        return _spread(context, builder, values[0], signature.args[0], wanted)

    _define(function, lambda _: wanted, generate, (_Lanes,), (types.Number,))


def _row_type(array: Any, index: Any) -> _Lanes | None:
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    fits = array.dtype in _VECTOR and array.layout == "C" and array.ndim == axes + 1
    return _Lanes(array.dtype) if fits else None


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = array_fields(context, builder, array_type, values[0])
    indices = [(values[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        indices = [(builder.extract_value(values[1], n), kind) for n, kind in enumerate(index_type)]
    row = context.get_constant(types.intp, 0)
    for axis, index in enumerate(indices):
        row = builder.mul(row, builder.extract_value(array.shape, axis))
        row = builder.add(row, context.cast(builder, *index, types.intp))
    rows = builder.bitcast(array.data, _VECTOR[array_type.dtype].as_pointer())
    return builder.gep(rows, [row])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_row_pointer(context, builder, signature, values), align=4)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _spread(context, builder, values[2], signature.args[2], signature.args[0])
    builder.store(value, _row_pointer(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _one_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = array_fields(context, builder, signature.args[0], values[0])
    return builder.gep(
        array.data, [context.cast(builder, values[1], signature.args[1], types.intp)]
    )


def _load_one(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = builder.load(_one_pointer(context, builder, signature, values))
    return _spread(context, builder, value, signature.args[0].dtype, signature.return_type)


def _store_one(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = builder.extract_element(values[2], ir.IntType(32)(0))
    builder.store(first, _one_pointer(context, builder, signature, values))
    return context.get_dummy_value()


def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values[1:], signature.args[1:], strict=True)
    options = (_spread(context, builder, *pair, signature.return_type) for pair in pairs)
    return builder.select(_is_set(builder, values[0]), *options)


def _where_type(mask: Any, *options: Any) -> _Lanes | None:
    if any(isinstance(option, _Lanes) for option in options):
        return _common(*options)
    return _FLOATS if any(isinstance(option, types.Float) for option in options) else _INTS


def _sqrt(builder: Any, value: Any) -> Any:
    kind, name = ir.FunctionType(value.type, [value.type]), f"llvm.sqrt.v{LANES}f32"
    root = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(root, [value])


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(_is_set(builder, mask), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _register() -> None:
    build = ir.IRBuilder
    for name, on_floats, on_ints in [
        ("add", build.fadd, build.add),
        ("sub", build.fsub, build.sub),
        ("mul", build.fmul, build.mul),
        ("truediv", build.fdiv, None),
        ("and", None, build.and_),
        ("or", None, build.or_),
        ("xor", None, build.xor),
        ("lshift", None, build.shl),
        ("rshift", None, build.lshr),  # Logical, as hashes need it.
    ]:
        _binary(getattr(operator, f"__{name}__"), on_floats, on_ints)
        _binary(getattr(operator, f"__i{name}__"), on_floats, on_ints)
    for name, sign in dict(lt="<", le="<=", gt=">", ge=">=", eq="==", ne="!=").items():  # noqa: C408
        _binary(getattr(operator, name), _comparison(sign), _comparison(sign), gives=_INTS)
    _binary(minimum, _extreme("<"), _extreme("<"))
    _binary(maximum, _extreme(">"), _extreme(">"))
    _unary(operator.neg, _FLOATS, _FLOATS, build.fneg)
    _unary(operator.invert, _INTS, _INTS, lambda b, x: b.xor(x, x.type([-1] * LANES)))
    _unary(sqrt, _FLOATS, _FLOATS, _sqrt)
    _unary(any_lane, _INTS, types.boolean, _any_lane)
    _conversion(floats, _FLOATS, "sitofp")
    _conversion(ints, _INTS, "fptosi")
    _define(
        reinterpret,
        lambda kind: _INTS if kind == _FLOATS else _FLOATS,
        lambda c, b, signature, values: b.bitcast(values[0], _VECTOR[signature.return_type.dtype]),
        (_Lanes,),
    )
    indexed = [(types.Array, index) for index in (types.Integer, types.BaseTuple)]
    operand = (_Lanes, types.Number)
    _define(load, _row_type, _load, *indexed)
    _define(
        store,
        lambda array, index, value: _common(_row_type(array, index), value) and types.none,
        _store,
        *((*target, value) for target in indexed for value in operand),
    )
    _define(load_one, _row_type, _load_one, indexed[0])
    _define(
        store_one,
        lambda array, index, value: _common(_row_type(array, index), value) and types.none,
        _store_one,
        (*indexed[0], _Lanes),
    )
    _define(where, _where_type, _where, *((_Lanes, a, b) for a in operand for b in operand))


_register()
