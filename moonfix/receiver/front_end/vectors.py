"""The vector arithmetic of the hot loop, as portable LLVM IR that compiles for any CPU."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types

LANES = 16  # numbers in a chunk of taps
WIDTH = 8  # lanes in a sum
_INT = ir.IntType(32)
_INTS, _FLOATS = ir.VectorType(_INT, WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)


class Vectors:
    """Emits LLVM vector instructions. Sums are 32-bit integers if `whole`, and floats otherwise."""

    def __init__(self, context: Any, builder: Any, whole: bool) -> None:
        self._context, self._builder, self._whole = context, builder, whole
        self.sum_type = _INTS if whole else _FLOATS

    def at(self, array: Any, dtype: Any, index: Any, lanes: int) -> Any:
        vector = ir.VectorType(self._context.get_data_type(dtype), lanes)
        return self._builder.bitcast(self._builder.gep(array.data, [index]), vector.as_pointer())

    def load(self, array: Any, dtype: Any, index: Any) -> Any:
        """Load LANES floats, or LANES integers widened to 16 bits."""
        value = self._builder.load(self.at(array, dtype, index, LANES), align=1)
        if isinstance(dtype, types.Integer) and dtype.bitwidth == 8:
            return (self._builder.sext if dtype.signed else self._builder.zext)(value, _SHORTS)
        return value

    def load_in_twos(self, array: Any, dtype: Any, index: Any, backwards: bool) -> Any:
        """Load WIDTH 8-bit I/Q samples, reordered as I I Q Q I I Q Q and so on, and widened to 16 bits."""
        builder = self._builder
        stored = builder.load(self.at(array, dtype, index, LANES), align=1)
        order = range(WIDTH - 1, -1, -1) if backwards else range(WIDTH)
        places = [2 * order[k + j] + part for k in range(0, WIDTH, 2) for part in (0, 1) for j in (0, 1)]
        lanes = [each for place in places for each in ((LANES, place) if dtype.signed else (place, LANES))]
        widened = builder.bitcast(self.pick(stored, stored.type(None), lanes), _SHORTS)
        return builder.ashr(widened, _SHORTS([8] * LANES)) if dtype.signed else widened

    def pick(self, a: Any, b: Any, lanes: Any) -> Any:
        return self._builder.shuffle_vector(a, b, ir.VectorType(_INT, len(lanes))(list(lanes)))

    def add(self, a: Any, b: Any) -> Any:
        return self._builder.add(a, b) if self._whole else self._builder.fadd(a, b, flags=("contract",))

    def multiply_add(self, total: Any, a: Any, b: Any) -> Any:
        builder = self._builder
        if a.type == _SHORTS:  # products added to their neighbours: one instruction on most CPUs
            each = builder.mul(*(builder.sext(factor, ir.VectorType(_INT, LANES)) for factor in (a, b)))
            pairs = builder.add(*(self.pick(each, each, range(k, LANES, 2)) for k in (0, 1)))
            return self.add(total, pairs)
        for lanes in (range(WIDTH), range(WIDTH, LANES)):
            halves = (self.pick(each, each, lanes) for each in (a, b))
            total = self.add(total, builder.fmul(*halves, flags=("contract",)))
        return total

    def folded_totals(self, sums: list[Any]) -> Any:
        """Like `totals`, from each output's even-tap and odd-tap sums, whose lanes alternate I and Q."""
        exchanged = [k ^ 1 for k in range(WIDTH)]
        pairs = zip(sums[0::2], sums[1::2], strict=True)
        sums = [self.add(even, self.pick(odd, odd, exchanged)) for even, odd in pairs]
        sums = self._halved(sums, [0, 1, 8, 9, 4, 5, 12, 13], 2)
        return self._builder.sitofp(self._halved(sums, [0, 1, 2, 3, 8, 9, 10, 11], 4)[0], _FLOATS)

    def totals(self, sums: list[Any]) -> Any:
        """Return one vector of floats, whose lane k is the sum of the lanes of sums[k]."""
        if self._whole:  # each lane fits 32 bits, and their total need not
            return Vectors(self._context, self._builder, whole=False).totals(
                [self._builder.sitofp(each, _FLOATS) for each in sums]
            )
        evens = [0, 2, 8, 10, 4, 6, 12, 14]
        for lanes, apart in ((evens, 1), (evens, 1), ([0, 1, 2, 3, 8, 9, 10, 11], 4)):
            sums = self._halved(sums, lanes, apart)
        return sums[0]

    def _halved(self, sums: list[Any], lanes: list[int], apart: int) -> list[Any]:
        """Merge each pair of vectors into one, by adding each of `lanes` to the lane `apart` above it."""
        pairs = zip(sums[0::2], sums[1::2], strict=True)
        return [
            self.add(self.pick(a, b, lanes), self.pick(a, b, [k + apart for k in lanes])) for a, b in pairs
        ]
