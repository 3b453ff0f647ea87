"""What a server that speaks rtl_tcp really sends: SDRplay's rsp_tcp may add a block, or use 16 bits."""

from __future__ import annotations

import numpy as np

RSP_MAGIC, RSP_BLOCK_BYTES = b"RSP0", 45  # rsp_tcp -E sends it after the greeting
_RSP_FORMAT = slice(20, 24)
_RSP_DATATYPES = {1: "cu8", 2: "ci16_le"}
SIXTEEN_BITS = (
    "The server seems to send 16-bit samples, as rsp_tcp -b 16 does, and they are read so; "
    "start it with -E as well, and it will say."
)


def announced_datatype(block: bytes) -> str | None:
    """None if the block names a format that is not known."""
    return _RSP_DATATYPES.get(int.from_bytes(block[_RSP_FORMAT], "big"))


def looks_like_16_bits(data: bytes) -> bool:
    """Then every second byte stays near zero, and the others do not. A dongle's all stay near 127."""
    pairs = np.frombuffer(data, np.int8, len(data) // 2 * 2).reshape(-1, 2)
    if len(pairs) < 1000:
        return False
    low, high = np.abs(pairs.astype(float)).mean(axis=0)
    return bool(high < 32 and low > 2 * high + 8)
