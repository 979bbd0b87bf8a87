"""A copy of every packet, from the link to the log, through a pipe that neither end ever waits on."""

import os
import struct
from contextlib import suppress

_HEAD = struct.Struct("<d?H")  # The time, whether the packet was sent, and its length.
_PIPE = 65536
_MOST_WAITING = 8 << 20  # This many bytes are about ten seconds of packets.


class TapWriter:
    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor, self._waiting = descriptor, bytearray()

    def add(self, time: float, packet: bytes, sent: bool) -> bool:
        """False if the reader is so far behind that the packet is left out."""
        room = len(self._waiting) < _MOST_WAITING
        if room:
            self._waiting += _HEAD.pack(time, sent, len(packet)) + packet
        with suppress(OSError):  # The pipe is full, or the reader has gone.
            del self._waiting[: os.write(self._descriptor, self._waiting)]
        return room


class TapReader:
    """The owner of both ends of the pipe."""

    def __init__(self) -> None:
        self._descriptor, self.far_end = os.pipe()
        os.set_blocking(self._descriptor, False)
        self._partial = b""

    def take(self) -> list[tuple[float, bytes, bool]]:
        """Each packet since the last call: its time, its bytes, and whether it was sent rather than received."""
        data, start, packets = self._partial, 0, []
        with suppress(BlockingIOError):
            data += os.read(self._descriptor, _PIPE)
        while len(data) - start >= _HEAD.size:
            time, sent, length = _HEAD.unpack_from(data, start)
            end = start + _HEAD.size + length
            if end > len(data):
                break
            packets.append((time, data[end - length : end], sent))
            start = end
        self._partial = data[start:]
        return packets

    def close(self) -> None:
        os.close(self._descriptor)
        os.close(self.far_end)
