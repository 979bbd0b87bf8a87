"""A Go2 has no address of its own. It is found by DDS on a network interface, in a domain."""

from typing import NamedTuple

from tldr_robot.dds.network import LOOPBACK, Network, parse_domain, parse_interface
from tldr_robot.errors import InputError

ROBOT_DOMAIN, SIMULATOR_DOMAIN, EMULATOR_DOMAIN = 0, 1, 7
SIMULATOR = "simulator"


class Address(NamedTuple):
    network: Network
    simulator: bool = False
    """Whether the other end is the vendor's simulator, which is trusted with less checking, and so only on loopback."""

    def __str__(self) -> str:
        return f"{SIMULATOR if self.simulator else self.network.interface}:{self.network.domain}"

    @classmethod
    def parse(cls, text: str) -> "Address":
        """`INTERFACE[:DOMAIN]` or `simulator[:DOMAIN]`. Raises InputError."""
        name, colon, number = text.strip().partition(":")
        simulator = name.strip().lower() == SIMULATOR
        interface = LOOPBACK if simulator else parse_interface(name)
        default = SIMULATOR_DOMAIN if simulator else EMULATOR_DOMAIN if interface == LOOPBACK else ROBOT_DOMAIN
        domain = parse_domain(number, "A Go2's address is INTERFACE[:DOMAIN], and DOMAIN") if colon else default
        if interface == LOOPBACK and domain == ROBOT_DOMAIN:
            raise InputError("Domain 0 is kept for real robots. On loopback, use another.")
        return cls(Network(domain, interface), simulator)
