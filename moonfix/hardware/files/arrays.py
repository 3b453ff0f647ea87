"""Samples that numpy holds: an array in memory, or a .npy file."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from moonfix.errors import InputError

from .description import Description, opener
from .names import read_name
from .packing import Packing

NPY = npy.MAGIC_PREFIX
_NUMBERS = ("u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8")


def packing_of(dtype: np.dtype[Any], shape: tuple[int, ...], name: str) -> Packing:
    number = np.zeros(0, dtype).real.dtype
    pairs = dtype.kind != "c" and len(shape) == 2 and shape[1] == 2
    if number.str[1:] not in _NUMBERS or not (pairs or len(shape) == 1):
        raise InputError(
            f"{name} has the shape {shape} and the type {str(dtype)[:40]}; give one row of complex or real "
            "samples, or two columns of I and Q, as floats or as integers of up to 32 bits."
        )
    return Packing(number, pairs or dtype.kind == "c")


def stored(array: NDArray[Any], has_sideband: bool) -> tuple[Packing, NDArray[np.uint8]]:
    """The array's packing and its bytes, which may be its own memory."""
    packing = packing_of(array.dtype, array.shape, "The array")
    if not (packing.is_complex or has_sideband):
        raise InputError(
            "The samples are real; give --sideband if they are sound, or reshape(-1, 2) if I and Q alternate."
        )
    return packing, np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def describe_array(array: NDArray[Any], has_sideband: bool) -> Description:
    packing, content = stored(array, has_sideband)
    description = Description(
        "The array", "array", lambda: nullcontext(_Memory(content)), packing, "its type"
    )
    description.fill(0, len(content))
    return description


def read_npy(path: Path) -> Description:
    """Only the header is parsed, so nothing in the file is ever unpickled."""
    with path.open("rb") as file:
        try:
            first_version = npy.read_magic(file) == (1, 0)
            shape, by_columns, dtype = (
                npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            )(file)
        except (ValueError, SyntaxError, TokenError):
            raise InputError(f"{path.name} has a damaged header; save it again with numpy.save.") from None
        offset_bytes = file.tell()
    packing = packing_of(dtype, shape, path.name)
    if by_columns and len(shape) == 2:
        raise InputError(f"{path.name} holds all of I and then all of Q; save numpy.ascontiguousarray of it.")
    description = Description(path.name, "NumPy", opener(path), packing, "the .npy header")
    held_bytes, stated_bytes = path.stat().st_size - offset_bytes, shape[0] * packing.frame_bytes
    description.fill(offset_bytes, min(held_bytes, stated_bytes) // packing.frame_bytes * packing.frame_bytes)
    if held_bytes < stated_bytes:
        description.warnings.append(f"{path.name} is cut off; what it holds is used.")
    read_name(path.name).add_to(description)
    return description


class _Memory:
    """Bytes that are read as a file's would be."""

    def __init__(self, content: NDArray[np.uint8]) -> None:
        self._content, self._position = content, 0

    def seek(self, offset: int, /) -> int:
        self._position = offset
        return offset

    def readinto(self, buffer: Any, /) -> int:
        target = np.frombuffer(buffer, np.uint8)
        piece = self._content[self._position : self._position + len(target)]
        target[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
