"""Where a DDS participant may send, and what it may hear.

DDS finds its peers by multicast, so a participant with the default configuration can reach a real robot. Here every
participant is given a configuration, and that is loopback with no multicast unless the user has named an interface.
"""

import os
import socket
import struct
import sys
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from typing import NamedTuple

from tldr_robot.errors import InputError, require

LOOPBACK = "lo"
LAST_DOMAIN = 232
"""A domain's ports begin at 7400 + 250 × its number."""
_LOOPBACK_NAMES = (LOOPBACK, "lo0", "localhost", "127.0.0.1")
_LOCAL = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    '<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
)
_SO_ATTACH_FILTER, _IP_BOUND_IF = 26, 25  # Linux's and macOS's
_LOAD, _IF_EQUAL, _KEEP_BYTES, _INTERFACE_INDEX = 0x20, 0x15, 0x06, 0xFFFFF008  # in a Berkeley packet filter


class Network(NamedTuple):
    """A DDS domain on one network interface."""

    domain: int
    interface: str = LOOPBACK

    @property
    def local(self) -> bool:
        return self.interface == LOOPBACK

    @property
    def configuration(self) -> str:
        """Cyclone's XML, which replaces whatever CYCLONEDDS_URI says. Tracing stays off."""
        named = f'<General><Interfaces><NetworkInterface name="{escape(self.interface)}"/></Interfaces></General>'
        return f'<CycloneDDS><Domain Id="any">{_LOCAL if self.local else named}</Domain></CycloneDDS>'

    @contextmanager
    def confining(self) -> Iterator[None]:
        """UDP sockets that are opened within this drop what comes on any interface but this one and loopback.

        Cyclone listens on every interface, whatever it is told.
        """
        before = _udp_sockets()
        yield
        for descriptor, _ in _udp_sockets() - before:
            with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_DGRAM) as udp:
                if sys.platform == "linux":
                    # Load the packet's interface. If it is either of ours, skip the step that drops the packet.
                    loopback, named = map(socket.if_nametoindex, (LOOPBACK, self.interface))
                    tests = (_LOAD, 0, 0, _INTERFACE_INDEX, _IF_EQUAL, 2, 0, loopback, _IF_EQUAL, 1, 0, named)
                    code = array("B", struct.pack("HBBI" * 5, *tests, _KEEP_BYTES, 0, 0, 0, _KEEP_BYTES, 0, 0, 2**16))
                    udp.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", 5, code.buffer_info()[0]))
                else:
                    index = socket.if_nametoindex("lo0" if self.local else self.interface)
                    udp.setsockopt(socket.IPPROTO_IP, _IP_BOUND_IF, index)


def _udp_sockets() -> set[tuple[int, int]]:
    """The descriptor and the inode of each that this process has."""
    found = set()
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            borrowed = socket.socket(fileno=descriptor)
            try:
                if (borrowed.family, borrowed.type) == (socket.AF_INET, socket.SOCK_DGRAM):
                    found.add((descriptor, os.fstat(descriptor).st_ino))
            finally:
                borrowed.detach()
    return found


def require_dds() -> None:
    """Raise InputError, with how to install it, if `cyclonedds` is missing."""
    require("cyclonedds", "dds")


def interfaces() -> list[str]:
    """The names of this computer's network interfaces."""
    return [name for _, name in socket.if_nameindex()]


def parse_interface(text: str) -> str:
    """The name of one of this computer's interfaces, with every spelling of loopback as `LOOPBACK`."""
    name = text.strip()
    if name.lower() in _LOOPBACK_NAMES:
        return LOOPBACK
    if name not in interfaces():
        raise InputError(
            f"This computer has no network interface {name!r}. DDS takes an interface's name, not an address. "
            f"Choose from: {', '.join(interfaces())}."
        )
    return name


def parse_domain(value: str | int, source: str) -> int:
    """A domain's number. `source` says in the error where the value came from."""
    text = str(value).strip()
    if not (text.isdecimal() and len(text) < 10 and int(text) <= LAST_DOMAIN):
        raise InputError(f"{source} must be a DDS domain from 0 to {LAST_DOMAIN} (got {value!r}).")
    return int(text)
