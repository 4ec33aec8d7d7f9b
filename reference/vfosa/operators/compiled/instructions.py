"""Two things that Numba does not emit by itself. Their arrays are contiguous, and their offsets count entries."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT = ir.IntType(32)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _add_product(typing: Any, dim: Any, out: Any, at: Any, matrix: Any, start: Any, x: Any, first: Any) -> Any:
    """out[at:][:dim] += Σ_j x[first + j] · matrix[start + j·dim:][:dim], on whole rows of doubles at a time."""
    if not isinstance(dim, types.IntegerLiteral):
        return None
    row = ir.VectorType(ir.DoubleType(), size := dim.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, rows, point = (_address(context, builder, signature.args[i], *values[i : i + 2]) for i in (1, 3, 5))
        target, total = builder.bitcast(target, row.as_pointer()), None
        for j in range(size):
            entry = builder.insert_element(row(None), builder.load(builder.gep(point, [_INT(j)])), _INT(0))
            repeated = builder.shuffle_vector(entry, entry, ir.VectorType(_INT, size)(None))
            column = builder.load(builder.bitcast(builder.gep(rows, [_INT(j * size)]), row.as_pointer()), align=8)
            term = builder.fmul(repeated, column, flags=["contract"])
            total = term if total is None else builder.fadd(total, term, flags=["contract"])
        builder.store(builder.fadd(builder.load(target, align=8), total), target, align=8)

    return types.void(dim, out, types.intp, matrix, types.intp, x, types.intp), emit


def _prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Ask for array[at] to be brought into the cache. It is only a hint, so any offset is safe."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature.args[0], *values), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], hint), [address, *map(_INT, (0, 2, 1))]
        )

    return types.void(array, types.intp), emit


add_product, prefetch = intrinsic(prefer_literal=True)(_add_product), intrinsic(_prefetch)
