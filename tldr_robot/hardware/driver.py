"""The plug-in point for a real robot.

A robot is one folder beside this file, whose `driver.py` sets `DRIVER` to an instance of `Driver`. The folder's
name is what `--backend` and `--robot` take, and `robots/NAME/robot.yaml` describes the body. No other file changes.
"""

import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from typing import Any

from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.messages import SERVO, MotorCommand, RobotState


class Transport(ABC):
    """Carries whole packets between this computer and a robot. Neither `send` nor `receive` may block.

    Attributes:
        address: What the other side would give as `--address` to reach this end.
        fault: Why the motors must not be commanded, such as another writer on the bus. The link then damps.
        simulator: Whether the other end is a vendor's simulator, which has no remote and sends fewer states.
    """

    address: str
    fault: str | None = None
    simulator: bool = False

    @abstractmethod
    def send(self, packet: bytes, to: str) -> None:
        """Send one packet to the address `to`. Raises OSError if it cannot."""

    @abstractmethod
    def receive(self) -> Iterable[tuple[bytes, str]]:
        """The waiting packets, oldest first, each with its sender's address. A flood is given a part at a time."""

    def descriptors(self) -> list[int]:
        """The file descriptors that the link process inherits, and gives to `Driver.rejoin`."""
        return []

    @abstractmethod
    def close(self) -> None:
        """Release what the transport holds."""


class Driver(ABC):
    """One model of robot: its packets, how they travel, and how to take control of it.

    A driver holds no state, because the link process makes its own from the name. A robot that speaks UDP
    subclasses `hardware.udp.UdpDriver`, and adds only the four functions of its codec.

    Attributes:
        name: The name of the folder, here and under `robots/`.
        title: The name in messages, such as "A1".
        address_form: What `--address` takes, such as "HOST:PORT".
        streams: Whether the robot sends states unasked. If not, it answers each command with one.
        servo_mode: The mode byte that a healthy motor reports while it obeys commands.
        limits: The supervisor's limits whose defaults differ for this robot, by key.
        advice: What the operator is told before the first packet.
    """

    name: str
    title: str
    address_form: str
    streams: bool = False
    servo_mode: int = SERVO
    limits: Mapping[str, Any] = MappingProxyType({})
    advice: str = ""

    @abstractmethod
    def encode_command(self, command: MotorCommand) -> bytes:
        """The packet for `command`. Raises WireError if a value cannot be sent as it is."""

    @abstractmethod
    def decode_state(self, packet: bytes) -> RobotState:
        """The state in `packet`, which may be any bytes. Raises WireError unless it is whole and valid."""

    @abstractmethod
    def decode_command(self, packet: bytes) -> MotorCommand:
        """The inverse of `encode_command`, for the emulator. Raises WireError for what the robot would ignore."""

    @abstractmethod
    def encode_state(self, state: RobotState) -> bytes:
        """The inverse of `decode_state`, for the emulator."""

    @abstractmethod
    def parse_address(self, text: str) -> str:
        """The user's `--address`, spelled as the transport names the robot's packets. Raises InputError."""

    @abstractmethod
    def connect(self, address: str, local_port: int) -> Transport:
        """Open the policy process's end, without sending anything. It sends only if the link process fails.

        Args:
            address: The result of `parse_address`.
            local_port: The user's `--local-port`, or 0.
        """

    @abstractmethod
    def rejoin(self, address: str, descriptors: list[int]) -> Transport:
        """Open the link process's end, from the `descriptors` of the transport that `connect` gave."""

    @abstractmethod
    def listen(self, port: int) -> Transport:
        """Open the emulator's end, on loopback only. `port` is a UDP port or a DDS domain, and 0 is any."""

    def take_control(self, transport: Transport) -> None:  # noqa: B027 - not every robot can be asked
        """Switch the robot's own controller off, before the link starts. It may block, and raises RunError."""

    def give_back(self, transport: Transport, safe: bool) -> None:  # noqa: B027
        """Undo `take_control`, even one that failed, after the link has ended. It may block.

        Args:
            transport: The end that `take_control` was given.
            safe: Whether all ended well, with the robot on the floor. If not, nothing may be started that moves it.
        """

    def stranger(self, packet: bytes) -> "Driver | None":
        """The driver of another model of robot, if `packet` is one of its states."""
        return None

    def unmoved_causes(self, packet: bytes) -> list[str]:
        """Why a robot that sends good states, such as `packet`, might ignore commands."""
        return []

    @abstractmethod
    def likely_causes(self, counts: dict[str, int], notes: dict[str, Any]) -> list[str]:
        """Why no good states come, in this robot's terms, from a `Wire`'s `counts` and `notes`.

        `hardware.wire.likely_causes` adds the causes that all robots share.
        """


def claim(name: str, refusal: str) -> socket.socket:
    """Hold `name` until the result is closed, or raise InputError with `refusal` if someone else holds it.

    The claim is a name in Linux's abstract socket space, which the system frees however its holders end.
    """
    held = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        if sys.platform == "linux":
            held.bind(f"\0tldr-robot/{name}")
    except OSError:
        held.close()
        raise InputError(refusal) from None
    return held


def driver_names() -> list[str]:
    """The robots that can be driven."""
    return sorted(file.parent.name for file in Path(__file__).parent.glob("*/driver.py"))


def find_driver(name: str) -> Driver:
    """The driver of the robot `name`. Raises InputError if there is none."""
    return import_module(f"{__package__}.{choose('robot', name, driver_names())}.driver").DRIVER
