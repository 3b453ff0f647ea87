"""The hot loop: convert, mix, filter and decimate in one pass over the radio's raw samples.

Mixing is part of the taps, so each output is two dot products with the interleaved I and Q. They are written
as vectors: left to itself, the compiler spends longer entering and leaving so short a loop than running it.

The taps' real parts are even about the middle, and their imaginary parts odd. So 8-bit samples, which can be
added without overflow, are first folded about it, and that halves the multiplications.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..dsp.jit import kernel
from .vectors import LANES, WIDTH, Vectors

BATCH = WIDTH // 2  # outputs made together: they share each load of the taps, and the final additions


def _filter_batch(
    typing_context: Any,
    numbers: Any,
    start: Any,
    step: Any,
    mirror: Any,
    taps: Any,
    levels: Any,
    out: Any,
    at: Any,
) -> Any:
    """out[at + 2k + part] = (Σ numbers[start + k·step + j] × taps[part, j] − levels[0]) × levels[1]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number_array, tap_array, level_array, out_array = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in (0, 4, 5, 6)
        )
        folded, whole = isinstance(mirror, types.Integer), values[1].type
        vectors = Vectors(context, builder, whole=isinstance(taps.dtype, types.Integer))
        sums = [cgutils.alloca_once_value(builder, vectors.sum_type(None)) for _ in range(WIDTH)]

        def accumulate(total: Any, chunk: Any, weight: Any) -> None:
            builder.store(vectors.multiply_add(builder.load(total), chunk, weight), total)

        with cgutils.for_range(builder, builder.extract_value(tap_array.shape, 0)) as loop:
            offset = builder.mul(loop.index, whole(LANES))
            twice = builder.add(offset, offset)
            a, b = (vectors.load(tap_array, taps.dtype, builder.add(twice, whole(k))) for k in (0, LANES))
            for k in range(BATCH):
                first = builder.add(values[1], builder.mul(values[2], whole(k)))
                at = builder.add(first, offset)
                if folded:
                    late_at = builder.add(first, builder.sub(values[3], offset))
                    early = vectors.load_in_twos(number_array, numbers.dtype, at, backwards=False)
                    late = vectors.load_in_twos(number_array, numbers.dtype, late_at, backwards=True)
                    chunks = [builder.add(early, late), builder.sub(early, late)]
                else:
                    chunks = [vectors.load(number_array, numbers.dtype, at)] * 2
                accumulate(sums[2 * k], chunks[0], a)
                accumulate(sums[2 * k + 1], chunks[1], b)
        totals = (vectors.folded_totals if folded else vectors.totals)(
            [builder.load(total) for total in sums]
        )
        zero, scale = (
            builder.load(vectors.at(level_array, levels.dtype, whole(k), WIDTH), align=1) for k in (0, WIDTH)
        )
        result = builder.fmul(builder.fsub(totals, zero), scale)
        builder.store(result, vectors.at(out_array, out.dtype, values[7], WIDTH), align=1)
        return context.get_dummy_value()

    return types.none(numbers, types.intp, types.intp, mirror, taps, levels, out, types.intp), generate


_batch = intrinsic(_filter_batch)


@kernel
def decimate(
    seam: NDArray[Any],
    numbers: NDArray[Any],
    start: int,
    step: int,
    mirror: int | None,
    taps: NDArray[Any],
    levels: NDArray[Any],
    out: NDArray[Any],
) -> None:
    """Fill all but the last BATCH pairs of `out`, from windows that begin at `start`, `step` apart.

    Those that begin before `numbers` does are read from `seam`, which begins at `start`.
    `taps` is (chunks, 2, LANES). `levels` is (2, 2 × BATCH): what silence sums to, and the scale.
    `mirror` is the offset in a window of its last WIDTH samples; if given, `taps` are for the folded window.
    """
    count = len(out) - BATCH
    straddling = min(max(-(start // step), 0), count)
    for source, first, m, end in (
        (seam, np.intp(0), np.intp(0), straddling),
        (numbers, start, straddling, count),
    ):
        while m < end:
            whole = m + BATCH <= end  # the last few are made one at a time, so as not to read past the end
            _batch(source, first + m * step, step if whole else 0, mirror, taps, levels, out, 2 * m)
            m += BATCH if whole else 1
