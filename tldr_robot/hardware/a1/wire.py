"""The socket to the robot: it sends commands, and keeps the newest state that passes every test."""

import socket
from collections.abc import Iterator
from typing import Any

from tldr_robot.errors import InputError
from tldr_robot.hardware.a1 import codec
from tldr_robot.hardware.a1.tap import TapWriter

Address = tuple[str, int]
DROPS = ("short", "long", "corrupt", "invalid", "repeated", "reordered", "foreign")
_MOST_AT_ONCE = 200  # a flood must not hold up sending


def parse_address(text: str) -> Address:
    """`HOST:PORT` as an IPv4 address and a port."""
    host, _, port = text.strip().rpartition(":")
    if not host or not port.isdecimal() or len(port) > 5 or not 0 < int(port) < 65536:
        raise InputError(f"The address {text!r} is not HOST:PORT, such as 127.0.0.1:8007 for the emulator.")
    try:
        found = socket.gethostbyname(host)
    except (OSError, UnicodeError, TypeError):
        raise InputError(f"The host in {text!r} is not an IPv4 address or a known name.") from None
    if found == "0.0.0.0" or int(found.partition(".")[0]) >= 224:
        raise InputError(f"The address {text!r} is not that of one robot.")
    return found, int(port)


def open_socket(host: str, port: int) -> socket.socket:
    """A UDP socket that never blocks. Port 0 is any free one."""
    if not 0 <= port < 65536:
        raise InputError(f"A port is a number from 0 to 65535, not {port}.")
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((host, port))
    except OSError as error:
        udp.close()
        raise InputError(f"Cannot use UDP port {port} on this computer: {error.strerror}.") from None
    udp.setblocking(False)
    return udp


def waiting_packets(udp: socket.socket) -> Iterator[tuple[bytes, Address]]:
    for _ in range(_MOST_AT_ONCE):
        try:
            yield udp.recvfrom(65536)
        except OSError:  # usually that there are no more
            return


class Wire:
    """Short, long, corrupt, repeated and reordered packets, and other senders', are counted and dropped."""

    def __init__(self, udp: socket.socket, robot: Address, tap: TapWriter | None = None) -> None:
        self._udp, self._robot, self._tap = udp, robot, tap
        self.counts = dict.fromkeys(("sent", "unsent", "accepted", *DROPS, "unlogged"), 0)
        self.notes: dict[str, Any] = {"gap": 0.0}
        """The longest `gap` between states; and the last odd `size`, other `sender` and send `error`."""
        self.state: codec.RobotState | None = None
        self.packet = b""
        self.time = 0.0
        """When `state` came, on this computer's clock. The robot's tick only gives the order."""

    def send(self, packet: bytes) -> None:
        try:
            self._udp.sendto(packet, self._robot)
            self.counts["sent"] += 1
        except OSError as error:  # an unplugged cable, say: the states stop too, and that is the fault
            self.counts["unsent"] += 1
            self.notes["error"] = str(error.strerror)

    def receive(self, now: float) -> list[codec.RobotState]:
        """The good states that have come since the last call, oldest first."""
        states = []
        for packet, sender in waiting_packets(self._udp):
            try:
                self.state = self._examine(packet, sender)
            except codec.WireError as error:
                self.counts[error.kind] += 1
                continue
            self.counts["accepted"] += 1
            if self.packet:
                self.notes["gap"] = max(self.notes["gap"], now - self.time)
            self.packet, self.time = packet, now
            states.append(self.state)
            self.log(now, packet)
        return states

    def log(self, now: float, packet: bytes) -> None:
        if self._tap and not self._tap.add(now, packet):
            self.counts["unlogged"] += 1

    def _examine(self, packet: bytes, sender: Address) -> codec.RobotState:
        if sender != self._robot:
            self.notes["sender"] = f"{sender[0]}:{sender[1]}"
            raise codec.WireError("foreign", "from another sender")
        if len(packet) != codec.STATE_SIZE:
            self.notes["size"] = len(packet)
        state = codec.decode_state(packet)
        if self.state and not codec.is_later(state.tick, self.state.tick):
            raise codec.WireError("repeated" if state.tick == self.state.tick else "reordered", "an old tick")
        return state


def likely_causes(counts: dict[str, int], notes: dict[str, Any]) -> list[str]:
    """Why good states are not coming, from what came instead."""
    causes = []
    if counts["unsent"]:
        causes.append(f"sending fails ({notes['error']}): the cable is out, or there is no route to the robot")
    if counts["short"] or counts["long"]:
        causes.append(
            f"packets have {notes['size']} bytes, not {codec.STATE_SIZE}: another firmware (this speaks the "
            "protocol of SDK 3.2 and 3.3.4), another model of robot, or sport mode's port"
        )
    if counts["corrupt"]:
        causes.append("packets fail their CRC: another firmware, or a bad cable")
    if counts["invalid"]:
        causes.append("states hold zeros or values that are not finite: the robot is starting, or its IMU failed")
    if counts["repeated"] + counts["reordered"] > counts["accepted"]:
        causes.append("the robot's tick does not advance: its controller has hung or restarted")
    if counts["foreign"]:
        causes.append(f"packets come from {notes['sender']}, which is not the address given")
    if counts["accepted"] and not causes:
        causes.append("states come, but too few or with gaps: Wi-Fi, a bad cable or an overloaded computer")
    return causes or [
        "the address or port is wrong",
        "the robot is off or still starting, or the emulator is not running",
        "sport mode is still running, so the robot is not in low-level mode",
        "this computer is not on the robot's subnet, or a firewall drops UDP",
        "the robot answers only to the vendor's port (try --local-port 8080)",
    ]
