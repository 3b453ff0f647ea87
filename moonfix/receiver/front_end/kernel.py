"""The hot loop: convert, mix, filter and decimate in one pass over the radio's own numbers.

Mixing is folded into the taps, so each output is two dot products with the interleaved I and Q. They are
written as LLVM's portable vectors, which become multiply-add instructions on whatever CPU this is.
Left to itself, the compiler spends longer entering and leaving so short a loop than running it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..jit import kernel

LANES = 16  # numbers in a chunk of taps
BATCH = 4  # outputs made together: they share each load of the taps, and the final additions
_WIDTH = 2 * BATCH  # lanes in a sum, and numbers in a batch of outputs
_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), _WIDTH)


class _Vectors:
    """The few vector operations needed, on whole numbers or on floats."""

    def __init__(self, context: Any, builder: Any, number: Any) -> None:
        self._context, self._builder = context, builder
        self._whole_products = isinstance(number, types.Integer)
        self._whole = self._whole_products and number.bitwidth == 8  # sums of wider numbers would overflow
        self.sum_type = ir.VectorType(_INDEX, _WIDTH) if self._whole else _FLOATS

    def at(self, array: Any, dtype: Any, index: Any, lanes: int) -> Any:
        vector = ir.VectorType(self._context.get_data_type(dtype), lanes)
        return self._builder.bitcast(self._builder.gep(array.data, [index]), vector.as_pointer())

    def load(self, array: Any, dtype: Any, index: Any) -> Any:
        builder = self._builder
        value = builder.load(self.at(array, dtype, index, LANES), align=1)
        if not isinstance(dtype, types.Integer):
            return value
        return (builder.sext if dtype.signed else builder.zext)(value, ir.VectorType(_INDEX, LANES))

    def pick(self, a: Any, b: Any, lanes: Any) -> Any:
        return self._builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(lanes))(list(lanes)))

    def add(self, a: Any, b: Any) -> Any:
        return self._builder.add(a, b) if self._whole else self._builder.fadd(a, b, flags=("contract",))

    def multiply_add(self, total: Any, a: Any, b: Any) -> Any:
        if self._whole_products:  # products added to their neighbours: one instruction on most CPUs
            each = self._builder.mul(a, b)
            pairs = self._builder.add(*(self.pick(each, each, range(k, LANES, 2)) for k in (0, 1)))
            return self.add(total, pairs if self._whole else self._builder.sitofp(pairs, _FLOATS))
        for lanes in (range(_WIDTH), range(_WIDTH, LANES)):
            halves = (self.pick(each, each, lanes) for each in (a, b))
            total = self.add(total, self._builder.fmul(*halves, flags=("contract",)))
        return total

    def totals(self, sums: list[Any]) -> Any:
        """One vector of floats, whose lane k is the sum of the lanes of sums[k]."""
        evens = [0, 2, 8, 10, 4, 6, 12, 14]
        for lanes, apart in ((evens, 1), (evens, 1), ([0, 1, 2, 3, 8, 9, 10, 11], 4)):
            pairs = zip(sums[0::2], sums[1::2], strict=True)
            sums = [
                self.add(self.pick(a, b, lanes), self.pick(a, b, [k + apart for k in lanes]))
                for a, b in pairs
            ]
        return self._builder.sitofp(sums[0], _FLOATS) if self._whole else sums[0]


def _filter_batch(
    typing_context: Any, numbers: Any, start: Any, step: Any, taps: Any, levels: Any, out: Any, at: Any
) -> Any:
    """out[at + 2k + part] = (Σ numbers[start + k·step + j] × taps[part, j] − levels[0]) × levels[1]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number_array, tap_array, level_array, out_array = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in (0, 3, 4, 5)
        )
        vectors, whole = _Vectors(context, builder, numbers.dtype), values[1].type
        sums = [cgutils.alloca_once_value(builder, vectors.sum_type(None)) for _ in range(_WIDTH)]
        with cgutils.for_range(builder, builder.extract_value(tap_array.shape, 0)) as loop:
            offset = builder.mul(loop.index, whole(LANES))
            places = (builder.add(builder.add(offset, offset), whole(part * LANES)) for part in (0, 1))
            weights = [vectors.load(tap_array, taps.dtype, place) for place in places]
            for k in range(BATCH):
                first = builder.add(values[1], builder.mul(values[2], whole(k)))
                chunk = vectors.load(number_array, numbers.dtype, builder.add(first, offset))
                for total, weight in zip(sums[2 * k : 2 * k + 2], weights, strict=True):
                    builder.store(vectors.multiply_add(builder.load(total), chunk, weight), total)
        zero, scale = (
            builder.load(vectors.at(level_array, levels.dtype, whole(k), _WIDTH), align=1)
            for k in (0, _WIDTH)
        )
        result = builder.fmul(
            builder.fsub(vectors.totals([builder.load(total) for total in sums]), zero), scale
        )
        builder.store(result, vectors.at(out_array, out.dtype, values[6], _WIDTH), align=1)
        return context.get_dummy_value()

    return types.none(numbers, types.intp, types.intp, taps, levels, out, types.intp), generate


_batch = intrinsic(_filter_batch)


@kernel
def decimate(
    seam: NDArray[Any],
    numbers: NDArray[Any],
    start: int,
    step: int,
    taps: NDArray[Any],
    levels: NDArray[Any],
    out: NDArray[Any],
) -> None:
    """Fill all but the last BATCH pairs of `out`, from windows that begin at `start`, `step` apart.

    Those that begin before `numbers` does are read from `seam`, which begins at `start`.
    `taps` is (chunks, 2, LANES). `levels` is (2, 2 × BATCH): what silence sums to, and the scale.
    """
    count = len(out) - BATCH
    straddling = min(max(-(start // step), 0), count)
    for source, first, m, end in (
        (seam, np.intp(0), np.intp(0), straddling),
        (numbers, start, straddling, count),
    ):
        while m < end:
            whole = m + BATCH <= end  # the last few are made one at a time, so as not to read past the end
            _batch(source, first + m * step, step if whole else 0, taps, levels, out, 2 * m)
            m += BATCH if whole else 1
