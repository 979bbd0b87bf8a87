"""The Go2, which DDS finds on an interface and in a domain. `cyclonedds` is imported only to open a transport."""

import os
from types import MappingProxyType
from typing import Any, NamedTuple

from tldr_robot.dds.network import LOOPBACK, Network, interfaces, parse_domain, parse_interface, require_dds
from tldr_robot.errors import InputError
from tldr_robot.hardware.driver import Driver, Transport
from tldr_robot.hardware.go2 import codec
from tldr_robot.runtime.clock import Clock

ROBOT_DOMAIN, SIMULATOR_DOMAIN, EMULATOR_DOMAIN = 0, 1, 7
SIMULATOR = "simulator"
_SPARE_DOMAINS = range(10, 100)  # Higher domains have ports that the system hands out to other programs.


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


class Go2Driver(Driver):
    name, title = "go2", "Go2"
    address_form = "INTERFACE[:DOMAIN]"
    streams = True
    servo_mode = codec.SERVO
    limits = MappingProxyType({"temperature": 90})  # A healthy robot that stands can have a knee at 78 °C.
    advice = "If the Go2's own controller is running, it will be asked to lay the robot down, and then switched off."

    encode_command = staticmethod(codec.encode_command)
    decode_command = staticmethod(codec.decode_command)
    encode_state = staticmethod(codec.encode_state)
    decode_state = staticmethod(codec.decode_state)

    def parse_address(self, text: str) -> str:
        address = Address.parse(text)
        require_dds()
        return str(address)

    def connect(self, address: str, local_port: int) -> Transport:
        from tldr_robot.hardware.go2.transport import ComputerEnd

        if local_port:
            raise InputError("--local-port is for a robot that speaks UDP. The Go2's ports follow from its domain.")
        return ComputerEnd(Address.parse(address), jealous=False)

    def rejoin(self, address: str, descriptors: list[int]) -> Transport:
        from tldr_robot.hardware.go2.transport import ComputerEnd

        return ComputerEnd(Address.parse(address), jealous=True)

    def listen(self, port: int) -> Transport:
        """`port` is a domain."""
        require_dds()
        from tldr_robot.hardware.go2.transport import RobotEnd

        domain = port or _SPARE_DOMAINS[os.getpid() % len(_SPARE_DOMAINS)]
        return RobotEnd(Address(Network(domain)))

    def take_control(self, transport: Any) -> None:
        from tldr_robot.hardware.go2 import sport_mode

        sport_mode.take(self, transport, Clock())

    def give_back(self, transport: Any, safe: bool) -> None:
        from tldr_robot.hardware.go2 import sport_mode

        sport_mode.give_back(transport, safe, Clock())

    def likely_causes(self, counts: dict[str, int], notes: dict[str, Any]) -> list[str]:
        if notes.get("head", b"")[4:6] == bytes(2):
            return ["states have no head and no CRC, like those of the vendor's simulator: use --address simulator"]
        if counts["short"] or counts["long"]:
            return [f"states have {notes['size']} bytes, not {codec.STATE_SIZE}: another firmware or model of robot"]
        if "head" in notes or counts["accepted"]:
            return []
        return [
            f"the interface or the domain is wrong (this computer has: {', '.join(interfaces())})",
            "the robot is off or still starting, or the emulator is not running",
            "this computer is on the robot's Wi-Fi and not on its cable, or has no address in its subnet",
            "the robot is an Air or a Pro: only the EDU offers low-level control",
            "it is the vendor's simulator, which needs --address simulator",
        ]

    def unmoved_causes(self, packet: bytes) -> list[str]:
        return ["the robot is not an EDU, which alone takes low-level commands", "its own controller has started again"]


DRIVER = Go2Driver()
