"""The connection to a robot: it sends commands, and keeps the newest state that passes every test."""

from typing import Any

from tldr_robot.hardware.driver import Driver, Transport
from tldr_robot.hardware.messages import RobotState, WireError, is_later
from tldr_robot.hardware.tap import TapWriter

DROPS = ("short", "long", "corrupt", "invalid", "repeated", "reordered", "foreign")
COUNTS = ("sent", "unsent", "accepted", *DROPS, "unlogged")
_UNREADABLE = ("short", "long", "corrupt", "invalid")
_MOST_BYTES = 2048  # A Go1's state may have any bytes after its CRC, and a report must fit in a mailbox.
_MOST_REPEATS = 4  # A healthy robot may answer several times for each time that it measures.


class Wire:
    """Short, long, corrupt, repeated and reordered packets, and other senders', are counted and dropped."""

    def __init__(self, driver: Driver, transport: Transport, address: str, tap: TapWriter | None = None) -> None:
        self.driver, self.transport, self._address, self._tap = driver, transport, address, tap
        self.counts = dict.fromkeys(COUNTS, 0)
        self.notes: dict[str, Any] = {"gap": 0.0, "buttons": 0}
        """The longest `gap` between states; all `buttons` seen; the last unreadable packet's `size` and `head` (its
        first bytes); the last other `sender`; the last `error` in sending; and the `stranger`, if another
        model of robot has answered."""
        self.state: RobotState | None = None
        self.packet = b""
        self.time = 0.0
        """When `state` came, on this computer's clock. The robot's tick only gives the order."""

    def send(self, packet: bytes) -> None:
        try:
            self.transport.send(packet, self._address)
            self.counts["sent"] += 1
        except OSError as error:  # If the cable is out the states stop too, and that is reported as the fault.
            self.counts["unsent"] += 1
            self.notes["error"] = str(error.strerror)

    def receive(self, now: float) -> list[RobotState]:
        """The good states that have come since the last call, oldest first."""
        states = []
        for packet, sender in self.transport.receive():
            try:
                self.state = self._examine(packet, sender)
            except WireError as error:
                self.counts[error.kind] += 1
                if error.kind in _UNREADABLE:
                    self._note_unreadable(packet, error.kind)
                continue
            self.counts["accepted"] += 1
            if self.packet:
                self.notes["gap"] = max(self.notes["gap"], now - self.time)
            self.packet, self.time = packet[:_MOST_BYTES], now
            self.notes["buttons"] |= self.state.buttons
            states.append(self.state)
            self.log(now, self.packet, sent=False)
        return states

    def log(self, now: float, packet: bytes, sent: bool) -> None:
        if self._tap and not self._tap.add(now, packet, sent):
            self.counts["unlogged"] += 1

    def _note_unreadable(self, packet: bytes, kind: str) -> None:
        if kind in ("short", "long") or not (self.counts["short"] or self.counts["long"]):
            self.notes |= {"size": len(packet), "head": packet[:8]}
        if self.state is None and "stranger" not in self.notes and (other := self.driver.stranger(packet)):
            self.notes["stranger"] = (
                f"the robot that answered at {self._address} is a Unitree {other.title}, not the {self.driver.title}. "
                f"It needs --backend {other.name} (for check, --robot {other.name}) and a bundle of its own"
            )

    def _examine(self, packet: bytes, sender: str) -> RobotState:
        if sender != self._address:
            self.notes["sender"] = sender
            raise WireError("foreign", "from another sender")
        state = self.driver.decode_state(packet)
        if self.state and not is_later(state.tick, self.state.tick):
            raise WireError("repeated" if state.tick == self.state.tick else "reordered", "an old tick")
        return state


def likely_causes(driver: Driver, counts: dict[str, int], notes: dict[str, Any]) -> list[str]:
    """Why good states are not coming, from what came instead."""
    if "stranger" in notes:
        return [notes["stranger"]]
    causes = []
    if counts["unsent"]:
        causes.append(f"sending fails ({notes['error']}): the cable is out, or there is no route to the robot")
    causes += driver.likely_causes(counts, notes)
    if counts["corrupt"]:
        causes.append("packets fail their CRC: another firmware, or a bad cable")
    if counts["invalid"]:
        causes.append("states hold zeros or values that are not finite: the robot is starting, or its IMU failed")
    if counts["repeated"] + counts["reordered"] > _MOST_REPEATS * counts["accepted"]:
        causes.append("the robot's tick does not advance: its controller has hung or restarted")
    if counts["foreign"]:
        causes.append(f"packets come from {notes['sender']}, which is not the address given")
    return causes or ["states come, but too few or with gaps: Wi-Fi, a bad cable or an overloaded computer"]
