"""The pieces of LLVM code from which ``lanes`` builds its operations, on parts of 16 lanes."""

from collections.abc import Iterable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features

_CHOSEN_FEATURES = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = (get_host_cpu_features() if _CHOSEN_FEATURES is None else _CHOSEN_FEATURES).split(",")
HAS_AVX512, HAS_PERMUTE = "+avx512f" in _FEATURES, "+avx512f" in _FEATURES or "+avx2" in _FEATURES
HAS_ADDERS = "+sse4a" in _FEATURES  # AMD's cores add in other units than they multiply in

PART = 16
CACHE_LINE = 64
FUSED = ("contract",)  # allows fused multiply-add, and no reordering
F32, I32 = ir.FloatType(), ir.IntType(32)
FLOATS, INTEGERS = ir.VectorType(F32, PART), ir.VectorType(I32, PART)
_ZIPS, _JOINS = ((0, 4, 1, 5), (2, 6, 3, 7)), ((0, 1, 4, 5), (2, 3, 6, 7))


def shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    """The lanes of two vectors, laid end to end, in some order."""
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.VectorType(I32, len(indices))(indices))


def slide(builder: Any, first: Any, second: Any, offset: int) -> Any:
    """The 16 lanes from ``offset`` on, of two parts laid end to end."""
    if not HAS_AVX512 or offset == 0:
        return shuffle(builder, first, second, range(offset, offset + PART))
    # LLVM would pick a general permutation, whose indices take up registers that the line needs.
    binding.initialize_native_asmparser()
    kind = ir.FunctionType(FLOATS, [FLOATS, FLOATS])
    return builder.asm(kind, f"valignd $${offset}, $1, $2, $0", "=v,v,v", [first, second], side_effect=False)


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
    first = cgutils.get_item_pointer(context, builder, kind, array, args[1:3])
    return [part_after(builder, first, part) for part in range(count)]


def part_after(builder: Any, address: Any, parts: int) -> Any:
    """The address of the part that lies so many parts further on."""
    return builder.gep(builder.bitcast(address, FLOATS.as_pointer()), [I32(parts)], source_etype=FLOATS)


def look_up(builder: Any, address: Any, index: Any, *, first_half: bool = False) -> Any:
    """The entries of the 16 at ``address`` that ``index`` picks, modulo 16, by the host's best means.

    With ``first_half`` the caller vouches that only the first eight are picked, which AVX2 does in one step.
    """
    if not HAS_PERMUTE:
        result = FLOATS(None)
        for lane, entry in enumerate(_entries(builder, address, index, F32)):
            result = builder.insert_element(result, entry, I32(lane))
        return result
    table = builder.load(address, align=4, typ=FLOATS)
    if HAS_AVX512:
        return call(builder, "llvm.x86.avx512.permvar.sf.512", FLOATS, table, index)
    halves, results = (range(8), range(8, 16)), []
    tables = [shuffle(builder, table, table, half) for half in halves]
    for part in (shuffle(builder, index, index, half) for half in halves):
        low, high = (call(builder, "llvm.x86.avx2.permps", half.type, half, part) for half in tables)
        upper = builder.icmp_signed("<", builder.shl(part, part.type([28] * 8)), part.type(None))
        results.append(low if first_half else builder.select(upper, high, low))
    return shuffle(builder, results[0], results[1], range(PART))


def look_up_fours(builder: Any, address: Any, index: Any) -> list[Any]:
    """As ``look_up``, in 16 entries of four floats: one load a lane, transposed into four parts."""
    entries, tiles = _entries(builder, address, index, ir.VectorType(F32, 4)), []
    for a, b, c, d in (entries[lane : lane + 4] for lane in range(0, PART, 4)):
        zipped = [[shuffle(builder, *pair, half) for pair in ((a, b), (c, d))] for half in _ZIPS]
        tiles.append([shuffle(builder, x, y, half) for x, y in zipped for half in _JOINS])
    return [
        shuffle(builder, shuffle(builder, a, b, range(8)), shuffle(builder, c, d, range(8)), range(PART))
        for a, b, c, d in zip(*tiles, strict=True)
    ]


def _entries(builder: Any, address: Any, index: Any, kind: Any) -> list[Any]:
    first, index = builder.bitcast(address, kind.as_pointer()), builder.and_(index, constant(PART - 1))
    picks = [builder.extract_element(index, I32(lane)) for lane in range(PART)]
    return [builder.load(builder.gep(first, [i], source_etype=kind), align=4, typ=kind) for i in picks]


def control_register(context: Any, builder: Any, instruction: str, value: Any) -> Any:
    """Store or load x86's floating-point control register. On other processors it does nothing."""
    if not context.codegen().magic_tuple()[0].startswith("x86_64"):
        return value
    slot = cgutils.alloca_once_value(builder, value)
    slot.align = CACHE_LINE  # which aligns the kernel's stack, so that no spilled vector straddles two lines
    call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), builder.bitcast(slot, cgutils.voidptr_t))
    return builder.load(slot)
