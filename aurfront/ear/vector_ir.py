"""The pieces of LLVM code from which ``lanes`` builds its operations, on parts of 16 lanes."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

PART = 16
F32, I32 = ir.FloatType(), ir.IntType(32)
FLOATS, INTEGERS = ir.VectorType(F32, PART), ir.VectorType(I32, PART)


def shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    """The lanes of two vectors, laid end to end, in some order."""
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(I32, len(indices))(indices))


def spread(builder: Any, scalar: Any) -> Any:
    """A part with the scalar in every lane."""
    first = builder.insert_element(ir.VectorType(scalar.type, PART)(None), scalar, I32(0))
    return shuffle(builder, first, first, [0] * PART)


def constant(value: int) -> Any:
    """A part with a constant integer in every lane."""
    return INTEGERS([value] * PART)


def call(builder: Any, name: str, result: Any, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    """Call one of LLVM's intrinsic functions."""
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [a.type for a in args]), name
    )
    return builder.call(function, args, fastmath=fastmath)


def addresses_of(context: Any, builder: Any, kind: Any, args: Any, count: int) -> list[Any]:
    """The addresses of ``count`` parts in a row; ``args`` starts with the array, the row and the column."""
    array = context.make_array(kind)(context, builder, args[0])
    first = builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, args[1:3]), FLOATS.as_pointer()
    )
    return [builder.gep(first, [I32(part)], source_etype=FLOATS) for part in range(count)]


def permute(builder: Any, table: Any, index: Any, features: str) -> Any:
    """The entries of a 16-lane table at ``index`` modulo 16, by the best means that the host has."""
    if "+avx512f" in features:
        return call(builder, "llvm.x86.avx512.permvar.sf.512", FLOATS, table, index)
    if "+avx2" in features:
        halves, results = (range(8), range(8, 16)), []
        tables = [shuffle(builder, table, table, half) for half in halves]
        for part in (shuffle(builder, index, index, half) for half in halves):
            low, high = (call(builder, "llvm.x86.avx2.permps", half.type, half, part) for half in tables)
            upper = builder.icmp_signed("<", builder.shl(part, part.type([28] * 8)), part.type(None))
            results.append(builder.select(upper, high, low))
        return shuffle(builder, results[0], results[1], range(PART))
    result, index = table, builder.and_(index, constant(PART - 1))
    for lane in map(I32, range(PART)):
        entry = builder.extract_element(table, builder.extract_element(index, lane))
        result = builder.insert_element(result, entry, lane)
    return result


def control_register(context: Any, builder: Any, instruction: str, value: Any) -> Any:
    """Store or load x86's floating-point control register. On other processors it does nothing."""
    if not context.codegen().magic_tuple()[0].startswith("x86_64"):
        return value
    slot = cgutils.alloca_once_value(builder, value)
    call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), builder.bitcast(slot, cgutils.voidptr_t))
    return builder.load(slot)
