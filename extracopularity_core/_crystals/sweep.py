"""One sweep of the averaging: each particle moves toward the mean of what its links say."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._runtime import Array, kernel, vector_at
from .searches import WAYS

_MOMENTUM = np.float32(0.55)
_STEP = np.float32(0.95)
_TETHER = np.float32(0.1)
"""For each link that it lacks, a particle is held this hard where it was, lest a grain drift."""


@intrinsic
def _add_row(typing_context: Any, sums: Any, table: Any, row: Any) -> Any:
    """Return four float32 `sums` plus a row of a table. LLVM would add them one at a time."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, lanes = ir.VectorType(ir.FloatType(), 4), [ir.IntType(32)(n) for n in range(4)]
        data = context.make_array(signature.args[1])(context, builder, args[1]).data
        place = vector_at(builder, data, builder.mul(args[2], args[2].type(4)), vector)
        total = vector(ir.Undefined)
        for n, lane in enumerate(lanes):
            total = builder.insert_element(total, builder.extract_value(args[0], n), lane)
        total = builder.fadd(total, builder.load(place, align=4, typ=vector))
        return context.make_tuple(builder, sums, [builder.extract_element(total, n) for n in lanes])

    return sums(sums, table, types.intp), build


@kernel
def sweep(
    start: int,
    end: int,
    links: tuple[Array, Array, Array],
    pull: np.float32,
    u: Array,
    other: Array,
) -> None:
    """Replace the displacements before `u`, in `other`, by those after it."""
    partners, errors, usual = links
    for i in range(np.uint64(start), np.uint64(end)):
        if errors[i, 3] == 0:
            continue
        sums = pull * errors[i, 0], pull * errors[i, 1], pull * errors[i, 2], pull
        for k in range(WAYS):
            sums = _add_row(sums, u, partners[i, k] if partners[i, k] >= 0 else np.int64(i))
        tether = _TETHER * (usual[i] - errors[i, 3])
        share = (_STEP if pull else np.float32(3 / 4)) / (errors[i, 3] + tether)
        for c in range(3):
            change = share * (sums[c] - (np.float32(WAYS) + tether) * u[i, c])
            other[i, c] = u[i, c] + change + pull * _MOMENTUM * (u[i, c] - other[i, c])
