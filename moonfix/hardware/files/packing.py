"""How samples lie in a file's bytes, under SigMF's names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")
_ALIASES = {"cs8": "ci8", "cs16": "ci16", "cs32": "ci32", "fc32": "cf32", "sc16": "ci16", "sc8": "ci8"}
_ALIASES |= {"complex64": "cf32", "complex128": "cf64"}


@dataclass(frozen=True, slots=True)
class Packing:
    """One frame holds a sample of each channel; a complex sample is I, then Q."""

    number: np.dtype[Any]
    is_complex: bool
    channels: int = 1
    packed_24: bool = False  # three bytes a number, delivered in the top of an int32
    full_scale: int | None = None  # where the converter does not fill the number type

    @classmethod
    def named(cls, datatype: str, channels: int = 1) -> Packing:
        """From SigMF's name. Without a byte order, as real writers leave it, it is little-endian."""
        name = datatype.strip().lower()
        found = _DATATYPE.fullmatch(_ALIASES.get(name, name))
        if not found:
            raise InputError(
                f"{datatype[:40]!r} is not a sample type; give --datatype as cu8, ci8, ci16_le, cf32_le "
                "or another of SigMF's names."
            )
        kind, number, order = found.groups()
        code = f"{'>' if order == 'b' else '<'}{number[0]}{int(number[1:]) // 8}"
        return cls(np.dtype(code), kind == "c", channels)

    @property
    def datatype(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.number.str[0]]
        return f"{'c' if self.is_complex else 'r'}{self.number.kind}{8 * self.number.itemsize}{order}"

    @property
    def frame_bytes(self) -> int:
        return (3 if self.packed_24 else self.number.itemsize) * (1 + self.is_complex) * self.channels

    def decode(self, stored: NDArray[np.uint8], channel: int, swap_iq: bool) -> NDArray[Any]:
        """Whole frames as a Block's samples. For the plain packings this is a view, not a copy."""
        if self.packed_24:
            wide = np.zeros((len(stored) // 3, 4), np.uint8)
            wide[:, 1:] = stored.reshape(-1, 3)
            stored = wide.reshape(-1)
        shape = (-1, self.channels, 2) if self.is_complex else (-1, self.channels)
        samples = stored.view(self.number).reshape(shape)[:, channel]
        if swap_iq and self.is_complex:
            samples = np.stack([samples[:, 1], samples[:, 0]], axis=1)
        return np.ascontiguousarray(samples, self.number.newbyteorder("="))
