"""The checksum and the fixed-point numbers that Unitree's packets have in common."""

import struct
import zlib
from array import array
from collections.abc import Sequence

from tldr_robot.hardware.messages import WireError

TAU_SCALE, KP_SCALE, KD_SCALE = 256, 32, 16
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def crc(data: bytes) -> int:
    """CRC with polynomial 0x04C11DB7 over little-endian words, top bit first, with no final XOR.

    zlib has the same polynomial mirrored, so mirroring each word on the way in and out lets C do the work.
    """
    words = array("I", data.translate(_MIRRORED))
    words.byteswap()
    mirrored = zlib.crc32(words) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def seal(packet: bytes) -> bytes:
    """`packet` with its last four bytes set to the CRC of the whole words before them."""
    return packet[:-4] + crc(packet[: (len(packet) - 4) // 4 * 4]).to_bytes(4, "little")


def require_size(layout: struct.Struct, packet: bytes) -> None:
    if len(packet) != layout.size:
        kind = "short" if len(packet) < layout.size else "long"
        raise WireError(kind, f"{len(packet)} bytes, not {layout.size}")


def unseal(layout: struct.Struct, packet: bytes) -> tuple:
    """The fields of `packet`. Raises WireError if its size or its CRC is wrong."""
    require_size(layout, packet)
    if seal(packet) != packet:
        raise WireError("corrupt", "the CRC is wrong")
    return layout.unpack(packet)


def fixed(values: Sequence[float], scale: int) -> list[int]:
    """`values` times `scale`, rounded to float32 and then cut toward zero, as the vendor's library does."""
    return [int(value * scale) for value in array("f", values)]
