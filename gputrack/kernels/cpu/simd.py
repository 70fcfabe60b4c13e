"""A vector of 16 floats for Numba, so that speed does not hang on the auto-vectoriser.

LLVM maps it to AVX-512, AVX2 or NEON registers. Arithmetic operators work on vectors, and a scalar
may stand wherever a vector is expected. Arrays are addressed by flat index, without bounds checks.

A vector takes two of AVX2's 16 registers. A loop that needs many values at once uses half vectors,
from `load_half`. They have the arithmetic operators and `store`.

Each operation is written as a function that emits its LLVM instructions. The first line of its
docstring shows how compiled code calls it.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from gputrack.kernels.constants import BYTE_BIAS, ROUGH_SHIFT

LANES = 16
HALF_LANES = LANES // 2
LANE_BITS = 4  # shifting by this divides by LANES
Vector: TypeAlias = Any

_Value: TypeAlias = Any  # an LLVM value

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)

_QUAD = 4  # lanes within which every processor shuffles cheaply

_MANTISSA_BITS = 23  # of a float32
_ROOT_HALF_BITS = 0x3F3504F3  # the float32 nearest to the square root of 1/2
_ATANH_SERIES = (2 / 7, 2 / 5, 2 / 3, 2.0)  # 2 atanh(s) / s, in falling powers of s squared


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(f"float32x{lanes}")
        self.lanes = lanes


_vector = _VectorType(LANES)
_half_vector = _VectorType(HALF_LANES)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.FloatType(), numba_type.lanes))


def _floats(value: float) -> _Value:
    return _FLOATS([value] * LANES)


def _ints(value: int) -> _Value:
    return _INTS([value] * LANES)


def _lane_numbers() -> _Value:
    return _FLOATS([float(lane) for lane in range(LANES)])


class _Emitter:
    """Writes the LLVM instructions of one call. Its arguments are known by their positions."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.builder = builder
        self._context = context
        self._types = signature.args
        self._values = values

    def vector(self, argument: int, lanes: int = LANES) -> _Value:
        """The argument as a vector. A scalar fills that many lanes."""
        if isinstance(self._types[argument], _VectorType):
            return self._values[argument]
        scalar = self._cast(argument, types.float32)
        first_lane = self.builder.insert_element(_FLOATS(ir.Undefined), scalar, _INT(0))
        return self.shuffle(first_lane, first_lane, [0] * lanes)

    def shuffle(self, a: _Value, b: _Value, lanes: Sequence[int]) -> _Value:
        """These lanes of two vectors that are laid end to end."""
        return self.builder.shuffle_vector(a, b, ir.VectorType(_INT, len(lanes))(list(lanes)))

    def integer(self, argument: int) -> _Value:
        return self._cast(argument, types.intp)

    def _cast(self, argument: int, to: Any) -> _Value:
        return self._context.cast(self.builder, self._values[argument], self._types[argument], to)

    def nothing(self) -> _Value:
        """What an operation returns in place of None."""
        return self._context.get_dummy_value()

    def offset(self, index: _Value, items: int) -> _Value:
        return self.builder.add(index, index.type(items))

    def address(self, argument: int, index: _Value) -> _Value:
        """That of an item of an array argument."""
        array_type = self._context.make_array(self._types[argument])
        array = array_type(self._context, self.builder, self._values[argument])
        return self.builder.gep(array.data, [index])

    def load(self, argument: int, index: _Value, lanes: int = LANES) -> _Value:
        """Items of an array argument. Integers are converted to floats."""
        return self.as_floats(self.load_items(argument, index, lanes))

    def load_items(self, argument: int, index: _Value, lanes: int) -> _Value:
        stored = ir.VectorType(self._context.get_data_type(self._types[argument].dtype), lanes)
        pointer = self.builder.bitcast(self.address(argument, index), stored.as_pointer())
        return self.builder.load(pointer, align=1, typ=stored)

    def as_floats(self, value: _Value) -> _Value:
        floats = ir.VectorType(ir.FloatType(), value.type.count)
        return value if value.type == floats else self.builder.sitofp(value, floats)

    def store(self, argument: int, index: _Value, value: _Value) -> None:
        pointer = self.builder.bitcast(self.address(argument, index), value.type.as_pointer())
        self.builder.store(value, pointer, align=1)

    def greater(self, a: _Value, b: _Value) -> _Value:
        return self.builder.fcmp_ordered(">", a, b)

    def larger(self, a: _Value, b: _Value) -> _Value:
        return self.builder.select(self.greater(a, b), a, b)

    def fold(self, value: _Value, combine: Callable[[_Value, _Value], _Value]) -> _Value:
        """Combine all lanes into one scalar, always in the same order."""
        for distance in (8, 4, 2, 1):
            partners = _INTS([lane ^ distance for lane in range(LANES)])
            value = combine(value, self.builder.shuffle_vector(value, value, partners))
        return self.builder.extract_element(value, _INT(0))

    def joined(self, a: _Value, b: _Value) -> _Value:
        return self.shuffle(a, b, range(2 * a.type.count))

    def quads_transposed(self, rows: list[_Value]) -> list[_Value]:
        """Transpose each square of 4 by 4 values in four vectors."""
        lanes = rows[0].type.count

        def mixed(a: _Value, b: _Value, quad: tuple[int, ...]) -> _Value:
            starts = range(0, lanes, _QUAD)
            return self.shuffle(a, b, [start + lane for start in starts for lane in quad])

        columns = []
        for low in (0, 2):
            interleaved = (low, lanes + low, low + 1, lanes + low + 1)
            upper = mixed(rows[0], rows[1], interleaved)
            lower = mixed(rows[2], rows[3], interleaved)
            columns += [mixed(upper, lower, (n, n + 1, lanes + n, lanes + n + 1)) for n in (0, 2)]
        return columns


def _operation(returns: Any, arity: int) -> Callable[[Callable[[_Emitter], _Value]], Any]:
    """Turn a function of an emitter into one that compiled code calls with `arity` arguments."""

    def declare(write: Callable[[_Emitter], _Value]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> _Value:
            return write(_Emitter(context, builder, signature, values))

        def typed(*argument_types: Any) -> Any:
            return returns(*argument_types), generate

        # Numba reads the arity from the typing function's own signature.
        typers: dict[int, Any] = {
            1: lambda _, a: typed(a),
            2: lambda _, a, b: typed(a, b),
            3: lambda _, a, b, c: typed(a, b, c),
            4: lambda _, a, b, c, d: typed(a, b, c, d),
            5: lambda _, a, b, c, d, e: typed(a, b, c, d, e),
            6: lambda _, a, b, c, d, e, f: typed(a, b, c, d, e, f),
        }
        return intrinsic(typers[arity])

    return declare


@_operation(_vector, arity=1)
def splat(emit: _Emitter) -> _Value:
    """splat(x): x in every lane."""
    return emit.vector(0)


@_operation(_vector, arity=1)
def ramp(emit: _Emitter) -> _Value:
    """ramp(x): x, x + 1, ..., x + 15."""
    return emit.builder.fadd(emit.vector(0), _lane_numbers())


@_operation(_vector, arity=2)
def load(emit: _Emitter) -> _Value:
    """load(array, index): the 16 items from `index` on, of float32 or a signed integer type."""
    return emit.load(0, emit.integer(1))


@_operation(_half_vector, arity=2)
def load_half(emit: _Emitter) -> _Value:
    """load_half(array, index): as `load`, for 8 items."""
    return emit.load(0, emit.integer(1), HALF_LANES)


@_operation(types.none, arity=3)
def store(emit: _Emitter) -> _Value:
    """store(array, index, vector): write its lanes to a float32 array. A scalar fills 16 items."""
    emit.store(0, emit.integer(1), emit.vector(2))
    return emit.nothing()


@_operation(types.none, arity=3)
def store_bytes(emit: _Emitter) -> _Value:
    """store_bytes(array, index, vector): write 16 items of an int8 array.

    Each lane must lie from 0 to 255. It is rounded down, and stored less BYTE_BIAS.
    """
    builder = emit.builder
    whole = builder.fptosi(emit.vector(2), _INTS)
    signed = builder.sub(whole, _ints(BYTE_BIAS))
    emit.store(0, emit.integer(1), builder.trunc(signed, _BYTES))
    return emit.nothing()


@_operation(types.none, arity=3)
def store_rough_levels(emit: _Emitter) -> _Value:
    """store_rough_levels(array, index, vector): write the upper halves of 16 floats as int16."""
    builder = emit.builder
    upper = builder.ashr(builder.bitcast(emit.vector(2), _INTS), _ints(ROUGH_SHIFT))
    emit.store(0, emit.integer(1), builder.trunc(upper, _SHORTS))
    return emit.nothing()


@_operation(types.none, arity=6)
def transpose(emit: _Emitter) -> _Value:
    """transpose(source, starts, shift, target, at, stride): copy a tile of 8 by 8 values.

    Item i from target[at + n * stride] on becomes source[starts[i] + shift + n].
    """
    builder = emit.builder
    shift = emit.integer(2)
    stride = emit.integer(5)
    at = emit.integer(4)
    starts = [builder.load(emit.address(1, shift.type(lane))) for lane in range(HALF_LANES)]
    # Loading quads into their places spares the shuffles between quads, which are slow.
    for first in range(0, HALF_LANES, _QUAD):
        index = emit.offset(shift, first)
        quads = [emit.load_items(0, builder.add(start, index), _QUAD) for start in starts]
        rows = [emit.as_floats(emit.joined(*quads[row::_QUAD])) for row in range(_QUAD)]
        for column in emit.quads_transposed(rows):
            emit.store(3, at, column)
            at = builder.add(at, stride)
    return emit.nothing()


@_operation(_vector, arity=2)
def maximum(emit: _Emitter) -> _Value:
    """maximum(a, b): the larger in each lane, or b where either is NaN."""
    return emit.larger(emit.vector(0), emit.vector(1))


@_operation(_vector, arity=2)
def minimum(emit: _Emitter) -> _Value:
    """minimum(a, b): the smaller in each lane, or b where either is NaN."""
    a = emit.vector(0)
    b = emit.vector(1)
    return emit.builder.select(emit.builder.fcmp_ordered("<", a, b), a, b)


@_operation(_vector, arity=1)
def absolute(emit: _Emitter) -> _Value:
    """absolute(vector): each lane without its sign."""
    value = emit.vector(0)
    return emit.larger(value, emit.builder.fsub(_floats(0.0), value))


@_operation(_vector, arity=1)
def nearest(emit: _Emitter) -> _Value:
    """nearest(vector): the nearest whole numbers, for values from 0 to a few million."""
    shift = _floats(2.0**_MANTISSA_BITS)  # at this size a float has no fraction
    return emit.builder.fsub(emit.builder.fadd(emit.vector(0), shift), shift)


@_operation(types.float32, arity=1)
def largest(emit: _Emitter) -> _Value:
    """largest(vector): the value of its largest lane."""
    return emit.fold(emit.vector(0), emit.larger)


@_operation(types.float32, arity=1)
def total(emit: _Emitter) -> _Value:
    """total(vector): the sum of its lanes."""
    return emit.fold(emit.vector(0), emit.builder.fadd)


@_operation(_vector, arity=4)
def if_greater(emit: _Emitter) -> _Value:
    """if_greater(a, b, then, otherwise): `then if a > b else otherwise`, lane by lane."""
    greater = emit.greater(emit.vector(0), emit.vector(1))
    return emit.builder.select(greater, emit.vector(2), emit.vector(3))


@_operation(_vector, arity=3)
def first_lanes(emit: _Emitter) -> _Value:
    """first_lanes(count, vector, fill): its first `count` lanes, with `fill` in the others."""
    kept = emit.greater(emit.vector(0), _lane_numbers())
    return emit.builder.select(kept, emit.vector(1), emit.vector(2))


@_operation(types.int64, arity=2)
def greater_bits(emit: _Emitter) -> _Value:
    """greater_bits(a, b): an integer whose bit i is set where lane i of a exceeds that of b."""
    greater = emit.greater(emit.vector(0), emit.vector(1))
    bits = emit.builder.bitcast(greater, ir.IntType(LANES))
    return emit.builder.zext(bits, ir.IntType(64))


@_operation(types.int64, arity=1)
def lowest_bit(emit: _Emitter) -> _Value:
    """lowest_bit(integer): the number of its lowest set bit."""
    return emit.builder.cttz(emit.integer(0), cgutils.false_bit)


@_operation(_vector, arity=1)
def log(emit: _Emitter) -> _Value:
    """log(vector): the natural logarithm of positive, normal numbers, to within rounding."""
    builder = emit.builder

    # Split each number into a power of two and a mantissa within a factor of root 2 of 1.
    bits = builder.bitcast(emit.vector(0), _INTS)
    exponent = builder.ashr(builder.sub(bits, _ints(_ROOT_HALF_BITS)), _ints(_MANTISSA_BITS))
    exponent_bits = builder.shl(exponent, _ints(_MANTISSA_BITS))
    mantissa = builder.bitcast(builder.sub(bits, exponent_bits), _FLOATS)

    # log(m) is 2 atanh((m - 1) / (m + 1)), whose series converges fast for m near 1.
    one = _floats(1.0)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    square = builder.fmul(ratio, ratio)
    series = _floats(_ATANH_SERIES[0])
    for coefficient in _ATANH_SERIES[1:]:
        series = builder.fadd(builder.fmul(series, square), _floats(coefficient))

    log_of_power = builder.fmul(builder.sitofp(exponent, _FLOATS), _floats(math.log(2)))
    return builder.fadd(log_of_power, builder.fmul(series, ratio))


def _overload_arithmetic(instruction: str, *operators: Any) -> None:
    """Have these operators emit an LLVM instruction, whenever either operand is a vector."""
    for kind in (_vector, _half_vector):
        for each in operators:
            overload(each)(_arithmetic(instruction, kind))


def _arithmetic(instruction: str, kind: _VectorType) -> Callable[..., Any]:
    @_operation(kind, arity=2)
    def apply(emit: _Emitter) -> _Value:
        write = getattr(emit.builder, instruction)
        return write(emit.vector(0, kind.lanes), emit.vector(1, kind.lanes), flags=["contract"])

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # Numba wants this signature equal to the lambda's, annotations included.
        return (lambda a, b: apply(a, b)) if kind in (a, b) else None

    return choose


_overload_arithmetic("fadd", operator.add, operator.iadd)
_overload_arithmetic("fsub", operator.sub, operator.isub)
_overload_arithmetic("fmul", operator.mul, operator.imul)
_overload_arithmetic("fdiv", operator.truediv)
