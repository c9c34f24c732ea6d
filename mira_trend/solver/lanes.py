"""Eight numbers that compiled code treats as one.

The filter is a recursion, which no compiler can vectorise along the record. We run eight fits
side by side instead. LLVM maps the type to whatever vector registers the processor has.
An array that holds lanes is C-contiguous with a last axis of length `WIDTH`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mira_trend.solver.compiling import inlined, step
from mira_trend.support.arrays import Floats

WIDTH = 8
Lanes = Any
Triple = tuple[Lanes, Lanes, Lanes]
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LOG_2 = math.log(2)
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return the arguments as vectors, repeating a plain number in every lane."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, _INT32(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)([0] * WIDTH))
        vectors.append(value)
    return vectors


def _unary(emit: Callable[[Any, Any], Any], returns: Any = _LANES) -> Any:
    def typed(_context: Any, value: Any) -> Any:
        return returns(value), lambda c, b, s, v: emit(b, *_vectors(c, b, s, v))

    return intrinsic(typed)


def _binary(emit: Callable[[Any, Any, Any], Any], returns: Any = _LANES) -> Any:
    def typed(_context: Any, left: Any, right: Any) -> Any:
        return returns(left, right), lambda c, b, s, v: emit(b, *_vectors(c, b, s, v))

    return intrinsic(typed)


def _llvm(name: str, builder: Any, *values: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64"), values
    )


@intrinsic
def plus_product(_context: Any, total: Any, left: Any, right: Any) -> Any:
    """Return ``total + left * right``, in one instruction where the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, *factors = _vectors(context, builder, signature, values)
        return _llvm("fmuladd", builder, *factors, start)

    return _LANES(total, left, right), emit


def _with_bits(builder: Any, value: Any, shift: int, keep: int, add: int) -> Any:
    words = ir.VectorType(ir.IntType(64), WIDTH)
    bits = builder.lshr(builder.bitcast(value, words), words([shift] * WIDTH))
    return builder.bitcast(
        builder.or_(builder.and_(bits, words([keep] * WIDTH)), words([add] * WIDTH)), _VECTOR
    )


def _any_less(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", left, right), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


spread = _unary(lambda _builder, value: value)
sqrt = _unary(lambda builder, value: _llvm("sqrt", builder, value))
negative = _unary(lambda builder, value: builder.fneg(value))
_mantissa = _unary(lambda builder, value: _with_bits(builder, value, 0, 2**52 - 1, 1023 << 52))  # 1 to 2
_biased_exponent = _unary(
    lambda builder, value: _with_bits(builder, value, 52, 2047, 1075 << 52)
)  # + 2⁵² + 1023
any_less = _binary(_any_less, types.boolean)
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _define(operators: tuple[Any, Any], instruction: str) -> None:
    # Only `plus_product` fuses. Left to itself LLVM fuses freshly compiled and cached code
    # differently, and a star's last digits would then depend on which worker ran it.
    def result_type(_context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values))

    for symbol in operators:
        type_callable(symbol)(result_type)
        for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(symbol, *operands)(emit)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        pairs = [(values[1], index_type)]
    assert array_type.layout == "C" and array_type.ndim == len(pairs) + 1
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    array = context.make_array(array_type)(context, builder, values[0])
    row = index[0]
    for length, position in zip(cgutils.unpack_tuple(builder, array.shape)[1:], index[1:], strict=False):
        row = builder.add(builder.mul(row, length), position)
    stored = ir.VectorType(context.get_value_type(array_type.dtype), WIDTH)
    return builder.gep(builder.bitcast(array.data, stored.as_pointer()), [row])


@intrinsic
def load(_context: Any, array: Any, index: Any) -> Any:
    """Read ``array[index]`` as lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, signature, values), align=4)
        return builder.fpext(value, _VECTOR) if array.dtype == types.float32 else value

    return _LANES(array, index), emit


@intrinsic
def store(_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes to ``array[index]``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = values[2]
        if array.dtype == types.float32:
            lanes = builder.fptrunc(lanes, ir.VectorType(ir.FloatType(), WIDTH))
        builder.store(lanes, _address(context, builder, signature, values), align=4)

    return types.void(array, index, _LANES), emit


@step
def log(x: Lanes) -> Lanes:
    """Return the logarithm of positive, finite numbers."""
    # x is m·2ᵉ, and log(m/√2) is 2·atanh of this small number.
    odd = (_mantissa(x) - 2**0.5) / (_mantissa(x) + 2**0.5)
    series = spread(0.0)
    for order in range(19, 0, -2):
        series = plus_product(2 / order, series, odd * odd)
    return (_biased_exponent(x) - (2.0**52 + 1023) + 0.5) * _LOG_2 + series * odd


@step
def exp(x: Lanes) -> Lanes:
    """Return eˣ to 13 digits for |x| < 40; the library's exp would take one lane at a time."""
    small = x * (1 / 256)  # its series is short, and eight squarings undo the division
    value = spread(1.0)
    for order in range(9, 0, -1):
        value = plus_product(1.0, value, small * (1 / order))
    for _ in range(8):
        value = value * value
    return value


@inlined
def add_multiple(totals: Triple, factor: Lanes, values: Triple) -> Triple:
    """Return ``totals + factor * values``. Loops that keep several sums at once never wait for one."""
    return (
        plus_product(totals[0], factor, values[0]),
        plus_product(totals[1], factor, values[1]),
        plus_product(totals[2], factor, values[2]),
    )


@inlined
def put_in_lane(values: Floats, lanes: Floats, lane: int) -> None:
    """Copy a row of numbers into one lane."""
    for i in range(len(values)):
        lanes[i, lane] = values[i]


@inlined
def take_from_lane(lanes: Floats, lane: int, values: Floats) -> None:
    """Copy one lane into a row of numbers."""
    for i in range(len(values)):
        values[i] = lanes[i, lane]
