"""Vectors of 16 single-precision numbers, for kernels.

A compiler vectorises short loops badly, and may add in an order that depends on the processor.
These vectors compile to whatever instructions a processor has, and give the same bits on each that
has a fused multiply-add. A sampler needs that, for it amplifies the least difference.

They take + − × ÷, `min` and `max`, with each other or with a number. Outside a kernel they do not
exist, and the functions here cannot be called.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from engine.arrays import Floats, Singles
from engine.jit.compiled import inner_kernel

WIDTH = 16
Vector = Any
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(_FLOAT, WIDTH), ir.VectorType(_INT, WIDTH)
_CACHE_LINE_BYTES = 64
_LN_2 = math.log(2)


def aligned_empty(*shape: int) -> Singles:
    """Return an unset array that starts on a cache line, from which vectors load twice as fast."""
    count = math.prod(shape)
    memory = np.empty(count + WIDTH, np.float32)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES // memory.itemsize
    return memory[start : start + count].reshape(shape)


def aligned_zeros(*shape: int) -> Singles:
    """Return zeros that start on a cache line."""
    zeros = aligned_empty(*shape)
    zeros.fill(0)
    return zeros


def aligned(values: np.ndarray) -> Singles:
    """Return a copy in single precision that starts on a cache line."""
    copy = aligned_empty(*values.shape)
    copy[...] = values
    return copy


def to_blocks(table: np.ndarray) -> Singles:
    """Rearrange [row, item] as [block, row, 16]. The last item fills out the last block."""
    padded = np.pad(table, ((0, 0), (0, -table.shape[1] % WIDTH)), "edge")
    return aligned(padded.reshape(len(table), -1, WIDTH).swapaxes(0, 1))


def from_blocks(blocks: Singles) -> Floats:
    """Rearrange [block, row, 16] as [row, item], in double precision."""
    return blocks.swapaxes(0, 1).astype(float, order="C").reshape(blocks.shape[1], -1)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"float32x{WIDTH}")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(_INT, len(places)), places)
    )


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _VECTOR:
            single = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(ir.Constant(_FLOATS, None), single, _INT(0))
            value = _shuffled(builder, first, first, [0] * WIDTH)
        vectors.append(value)
    return vectors


def _define_operator(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        is_ours = all(kind == _VECTOR or isinstance(kind, types.Number) for kind in (left, right))
        return _VECTOR if is_ours and _VECTOR in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature, values))

    type_callable(function)(lambda context: typer)
    for kinds in ((_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(generate)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind, full_name = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors)), f"llvm.{name}.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), vectors)


def _add(builder: Any, left: Any, right: Any) -> Any:
    """A product is fused with its sum here. LLVM's own choice would vary with what it inlines."""
    for product, other in ((right, left), (left, right)):
        if getattr(product, "opname", "") == "fmul":
            return _call(builder, "fmuladd", *product.operands, other)
    return builder.fadd(left, right)


for _emit, _operators in {
    _add: (operator.add, operator.iadd),
    ir.IRBuilder.fsub: (operator.sub, operator.isub),
    ir.IRBuilder.fmul: (operator.mul, operator.imul),
    ir.IRBuilder.fdiv: (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _define_operator(_operator, _emit)
# Where the first is NaN, both give the second.
_define_operator(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define_operator(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Return the address of an array's element, given a tuple of indices.

    With one index too few, the last axis must be 16 long. Knowing that makes far quicker code.
    """
    array = context.make_array(kinds[0])(context, builder, values[0])
    indices = [
        context.cast(builder, index, kind, types.intp)
        for kind, index in zip(kinds[1], cgutils.unpack_tuple(builder, values[1]), strict=True)
    ]
    lengths = cgutils.unpack_tuple(builder, array.shape)
    offset = indices[0]
    for index, length in zip(indices[1:], lengths[1:], strict=False):
        offset = builder.add(builder.mul(offset, length), index)
    if len(indices) < len(lengths):
        offset = builder.mul(offset, offset.type(WIDTH))
    return builder.gep(array.data, [offset])


def _is_place(array: Any, index: Any) -> bool:
    is_singles = array.dtype == types.float32 and array.layout == "C"
    return is_singles and array.ndim - len(index) in (0, 1)


def _vector_pointer(builder: Any, address: Any, width: int = WIDTH) -> Any:
    return builder.bitcast(address, ir.VectorType(_FLOAT, width).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return the 16 values that start at `array[index]`, where `index` is a tuple."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(_vector_pointer(builder, address), align=4)

    return (_VECTOR(array, index), generate) if _is_place(array, index) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        builder.store(values[2], _vector_pointer(builder, address), align=4)

    return (types.none(array, index, _VECTOR), generate) if _is_place(array, index) else None


@intrinsic
def load_lane(typing: Any, array: Any, index: Any, lane: Any) -> Any:
    """Return one of the 16 values that `load` would give."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(builder.gep(address, [values[2]]))

    return (types.float32(array, index, types.intp), generate) if _is_place(array, index) else None


@intrinsic
def gather_pairs(typing: Any, array: Any, index: Any, offsets: Any) -> Any:
    """Return the values `offsets` places after `array[index]`, and those one place further.

    Offsets are rounded down.
    """
    two_vectors, pair = types.UniTuple(_VECTOR, 2), ir.IntType(64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        places, halves = builder.fptosi(values[2], _INTS), []
        for start in (0, WIDTH // 2):
            pairs = ir.Constant(ir.VectorType(pair, WIDTH // 2), None)
            for n in range(WIDTH // 2):
                first = builder.gep(address, [builder.extract_element(places, _INT(start + n))])
                both = builder.load(builder.bitcast(first, pair.as_pointer()), align=4)
                pairs = builder.insert_element(pairs, both, _INT(n))
            halves.append(builder.bitcast(pairs, _FLOATS))
        low, high = halves
        found = [_shuffled(builder, low, high, list(range(n, 2 * WIDTH, 2))) for n in (0, 1)]
        return context.make_tuple(builder, two_vectors, found)

    return (two_vectors(array, index, _VECTOR), generate) if _is_place(array, index) else None


def _transposed_square(builder: Any, first: Any, row: int, column: int) -> list[Any]:
    """Load 8 × 8 values from a tile of 16 × 16, and return their columns."""

    def four(offset: int) -> Any:
        address = builder.gep(first, [_INT(row * WIDTH + column + offset)])
        return builder.load(_vector_pointer(builder, address, 4), align=4)

    columns = []
    for left in (0, 4):
        # Rows n and n + 4 share a vector, whose halves are then transposed as squares of 4 × 4.
        a, b, c, d = (
            _shuffled(builder, four(n * WIDTH + left), four((n + 4) * WIDTH + left), list(range(8)))
            for n in range(4)
        )
        for pairs in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            upper, lower = _shuffled(builder, a, b, pairs), _shuffled(builder, c, d, pairs)
            columns.append(_shuffled(builder, upper, lower, [0, 1, 8, 9, 4, 5, 12, 13]))
            columns.append(_shuffled(builder, upper, lower, [2, 3, 10, 11, 6, 7, 14, 15]))
    return columns


@intrinsic
def transpose(typing: Any, array: Any, index: Any) -> Any:
    """Transpose in place the 16 × 16 values that start at `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, signature.args, values)
        # In squares of 8 × 8, which fit in a processor's registers. Two of them swap places.
        for corners in ([(0, 0)], [(8, 8)], [(0, 8), (8, 0)]):
            squares = [_transposed_square(builder, first, *corner) for corner in corners]
            for (column, row), square in zip(corners, squares, strict=True):
                for n, vector in enumerate(square):
                    address = builder.gep(first, [_INT((row + n) * WIDTH + column)])
                    builder.store(vector, _vector_pointer(builder, address, 8), align=4)

    return (types.none(array, index), generate) if _is_place(array, index) else None


def _elementwise(emit: Callable[..., Any]) -> Any:
    return lambda context, builder, *call: emit(builder, *_as_vectors(context, builder, *call))


def _llvm_function(name: str) -> Any:
    return _elementwise(lambda builder, vector: _call(builder, name, vector))


@intrinsic
def broadcast(typing: Any, number: Any) -> Any:
    """Return a vector whose 16 lanes all hold this number."""
    return _VECTOR(number), _elementwise(lambda builder, vector: vector)


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    """Return the square root of each lane."""
    return _VECTOR(_VECTOR), _llvm_function("sqrt")


@intrinsic
def floor(typing: Any, vector: Any) -> Any:
    """Round each lane down to a whole number."""
    return _VECTOR(_VECTOR), _llvm_function("floor")


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where `left < right`, and `otherwise` elsewhere, as where either is NaN."""

    def emit(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _VECTOR(left, right, then, otherwise), _elementwise(emit)


@intrinsic
def horizontal_sum(typing: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes, always added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for shift in (8, 4, 2, 1):
            turned = _shuffled(builder, sums, sums, [(n + shift) % WIDTH for n in range(WIDTH)])
            sums = builder.fadd(sums, turned)
        return builder.fpext(builder.extract_element(sums, _INT(0)), ir.DoubleType())

    return types.float64(_VECTOR), generate


def _horner(builder: Any, x: Any, coefficients: tuple[float, ...]) -> Any:
    """Evaluate the polynomial with these coefficients, the constant first."""
    value = _constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = _call(builder, "fmuladd", value, x, _constant(coefficient))
    return value


def _constant(value: float, kind: Any = _FLOATS) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


@intrinsic
def exp2_unclamped(typing: Any, vector: Any) -> Any:
    """Return 2ˣ to 4 parts in a million. The result is nonsense unless x lies within ±125."""
    # Adding this rounds to a whole number, and leaves that in the lowest bits.
    rounder = _constant(1.5 * 2**23)
    minimax = (1.0, 0.693124193, 0.240240986, 0.055906426, 0.009582853)  # from −½ to ½

    def emit(builder: Any, x: Any) -> Any:
        shifted = builder.fadd(x, rounder)
        near_one = _horner(builder, builder.fsub(x, builder.fsub(shifted, rounder)), minimax)
        exponent = builder.shl(builder.bitcast(shifted, _INTS), _constant(23, _INTS))
        return builder.bitcast(builder.add(builder.bitcast(near_one, _INTS), exponent), _FLOATS)

    return _VECTOR(_VECTOR), _elementwise(emit)


@inner_kernel
def exp2(x: Vector) -> Vector:
    """Return 2ˣ to 4 parts in a million, with x held between −60 and 60."""
    return exp2_unclamped(min(max(x, -60.0), 60.0))


@inner_kernel
def interpolate(table: Singles, start: int, position: Vector) -> Vector:
    """Interpolate linearly in a one-dimensional table, at positions that count from `start`."""
    below, above = gather_pairs(table, (start,), position)
    return below + (above - below) * (position - floor(position))


@intrinsic
def log2(typing: Any, vector: Any) -> Any:
    """Return the logarithm to base 2 of positive, normal numbers, within 10⁻⁵."""
    root_half = _constant(int(np.float32(math.sqrt(0.5)).view(np.int32)), _INTS)
    series = tuple(2 / _LN_2 / n for n in (1, 3, 5))  # of the inverse hyperbolic tangent

    def emit(builder: Any, x: Any) -> Any:
        bits, one, width = builder.bitcast(x, _INTS), _constant(1.0), _constant(23, _INTS)
        exponent = builder.ashr(builder.sub(bits, root_half), width)
        near_one = builder.bitcast(builder.sub(bits, builder.shl(exponent, width)), _FLOATS)
        ratio = builder.fdiv(builder.fsub(near_one, one), builder.fadd(near_one, one))
        rest = builder.fmul(ratio, _horner(builder, builder.fmul(ratio, ratio), series))
        return builder.fadd(builder.sitofp(exponent, _FLOATS), rest)

    return _VECTOR(_VECTOR), _elementwise(emit)
