"""Small tables inside kernels: look-ups in 16 entries, and curves made of 16 cubic pieces.

AVX-512 and AVX2 look up by permuting registers. Other processors read the entries from memory.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from aurfront.ear.fastmath import ROUNDER, Vector
from aurfront.ear.lanes import intrinsic, maximum, minimum
from aurfront.ear.vector_ir import (
    HAS_AVX512,
    HAS_PERMUTE,
    I32,
    INTEGERS,
    PART,
    addresses_of,
    call,
    constant,
    look_up,
    look_up_fours,
    part_after,
)
from aurfront.jit import step

_TERMS = 4


def _indices(builder: Any, low_bits: Any) -> list[Any]:
    return [builder.bitcast(part, INTEGERS) for part in cgutils.unpack_tuple(builder, low_bits)]


@intrinsic
def lookup(typing_context: Any, table: Any, row: Any, column: Any, low_bits: Any) -> Any:
    """In each lane, ``table[row, column + i]``, where i is in the lowest four bits of ``low_bits``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (start,) = addresses_of(context, builder, table, args, 1)
        return cgutils.pack_array(builder, [look_up(builder, start, x) for x in _indices(builder, args[3])])

    return low_bits(table, types.intp, types.intp, low_bits), generate


def fit_cubics(function: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> np.ndarray:
    """The 64 coefficients of 16 cubic pieces that follow ``function`` from ``low`` to ``high``."""
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) / 2
    points = low + (np.arange(PART) + 0.5 + nodes[:, None]) * (high - low) / PART
    by_term = np.polynomial.polynomial.polyfit(nodes, function(points), _TERMS - 1)
    return (by_term if HAS_PERMUTE else by_term.T).ravel()


@step
def locate(x: Vector, low: float, high: float) -> tuple[Vector, Vector]:
    """The piece that holds x, and the position in it, for ``cubic``. Beyond the range, the ends hold."""
    scale = PART / (high - low)
    position = minimum(maximum(x * scale - (low * scale + 0.5), -0.499), PART - 0.501)
    piece = position + ROUNDER
    return piece, position - (piece - ROUNDER)


@step
def cubic(curves: np.ndarray, row: int, piece: Vector, f: Vector) -> Vector:
    """The function whose ``fit_cubics`` coefficients are ``curves[row]``."""
    if _few_pieces(piece):
        return _horner(_coefficients(curves, row, piece, True), f)
    return _horner(_coefficients(curves, row, piece, False), f)


@step
def _horner(terms: tuple[Vector, ...], f: Vector) -> Vector:
    return ((terms[3] * f + terms[2]) * f + terms[1]) * f + terms[0]


@intrinsic
def _few_pieces(typing_context: Any, piece: Any) -> Any:
    """Whether the first eight pieces hold every lane, on a processor where that saves time."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if HAS_AVX512 or not HAS_PERMUTE:
            return cgutils.false_bit
        eights = builder.and_(reduce(builder.or_, _indices(builder, args[0])), constant(8))
        return builder.icmp_signed("==", call(builder, "llvm.vector.reduce.or.v16i32", I32, eights), I32(0))

    return types.boolean(piece), generate


@intrinsic(prefer_literal=True)
def _coefficients(typing_context: Any, curves: Any, row: Any, piece: Any, few: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (start,) = addresses_of(context, builder, curves, (*args[:2], args[1].type(0)), 1)
        indices, low = _indices(builder, args[2]), few.literal_value
        if HAS_PERMUTE:
            tables = [part_after(builder, start, term) for term in range(_TERMS)]
            terms = [[look_up(builder, at, x, first_half=low) for x in indices] for at in tables]
        else:
            terms = [*map(list, zip(*(look_up_fours(builder, start, x) for x in indices), strict=True))]
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, parts) for parts in terms])

    return types.UniTuple(piece, _TERMS)(curves, types.intp, piece, few), generate
