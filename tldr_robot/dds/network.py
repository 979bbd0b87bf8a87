"""Where a DDS participant may send.

DDS finds its peers by multicast, so a participant with the default configuration can reach a real robot. Here every
participant is given a configuration, and that is loopback with no multicast unless the user has named an interface.
"""

import socket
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
