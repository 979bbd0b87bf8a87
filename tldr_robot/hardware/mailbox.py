"""The newest message from one process to another, in shared memory, with no lock.

The writer fills two slots in turn, each with a serial number and a checksum. A slot that is half written,
even by a process that was killed there, fails its checksum, and the reader takes the other.
"""

import marshal
import mmap
import os
import struct
import tempfile
import zlib
from typing import IO, Any

_SLOT = 4096
_HEAD = struct.Struct("<IQH")  # The checksum of the rest, the serial number, and the length.


def shared_file() -> IO[bytes]:
    """A nameless file with room for one mailbox. On Linux no disk is behind it."""
    file = os.fdopen(os.memfd_create("tldr-robot"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(2 * _SLOT)
    return file


class Mailbox:
    """One writer and one reader, on the descriptor of a `shared_file`, or else within this process."""

    def __init__(self, descriptor: int = -1) -> None:
        self.memory = mmap.mmap(descriptor, 2 * _SLOT)
        self._posted = 0
        self._newest: tuple[int, Any] = (0, None)

    def post(self, message: tuple) -> None:
        """Replace the message, which is made of built-in types only."""
        body = marshal.dumps(message)
        if _HEAD.size + len(body) > _SLOT:
            raise ValueError(f"a message of {len(body)} bytes does not fit the mailbox")
        self._posted += 1
        record = _HEAD.pack(0, self._posted, len(body))[4:] + body
        start = self._posted % 2 * _SLOT
        self.memory[start : start + 4 + len(record)] = struct.pack("<I", zlib.crc32(record)) + record

    def newest(self) -> tuple[int, Any]:
        """The newest whole message's serial number and the message; (0, None) before the first."""
        for start in (0, _SLOT):
            if _HEAD.unpack_from(self.memory, start)[1] <= self._newest[0]:
                continue
            slot = self.memory[start : start + _SLOT]
            checksum, serial, length = _HEAD.unpack_from(slot)
            end = _HEAD.size + length
            if serial > self._newest[0] and zlib.crc32(slot[4:end]) == checksum:
                self._newest = serial, marshal.loads(slot[_HEAD.size : end])
        return self._newest
