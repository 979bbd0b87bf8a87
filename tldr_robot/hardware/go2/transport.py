"""The Go2's commands and states, over DDS."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from tldr_robot.dds.participant import Channel, Participant
from tldr_robot.hardware.driver import Transport, claim
from tldr_robot.hardware.go2 import codec, topics
from tldr_robot.hardware.go2.driver import Address
from tldr_robot.hardware.messages import TICKS

RIVAL = "another program is commanding the motors on rt/lowcmd"
_NEW_CLIENT_SECONDS = 0.5


class _Ends(Transport):
    def __init__(self, address: Address, reads: Channel, writes: Channel) -> None:
        topics.check_types()
        self.address, self.participant = str(address), Participant(address.network)
        self._reader, self._writer = self.participant.reader(topics.for_reading(reads)), self.participant.writer(writes)

    def send(self, packet: bytes, to: str) -> None:
        self._writer.write(packet)

    def close(self) -> None:
        self.participant.close()


class ComputerEnd(_Ends):
    """The policy's process and the link each have one.

    Args:
        address: Where the robot is.
        jealous: Make it a fault if anyone else commands the motors.

    Attributes:
        released: The name of the robot's own controller, once this end has switched it off.
    """

    def __init__(self, address: Address, jealous: bool) -> None:
        super().__init__(address, reads=topics.STATES, writes=topics.COMMANDS)
        self.simulator, self.released = address.simulator, ""
        self._rivals = self.participant.reader(topics.for_reading(topics.COMMANDS)) if jealous else None
        self._tick = 0

    def receive(self) -> Iterator[tuple[bytes, str]]:
        if self._rivals and not self.fault and self._rivals.take():
            self.fault = RIVAL
        for packet in self._reader.take(topics.WAITING):
            self._tick = (self._tick + 1) % TICKS
            yield codec.repair_simulated(packet, self._tick) if self.simulator else packet, self.address


class RobotEnd(_Ends):
    """The emulator's. A client has two writers, so a new client is told by the pause before its first command."""

    def __init__(self, address: Address) -> None:
        with ExitStack() as held:
            held.enter_context(claim(f"emulator/{address}", f"Another emulator is at {address}. Choose a --domain."))
            super().__init__(address, reads=topics.COMMANDS, writes=topics.STATES)
            held.enter_context(closing(self.participant))
            self._held = held.pop_all()
        self._clients, self._heard = 0, -_NEW_CLIENT_SECONDS

    def receive(self) -> Iterator[tuple[bytes, str]]:
        for packet in self._reader.take(topics.WAITING):
            now = time.monotonic()
            self._clients, self._heard = self._clients + (now - self._heard >= _NEW_CLIENT_SECONDS), now
            yield packet, f"client {self._clients}"

    def close(self) -> None:
        self._held.close()
