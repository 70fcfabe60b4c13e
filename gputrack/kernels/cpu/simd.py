"""A vector of 16 floats for Numba, so that speed does not hang on the auto-vectoriser.

LLVM maps it to AVX-512, AVX2 or NEON registers. Arithmetic operators work on vectors and
scalars alike. Arrays are addressed by flat index, without bounds checks.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
Vector: TypeAlias = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("float32x16")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


class _Emitter:
    """Writes the LLVM instructions of one operation."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.ir, self.types, self.values = context, builder, signature.args, values

    def vector(self, argument: int) -> Any:
        kind, value = self.types[argument], self.values[argument]
        if kind == _vector:
            return value
        scalar = self.context.cast(self.ir, value, kind, types.float32)
        first = self.ir.insert_element(_FLOATS(ir.Undefined), scalar, _INT(0))
        return self.ir.shuffle_vector(first, first, _INTS([0] * LANES))

    def index(self, argument: int) -> Any:
        return self.context.cast(self.ir, self.values[argument], self.types[argument], types.intp)

    def address(self, argument: int, index: Any) -> Any:
        array = self.context.make_array(self.types[argument])
        return self.ir.gep(array(self.context, self.ir, self.values[argument]).data, [index])

    def load(self, argument: int, index: Any) -> Any:
        dtype = self.types[argument].dtype
        stored = ir.VectorType(self.context.get_data_type(dtype), LANES)
        pointer = self.ir.bitcast(self.address(argument, index), stored.as_pointer())
        value = self.ir.load(pointer, align=1, typ=stored)
        return value if dtype == types.float32 else self.ir.sitofp(value, _FLOATS)

    def store(self, argument: int, index: Any, value: Any) -> None:
        pointer = self.ir.bitcast(self.address(argument, index), _FLOATS.as_pointer())
        self.ir.store(value, pointer, align=1)

    def pick(self, comparison: str, a: Any, b: Any) -> Any:
        return self.ir.select(self.ir.fcmp_ordered(comparison, a, b), a, b)

    def fold(self, combine: Callable[[Any, Any], Any]) -> Any:
        value = self.vector(0)
        for distance in (8, 4, 2, 1):
            swap = _INTS([lane ^ distance for lane in range(LANES)])
            value = combine(value, self.ir.shuffle_vector(value, value, swap))
        return self.ir.extract_element(value, _INT(0))

    def transposed(self, rows: list[Any]) -> list[Any]:
        """Four perfect shuffles transpose 16 by 16 values."""
        halves = [_INTS([h + i // 2 + i % 2 * LANES for i in range(LANES)]) for h in (0, 8)]
        for _ in range(4):
            pairs = zip(rows[:8], rows[8:], strict=True)
            rows = [self.ir.shuffle_vector(a, b, half) for a, b in pairs for half in halves]
        return rows


def _operation(returns: Any, arity: int) -> Callable[[Callable[[_Emitter], Any]], Any]:
    """Turn a function of an emitter into one that compiled code can call."""

    def declare(emit: Callable[[_Emitter], Any]) -> Any:
        def typed(*arguments: Any) -> Any:
            return returns(*arguments), lambda *state: emit(_Emitter(*state))

        # Numba reads the arity from the typing function's own signature.
        typers: list[Any] = [
            lambda _, a: typed(a),
            lambda _, a, b: typed(a, b),
            lambda _, a, b, c: typed(a, b, c),
            lambda _, a, b, c, d: typed(a, b, c, d),
            lambda _, a, b, c, d, e: typed(a, b, c, d, e),
        ]
        return intrinsic(typers[arity - 1])

    return declare


@_operation(_vector, 1)
def splat(e: _Emitter) -> Any:
    """splat(x): x in every lane."""
    return e.vector(0)


@_operation(_vector, 1)
def ramp(e: _Emitter) -> Any:
    """ramp(x): x, x + 1, ..., x + 15."""
    return e.ir.fadd(e.vector(0), _FLOATS([float(lane) for lane in range(LANES)]))


@_operation(_vector, 2)
def load(e: _Emitter) -> Any:
    """load(array, index)"""
    return e.load(0, e.index(1))


@_operation(types.none, 3)
def store(e: _Emitter) -> Any:
    """store(array, index, vector)"""
    e.store(0, e.index(1), e.vector(2))
    return e.context.get_dummy_value()


@_operation(types.none, 3)
def store_bytes(e: _Emitter) -> Any:
    """store_bytes(array, index, vector): each lane, from 0 to 255, less 128 and rounded down."""
    octets = ir.VectorType(ir.IntType(8), LANES)
    whole = e.ir.sub(e.ir.fptosi(e.vector(2), _INTS), _INTS([128] * LANES))
    pointer = e.ir.bitcast(e.address(0, e.index(1)), octets.as_pointer())
    e.ir.store(e.ir.trunc(whole, octets), pointer, align=1)
    return e.context.get_dummy_value()


@_operation(types.none, 5)
def transpose(e: _Emitter) -> Any:
    """transpose(source, starts, shift, target, at): copy a tile of 16 by 16 values.

    Lane i of the vectors from target[at] on is read from source[starts[i] + shift] on.
    """
    shift, at = e.index(2), e.index(4)
    starts = [e.ir.load(e.address(1, shift.type(lane))) for lane in range(LANES)]
    rows = e.transposed([e.load(0, e.ir.add(start, shift)) for start in starts])
    for number, row in enumerate(rows):
        e.store(3, e.ir.add(at, at.type(number * LANES)), row)
    return e.context.get_dummy_value()


@_operation(types.none, 5)
def untranspose(e: _Emitter) -> Any:
    """untranspose(source, at, target, start, stride): lane i goes to start + i * stride."""
    at, start, stride = e.index(1), e.index(3), e.index(4)
    rows = e.transposed([e.load(0, e.ir.add(at, at.type(n * LANES))) for n in range(LANES)])
    for lane, row in enumerate(rows):
        e.store(2, e.ir.add(start, e.ir.mul(stride, stride.type(lane))), row)
    return e.context.get_dummy_value()


@_operation(_vector, 2)
def maximum(e: _Emitter) -> Any:
    return e.pick(">", e.vector(0), e.vector(1))


@_operation(_vector, 2)
def minimum(e: _Emitter) -> Any:
    return e.pick("<", e.vector(0), e.vector(1))


@_operation(_vector, 1)
def nearest(e: _Emitter) -> Any:
    """The nearest whole number, for values from 0 to a few million."""
    shift = _FLOATS([2.0**23] * LANES)  # at this size a float has no fraction
    return e.ir.fsub(e.ir.fadd(e.vector(0), shift), shift)


@_operation(types.float32, 1)
def largest(e: _Emitter) -> Any:
    return e.fold(lambda a, b: e.pick(">", a, b))


@_operation(types.float32, 1)
def total(e: _Emitter) -> Any:
    return e.fold(e.ir.fadd)


@_operation(_vector, 4)
def if_greater(e: _Emitter) -> Any:
    """if_greater(a, b, then, otherwise), lane by lane."""
    greater = e.ir.fcmp_ordered(">", e.vector(0), e.vector(1))
    return e.ir.select(greater, e.vector(2), e.vector(3))


@_operation(types.int64, 2)
def greater_bits(e: _Emitter) -> Any:
    """greater_bits(a, b): bit i is set where lane i of a exceeds that of b."""
    greater = e.ir.fcmp_ordered(">", e.vector(0), e.vector(1))
    return e.ir.zext(e.ir.bitcast(greater, ir.IntType(LANES)), ir.IntType(64))


@_operation(types.int64, 1)
def lowest_bit(e: _Emitter) -> Any:
    return e.ir.cttz(e.index(0), cgutils.false_bit)


@_operation(_vector, 1)
def log(e: _Emitter) -> Any:
    """The natural logarithm of positive, normal numbers, to within rounding."""
    b = e.ir

    def constant(value: float) -> Any:
        return _FLOATS([value] * LANES)

    # Split into a power of two and a mantissa around 1, where 2 atanh(s) converges fast.
    bits = b.bitcast(e.vector(0), _INTS)
    exponent = b.ashr(b.sub(bits, _INTS([0x3F3504F3] * LANES)), _INTS([23] * LANES))
    mantissa = b.bitcast(b.sub(bits, b.shl(exponent, _INTS([23] * LANES))), _FLOATS)
    s = b.fdiv(b.fsub(mantissa, constant(1.0)), b.fadd(mantissa, constant(1.0)))
    series = constant(2 / 7)
    for coefficient in (2 / 5, 2 / 3, 2.0):
        series = b.fadd(b.fmul(series, b.fmul(s, s)), constant(coefficient))
    whole = b.fmul(b.sitofp(exponent, _FLOATS), constant(0.6931471805599453))
    return b.fadd(whole, b.fmul(series, s))


def _overload_arithmetic(instruction: str, *operators: Any) -> None:
    @_operation(_vector, 2)
    def apply(e: _Emitter) -> Any:
        return getattr(e.ir, instruction)(e.vector(0), e.vector(1), flags=["contract"])

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # Numba wants this signature equal to the lambda's, annotations included.
        return (lambda a, b: apply(a, b)) if _vector in (a, b) else None

    for each in operators:
        overload(each)(choose)


_overload_arithmetic("fadd", operator.add, operator.iadd)
_overload_arithmetic("fsub", operator.sub, operator.isub)
_overload_arithmetic("fmul", operator.mul, operator.imul)
_overload_arithmetic("fdiv", operator.truediv)
