"""Explicit vectors for numba kernels, so that a stage reads like its equations and still fills the core.

``Lanes`` is a float32 vector with the arithmetic operators; a scalar operand is spread over the lanes. It is
made of 16-lane parts, which LLVM maps to whatever registers the host has, so no loop depends on the
auto-vectoriser. Signals travel between stages as (sample, channel) arrays with rows padded to whole vectors.
"""

import operator
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import ArrayLike

PART = 16
WIDTH = 3 * PART
"""A stage is one long chain of dependent steps. Interleaving three parts hides their latency."""

_CACHE_LINE = 64
_F32, _I32 = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTEGERS = ir.VectorType(_F32, PART), ir.VectorType(_I32, PART)
_FUSED = ("contract",)  # allows fused multiply-add, and no reordering
_FLUSH_TO_ZERO = 0x8040  # the FTZ and DAZ bits of the x86 control register


def padded(channels: int) -> int:
    """The row length that holds so many channels."""
    return -(-channels // WIDTH) * WIDTH


def empty(rows: int, channels: int) -> np.ndarray:
    """An uninitialised float32 (rows, padded channels) array, aligned so that no vector straddles a line."""
    size = rows * padded(channels)
    memory = np.empty(size + _CACHE_LINE // 4, np.float32)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE // 4
    return memory[start : start + size].reshape(rows, padded(channels))


def pack(rows: ArrayLike) -> np.ndarray:
    """A (row, channel) array in the kernels' layout. The padding repeats the last channel."""
    values = np.asarray(rows)
    out = empty(*values.shape)
    out[:, : values.shape[1]] = values
    out[:, values.shape[1] :] = values[:, -1:]
    return out


class Lanes(types.Type):
    """The numba type of a float32 vector."""

    def __init__(self, width: int) -> None:
        self.width, self.parts = width, width // PART
        super().__init__(f"Lanes({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_FLOATS, lanes.parts))


def _shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(indices))(indices))


def _spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, PART)(None), scalar, _I32(0))
    return _shuffle(builder, first, first, [0] * PART)


def _parts(context: Any, builder: Any, value: Any, kind: Any, count: int) -> list[Any]:
    if isinstance(kind, Lanes):
        return cgutils.unpack_tuple(builder, value, kind.parts)
    return [_spread(builder, context.cast(builder, value, kind, types.float32))] * count


def _call(builder: Any, name: str, result: Any, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [a.type for a in args]), name
    )
    return builder.call(function, args, fastmath=fastmath)


def _addresses(context: Any, builder: Any, kind: Any, args: Any, count: int) -> list[Any]:
    array = context.make_array(kind)(context, builder, args[0])
    first = builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, args[1:3]), _FLOATS.as_pointer()
    )
    return [builder.gep(first, [_I32(part)], source_etype=_FLOATS) for part in range(count)]


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (
        types.float32,
        2,
        "C",
    )


def _binary(emit: Callable[[Any, Any, Any], Any], *operators: Any) -> Any:
    """An operation on two vectors, or on a vector and a scalar, that also serves as ``operators``."""

    @intrinsic
    def operation(typing_context: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = _parts(context, builder, args[0], signature.args[0], lanes.parts)
            second = _parts(context, builder, args[1], signature.args[1], lanes.parts)
            return cgutils.pack_array(
                builder, [emit(builder, *pair) for pair in zip(first, second, strict=True)]
            )

        return lanes(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants both signatures alike
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: operation(left, right)
        return None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)
    return operation


def _unary(emit: Callable[[Any, Any], Any]) -> Any:
    @intrinsic
    def operation(typing_context: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            parts = cgutils.unpack_tuple(builder, args[0], lanes.parts)
            return cgutils.pack_array(builder, [emit(builder, part) for part in parts])

        return lanes(lanes), generate

    return operation


def _each(value: int) -> Any:
    return _INTEGERS([value] * PART)


def _add_to_exponent(builder: Any, value: Any, low_bits: Any) -> Any:
    shifted = builder.shl(builder.bitcast(low_bits, _INTEGERS), _each(23))
    return builder.bitcast(builder.add(builder.bitcast(value, _INTEGERS), shifted), _FLOATS)


def _fraction(builder: Any, value: Any) -> Any:
    return builder.sitofp(builder.and_(builder.bitcast(value, _INTEGERS), _each(2**23 - 1)), _FLOATS)


def _exponent(builder: Any, value: Any) -> Any:
    return builder.sitofp(builder.lshr(builder.bitcast(value, _INTEGERS), _each(23)), _FLOATS)


def _permute(builder: Any, table: Any, index: Any, features: str) -> Any:
    if "+avx512f" in features:
        return _call(builder, "llvm.x86.avx512.permvar.sf.512", _FLOATS, table, index)
    if "+avx2" in features:
        halves, results = (range(8), range(8, 16)), []
        tables = [_shuffle(builder, table, table, half) for half in halves]
        for part in (_shuffle(builder, index, index, half) for half in halves):
            low, high = (_call(builder, "llvm.x86.avx2.permps", half.type, half, part) for half in tables)
            upper = builder.icmp_signed("<", builder.shl(part, part.type([28] * 8)), part.type(None))
            results.append(builder.select(upper, high, low))
        return _shuffle(builder, results[0], results[1], range(PART))
    result, index = table, builder.and_(index, _each(PART - 1))
    for lane in map(_I32, range(PART)):
        entry = builder.extract_element(table, builder.extract_element(index, lane))
        result = builder.insert_element(result, entry, lane)
    return result


_binary(lambda builder, a, b: builder.fadd(a, b, flags=_FUSED), operator.add, operator.iadd)
_binary(lambda builder, a, b: builder.fsub(a, b, flags=_FUSED), operator.sub, operator.isub)
_binary(lambda builder, a, b: builder.fmul(a, b, flags=_FUSED), operator.mul, operator.imul)
_binary(lambda builder, a, b: builder.fdiv(a, b), operator.truediv)
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
add_to_exponent = _binary(_add_to_exponent)
"""a · 2ⁿ, where n is the integer in the lowest bits of b."""
magnitude = _unary(lambda builder, a: _call(builder, "llvm.fabs.v16f32", _FLOATS, a))
fraction_bits, exponent_bits = _unary(_fraction), _unary(_exponent)
"""The two fields of a positive float32, as whole numbers."""


@intrinsic
def if_at_least(typing_context: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where value ≥ limit, and ``otherwise`` in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            _parts(context, builder, *pair, value.parts) for pair in zip(args, signature.args, strict=True)
        ]
        chosen = [
            builder.select(builder.fcmp_ordered(">=", a, b), x, y)
            for a, b, x, y in zip(*operands, strict=True)
        ]
        return cgutils.pack_array(builder, chosen)

    return value(value, limit, then, otherwise), generate


@intrinsic
def select(typing_context: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """One of two integers, chosen without a branch: for conditions that no processor could predict."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


def loader(width: int) -> Any:
    """A function ``load(array, row, column)`` that reads so many lanes of a row. It checks no bounds."""

    @intrinsic
    def load(typing_context: Any, array: Any, row: Any, column: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            addresses = _addresses(context, builder, array, args, width // PART)
            return cgutils.pack_array(builder, [builder.load(at, align=4, typ=_FLOATS) for at in addresses])

        return (Lanes(width)(array, types.intp, types.intp), generate) if _is_rows(array) else None

    return load


load, load_part = loader(WIDTH), loader(PART)


@intrinsic
def store(typing_context: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write a vector to ``array[row, column:]``. It checks no bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for part, address in enumerate(_addresses(context, builder, array, args, lanes.parts)):
            builder.store(builder.extract_value(args[3], part), address, align=4)

    return (types.void(array, types.intp, types.intp, lanes), generate) if _is_rows(array) else None


@intrinsic(prefer_literal=True)
def window(typing_context: Any, lanes: Any, start: Any, width: Any) -> Any:
    """``width`` lanes from ``start`` on (both constants), with zeros beyond either end."""
    if not isinstance(start, types.IntegerLiteral) or not isinstance(width, types.IntegerLiteral):
        return None
    (skip, offset), result = divmod(start.literal_value, PART), Lanes(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        given = dict(enumerate(cgutils.unpack_tuple(builder, args[0], lanes.parts)))
        parts = [given.get(skip + part, _FLOATS(None)) for part in range(result.parts + 1)]
        order = range(offset, offset + PART)
        return cgutils.pack_array(builder, [_shuffle(builder, a, b, order) for a, b in pairwise(parts)])

    return result(lanes, start, width), generate


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0], lanes.parts)
        while len(parts) > 1:
            parts = [*parts[2:], builder.fadd(parts[0], parts[1])]
        return _call(
            builder, "llvm.vector.reduce.fadd.v16f32", _F32, _F32(-0.0), parts[0], fastmath=("reassoc",)
        )

    return types.float32(lanes), generate


@intrinsic
def count_below(typing_context: Any, part: Any, limit: Any) -> Any:
    """How many of 16 lanes are below ``limit``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        below = builder.fcmp_ordered("<", builder.extract_value(args[0], 0), _spread(builder, args[1]))
        return builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(PART)), ir.IntType(64)))

    return types.int64(Lanes(PART), types.float32), generate


@intrinsic
def lookup(typing_context: Any, table: Any, low_bits: Any) -> Any:
    """In each lane, the entry of a 16-lane table that the lowest four bits of ``low_bits`` pick."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entries, features = builder.extract_value(args[0], 0), context.codegen().magic_tuple()[2]
        indices = (
            builder.bitcast(part, _INTEGERS)
            for part in cgutils.unpack_tuple(builder, args[1], low_bits.parts)
        )
        return cgutils.pack_array(builder, [_permute(builder, entries, index, features) for index in indices])

    return low_bits(Lanes(PART), low_bits), generate


@intrinsic
def random_part(typing_context: Any, key: Any) -> Any:
    """16 random whole numbers below 2²⁴ from the low 32 bits of a random key (Wellons's lowbias32 hash)."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        strides = _INTEGERS([lane * 0x9E3779B9 % 2**32 for lane in range(PART)])
        x = builder.add(_spread(builder, builder.trunc(args[0], _I32)), strides)
        for shift, multiplier in ((16, 0x7FEB352D), (15, 0x846CA68B)):
            x = builder.mul(builder.xor(x, builder.lshr(x, _each(shift))), _each(multiplier))
        return cgutils.pack_array(builder, [builder.sitofp(builder.lshr(x, _each(8)), _FLOATS)])

    return Lanes(PART)(types.uint64), generate


@intrinsic
def flush_subnormals(typing_context: Any) -> Any:
    """Treat subnormal floats as zero in this thread, and return the mode to hand to ``restore_mode``.

    Filter states decay to them in silence, and x86 cores then slow down a hundredfold.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mode = _control_register(context, builder, "stmxcsr", _I32(0))
        _control_register(context, builder, "ldmxcsr", builder.or_(mode, _I32(_FLUSH_TO_ZERO)))
        return mode

    return types.int32(), generate


@intrinsic
def restore_mode(typing_context: Any, mode: Any) -> Any:
    """Undo ``flush_subnormals``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _control_register(context, builder, "ldmxcsr", args[0])

    return types.void(types.int32), generate


def _control_register(context: Any, builder: Any, instruction: str, value: Any) -> Any:
    if not context.codegen().magic_tuple()[0].startswith("x86_64"):
        return value
    slot = cgutils.alloca_once_value(builder, value)
    _call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), builder.bitcast(slot, cgutils.voidptr_t))
    return builder.load(slot)
