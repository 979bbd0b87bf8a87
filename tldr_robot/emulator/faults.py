"""What can be made to go wrong with the emulated robot and its network."""

import heapq
import random
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import Field, NonNegativeFloat, PositiveFloat

from tldr_robot.config.schema import Schema
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.messages import BUTTONS, JOINT_NAMES

T = TypeVar("T")
PRESS_SECONDS = 0.3


class Faults(Schema):
    """Times are in seconds from a client's first command. Network faults apply in each direction."""

    delay: float = Field(0, ge=0, le=10_000)
    """Milliseconds."""
    jitter: float = Field(0, ge=0, le=10_000)
    """Up to this many further milliseconds, at random, which also reorders packets."""
    loss: float = Field(0, ge=0, le=1)
    corrupt: float = Field(0, ge=0, le=1)
    repeat: float = Field(0, ge=0, le=1)
    silence: NonNegativeFloat | None = None
    """When the robot stops answering. It still obeys commands."""
    silence_for: NonNegativeFloat | None = None
    gap: float = Field(0, ge=0, le=10_000)
    """Milliseconds for which every packet is lost, in both directions, at the end of each `gap_every` seconds."""
    gap_every: PositiveFloat = 10
    same_tick: float = Field(0, ge=0, le=1)
    """The fraction of answers that repeat the state before, because the robot has not measured again."""
    start: Literal["lying", "hung", "standing"] = "lying"
    foot_offset: float = Field(0, ge=0, le=10_000)
    """Each foot's force is off by up to this many counts."""
    dead_foot: Literal["FR", "FL", "RR", "RL"] | None = None
    gyro_offset: float = Field(0, ge=0, le=100)
    joint_offset: float = Field(0, ge=0, le=10)
    misread: dict[str, Annotated[float, Field(ge=-10, le=10)]] = Field(default_factory=dict)
    """Radians by which each of these joints reads too high."""
    switched_on_hung: bool = False
    """Each joint that hung more than half a turn of its motor from the lying pose reads one turn off."""
    protect: tuple[tuple[NonNegativeFloat, str], ...] = ()
    """When, and which joint's motor, switches itself off."""
    temperature: float = Field(35, ge=-40, le=127)
    heat: NonNegativeFloat = 0
    """°C a second."""
    press: tuple[tuple[NonNegativeFloat, tuple[str, ...]], ...] = ()
    """When, and which of the remote's buttons."""
    remote_off: bool = False
    sticks: tuple[float, float, float, float] = (0, 0, 0, 0)
    """The remote's lx, rx, ry and ly."""
    battery: float = Field(80, ge=0, le=100)
    """The charge at first, in percent. An A1 does not report it."""
    drain: NonNegativeFloat = 0
    """Percent a second."""
    deaf: bool = False
    """It sends states and ignores commands, like an edition with no low-level control."""
    sport_mode: Literal["on", "off", "busy", "stuck", "writes"] = "on"
    """A Go2's own controller: running; released already; busy at first; never released; or still writing when it is."""
    lift: NonNegativeFloat | None = None
    """When the robot is picked up."""
    tip: NonNegativeFloat | None = None
    """When the robot is knocked on to its side."""
    seed: int = Field(0, ge=0)

    def silent(self, time: float) -> bool:
        if self.silence is None or time < self.silence:
            return False
        return self.silence_for is None or time < self.silence + self.silence_for

    def in_gap(self, time: float) -> bool:
        return time % self.gap_every > self.gap_every - self.gap / 1000

    def buttons(self, time: float) -> list[str]:
        return [name for start, names in self.press if 0 <= time - start < PRESS_SECONDS for name in names]


def parse_press(text: str) -> tuple[float, tuple[str, ...]]:
    """`L2+B@8` is L2 and B together, at 8 s."""
    names, _, when = text.partition("@")
    try:
        seconds = float(when)
    except ValueError:
        raise InputError(f"--press takes BUTTONS@SECONDS, such as start@2 or L2+B@8 (got {text!r}).") from None
    return seconds, tuple(choose("button", name, BUTTONS) for name in names.split("+"))


def parse_joint(flag: str, text: str, separator: str, example: str) -> tuple[str, float]:
    """A joint's name, with or without `_joint`, and the number after `separator`."""
    name, _, number = text.partition(separator)
    try:
        value = float(number)
    except ValueError:
        raise InputError(f"{flag} takes a joint and a number, such as {example} (got {text!r}).") from None
    short = [joint.removesuffix("_joint") for joint in JOINT_NAMES]
    return choose("joint", name.strip().removesuffix("_joint"), short) + "_joint", value


class Network(Generic[T]):
    """One direction of a bad network. Each packet carries a label, such as its sender."""

    def __init__(self, faults: Faults, chance: random.Random) -> None:
        self._faults, self._chance = faults, chance
        self._flying: list[tuple[float, int, bytes, T]] = []
        self._count = 0

    def put(self, now: float, packet: bytes, label: T) -> None:
        faults, chance = self._faults, self._chance
        if chance.random() < faults.loss:
            return
        if packet and chance.random() < faults.corrupt:
            damaged = bytearray(packet)
            damaged[chance.randrange(len(packet))] ^= 1 << chance.randrange(8)
            packet = bytes(damaged)
        for _ in range(1 + (chance.random() < faults.repeat)):
            self._count += 1
            due = now + (faults.delay + faults.jitter * chance.random()) / 1000
            heapq.heappush(self._flying, (due, self._count, packet, label))

    def take(self, now: float) -> list[tuple[bytes, T]]:
        arrived = []
        while self._flying and self._flying[0][0] <= now + 1e-9:
            arrived.append(heapq.heappop(self._flying)[2:])
        return arrived
