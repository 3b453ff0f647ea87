"""As a program, this compiles the kernels that a first run needs last, while that run does the rest."""

from __future__ import annotations

from typing import Any

from numba import float32, float64, int64, types

from .acquisition import dedoppler
from .dsp import noise
from .estimation import shape
from .tracking import spurs

_ROW, _ROWS, _FINE_ROW, _FINE_ROWS = float32[::1], float32[:, ::1], float64[::1], float64[:, ::1]
# Each has only one signature, so two processes cannot write different code under one name.
LATE_KERNELS: dict[Any, tuple[Any, ...]] = {
    dedoppler._passes: (_ROWS, _ROW),
    dedoppler._merge: (_ROWS, _ROWS, int64, int64),
    shape._improve: (types.Tuple((float64[:, :, ::1], _FINE_ROW, _FINE_ROW)), int64, _FINE_ROWS, _FINE_ROWS),
    spurs._average_in: (_ROW, float32, _ROW, _ROW),
    noise.sort_columns: (_ROWS,),
}

if __name__ == "__main__":
    for late, signature in LATE_KERNELS.items():
        late.compile(signature)
