"""The hot loop: convert, mix, filter and decimate in one pass over the radio's own numbers.

Mixing is folded into the taps, so each output is two dot products with the interleaved I and Q. They are
written as LLVM's portable vectors, which become multiply-add instructions on whatever CPU this is.
Left to itself, the compiler spends longer entering and leaving so short a loop than running it.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..jit import kernel

LANES = 16


def _dot_pair(typing_context: Any, numbers: Any, start: Any, taps: Any) -> Any:
    """Σ numbers[start + j] × taps[j], for the real and imaginary taps; `taps` is (chunks, 2, LANES)."""
    whole = isinstance(taps.dtype, types.Integer)
    result = types.UniTuple(types.int32 if whole else types.float32, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number_array = context.make_array(numbers)(context, builder, arguments[0])
        tap_array = context.make_array(taps)(context, builder, arguments[2])
        wide = ir.VectorType(ir.IntType(32) if whole else ir.FloatType(), LANES)
        add = builder.add if whole else lambda a, b: builder.fadd(a, b, flags=("contract",))

        def load(array: Any, dtype: Any, index: Any) -> Any:
            vector = ir.VectorType(context.get_data_type(dtype), LANES)
            value = builder.load(
                builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer()), align=1
            )
            if not isinstance(dtype, types.Integer):
                return value
            value = (builder.sext if dtype.signed else builder.zext)(
                value, ir.VectorType(ir.IntType(32), LANES)
            )
            return value if whole else builder.sitofp(value, wide)

        def pick(vector: Any, lanes: range) -> Any:
            return builder.shuffle_vector(
                vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
            )

        def product(a: Any, b: Any) -> Any:
            if not whole:
                return builder.fmul(a, b, flags=("contract",))
            each = builder.mul(a, b)  # with neighbours added, this is one instruction on most CPUs
            return builder.add(pick(each, range(0, LANES, 2)), pick(each, range(1, LANES, 2)))

        def total(vector: Any) -> Any:
            while (count := vector.type.count) > 1:
                vector = add(pick(vector, range(count // 2)), pick(vector, range(count // 2, count)))
            return builder.extract_element(vector, ir.IntType(32)(0))

        zero = ir.VectorType(wide.element, LANES // 2 if whole else LANES)(None)
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(2)]
        with cgutils.for_range(builder, builder.extract_value(tap_array.shape, 0)) as loop:
            offset = builder.mul(loop.index, loop.index.type(LANES))
            chunk = load(number_array, numbers.dtype, builder.add(arguments[1], offset))
            for part, place in enumerate(sums):
                at = builder.add(builder.add(offset, offset), offset.type(part * LANES))
                builder.store(
                    add(builder.load(place), product(chunk, load(tap_array, taps.dtype, at))), place
                )
        return context.make_tuple(builder, result, [total(builder.load(place)) for place in sums])

    return result(numbers, types.intp, taps), generate


_dot = intrinsic(_dot_pair)


@kernel
def decimate(
    numbers: NDArray[Any], step: int, taps: NDArray[Any], scale: float, zero: complex, out: NDArray[Any]
) -> None:
    """Fill `out`, which is (n, 2), moving on by `step` numbers each time. `zero` is what silence sums to."""
    for m in range(out.shape[0]):
        real, imaginary = _dot(numbers, m * step, taps)
        out[m, 0] = (real - zero.real) * scale
        out[m, 1] = (imaginary - zero.imag) * scale
