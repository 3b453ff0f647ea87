"""From bytes cut anywhere to whole samples."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.packing import Packing


class Framer:
    """Keeps the part of a sample that a read ended in: losing one byte would mirror the spectrum."""

    def __init__(self, datatype: str, swap_iq: bool) -> None:
        self._packing, self._swap_iq = Packing.named(datatype), swap_iq
        self.leftover = b""

    def samples(self, data: bytes) -> NDArray[Any]:
        data = self.leftover + data  # no copy when nothing was left over
        whole = len(data) - len(data) % self._packing.frame_bytes
        self.leftover = data[whole:]
        return self._packing.decode(np.frombuffer(data, np.uint8, whole), 0, self._swap_iq)
