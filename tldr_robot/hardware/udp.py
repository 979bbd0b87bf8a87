"""The transport for robots that speak UDP."""

import socket
from collections.abc import Iterator
from typing import Any

from tldr_robot.errors import InputError, RunError
from tldr_robot.hardware.driver import Driver, Transport, driver_names, find_driver

LOOPBACK = "127.0.0.1"
_MOST_AT_ONCE = 200  # A flood must not hold up sending.


class UdpTransport(Transport):
    def __init__(self, udp: socket.socket) -> None:
        udp.setblocking(False)
        self._udp = udp
        self.address = "{}:{}".format(*udp.getsockname())

    @classmethod
    def bind(cls, host: str, port: int) -> "UdpTransport":
        """A new socket. Port 0 is any free one."""
        if not 0 <= port < 65536:
            raise InputError(f"A port is a number from 0 to 65535, not {port}.")
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            udp.bind((host, port))
        except OSError as error:
            udp.close()
            raise InputError(f"Cannot use UDP port {port} on this computer: {error.strerror}.") from None
        return cls(udp)

    def send(self, packet: bytes, to: str) -> None:
        host, _, port = to.rpartition(":")
        self._udp.sendto(packet, (host, int(port)))

    def receive(self) -> Iterator[tuple[bytes, str]]:
        for _ in range(_MOST_AT_ONCE):
            try:
                packet, (host, port) = self._udp.recvfrom(65536)
            except OSError:  # This usually means that there are no more.
                return
            yield packet, f"{host}:{port}"

    def descriptors(self) -> list[int]:
        return [self._udp.fileno()]

    def close(self) -> None:
        self._udp.close()


class UdpDriver(Driver):
    """Both processes hold one socket, so the robot sees the same sender if the policy's has to take over.

    Attributes:
        state_size: The bytes in a state.
        protocol: The versions of the vendor's library that the codec matches.
        vendor_port: The local port that the vendor's client binds.
    """

    address_form = "HOST:PORT"
    state_size: int
    protocol: str
    vendor_port: int

    def parse_address(self, text: str) -> str:
        """`HOST:PORT`, with the host as an IPv4 address."""
        host, _, port = text.strip().rpartition(":")
        if not host or not port.isdecimal() or len(port) > 5 or not 0 < int(port) < 65536:
            raise InputError(f"The address {text!r} is not HOST:PORT, such as 127.0.0.1:8007 for the emulator.")
        try:
            found = socket.gethostbyname(host)
        except (OSError, UnicodeError, TypeError):
            raise InputError(f"The host in {text!r} is not an IPv4 address or a known name.") from None
        if found == "0.0.0.0" or int(found.partition(".")[0]) >= 224:
            raise InputError(f"The address {text!r} is not that of one robot.")
        return f"{found}:{int(port)}"

    def connect(self, address: str, local_port: int) -> Transport:
        """It listens only on the address from which this computer reaches the robot."""
        host, _, port = address.rpartition(":")
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.connect((host, int(port)))  # This sends nothing.
            except OSError as error:
                raise RunError(f"Cannot reach {host} ({error.strerror}). Check the cable and the subnet.") from None
            return UdpTransport.bind(probe.getsockname()[0], local_port)

    def rejoin(self, address: str, descriptors: list[int]) -> Transport:
        return UdpTransport(socket.socket(fileno=descriptors[0]))

    def listen(self, port: int) -> Transport:
        return UdpTransport.bind(LOOPBACK, port)

    def recognises(self, packet: bytes) -> bool:
        """Whether `packet` has the size and the head of this robot's states."""
        return len(packet) == self.state_size

    def stranger(self, packet: bytes) -> Driver | None:
        """Robots that speak UDP share an address and a port."""
        others = (driver for driver in map(find_driver, driver_names()) if driver is not self)
        return next((other for other in others if isinstance(other, UdpDriver) and other.recognises(packet)), None)

    def likely_causes(self, counts: dict[str, int], notes: dict[str, Any]) -> list[str]:
        if counts["short"] or counts["long"] or ("head" in notes and not counts["accepted"]):
            size = f"{notes['size']} bytes" + (f", not {self.state_size}" if notes["size"] != self.state_size else "")
            return [
                f"packets have {size}, and start with {notes['head'].hex(' ')}: another firmware (this speaks the "
                f"protocol of {self.protocol}), another model of robot, or sport mode's port"
            ]
        if any(count for kind, count in counts.items() if kind not in ("sent", "unlogged")):
            return []
        return self.silent_causes()

    def silent_causes(self) -> list[str]:
        """Why nothing at all comes."""
        return [
            "the address or port is wrong, or --robot or --backend names another model",
            "the robot is off or still starting, or the emulator is not running",
            "sport mode is still running, so the robot is not in low-level mode",
            "this computer is not on the robot's subnet, or a firewall drops UDP",
            f"the robot answers only to the vendor's port (try --local-port {self.vendor_port})",
        ]
