"""What can be made to go wrong with the emulated robot and its network."""

import heapq
import math
import random
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from tldr_robot.config.goals import number
from tldr_robot.errors import InputError, choose
from tldr_robot.hardware.messages import BUTTONS, JOINT_NAMES, LEGS

PRESS_SECONDS = 0.3
SPORT_MODES = ("on", "mcf", "off", "slow", "busy", "stuck", "writes")


def _flag(default: Any, help: str, unit: str | None = None, most: float = math.inf, least: float = 0) -> Any:
    """A field that is an option of `emulate` too. A number must be from `least` to `most`."""
    return field(default=default, metadata={"option": {"help": help, "metavar": unit}, "range": (least, most)})


@dataclass(frozen=True)
class Faults:
    """Times are in seconds from a client's first command. Network faults apply in each direction."""

    start: Literal["lying", "hung", "standing"] = "lying"
    misread: dict[str, float] = field(default_factory=dict)
    """Radians by which each of these joints reads too high."""
    protect: tuple[tuple[float, str], ...] = ()
    """When, and which joint's motor, switches itself off."""
    press: tuple[tuple[float, tuple[str, ...]], ...] = ()
    """When, and which of the remote's buttons."""
    delay: float = _flag(0, "Delay in each direction.", "MS", 10_000)
    jitter: float = _flag(0, "Random extra delay; reorders packets.", "MS", 10_000)
    loss: float = _flag(0, "Fraction of packets lost in each direction: 0.02 is 2%.", most=1)
    corrupt: float = _flag(0, "Fraction of packets with a bit flipped.", most=1)
    repeat: float = _flag(0, "Fraction of packets that come twice.", most=1)
    silence: float | None = _flag(None, "When to stop answering. Commands are still obeyed.", "SECONDS")
    silence_for: float | None = _flag(None, "Answer again after this long.", "SECONDS")
    gap: float = _flag(0, "Lose every packet for this long, now and then.", "MS", 10_000)
    gap_every: float = _flag(10, "How often a --gap comes.", "SECONDS", least=0.001)
    same_tick: float = _flag(0, "Fraction of answers that repeat the state before.", most=1)
    foot_offset: float = _flag(0, "Largest foot-force offset.", "COUNTS", 10_000)
    dead_foot: str | None = _flag(None, "A foot that senses nothing: FR, FL, RR or RL.")
    gyro_offset: float = _flag(0, "Largest gyroscope offset.", "RAD/S", 100)
    joint_offset: float = _flag(0, "Largest joint-angle offset.", "RAD", 10)
    switched_on_hung: bool = _flag(False, "The joints took their zero while the legs hung.")
    temperature: float = _flag(35, "Of the motors at first, in °C.", least=-40, most=127)
    heat: float = _flag(0, "How fast the motors warm up, in °C a second.")
    remote_off: bool = _flag(False, "The remote is switched off.")
    battery: float = _flag(80, "A Go1's or a Go2's charge at first, in percent.", most=100)
    drain: float = _flag(0, "How fast the battery empties, in percent a second.")
    deaf: bool = _flag(False, "Send states and ignore commands, like an Air or a Pro.")
    sport_mode: str = _flag("on", f"A Go2's own controller: {', '.join(SPORT_MODES)}.")
    lift: float | None = _flag(None, "When to pick the robot up.", "SECONDS")
    tip: float | None = _flag(None, "When to knock the robot over.", "SECONDS")
    seed: int = _flag(0, "For the offsets and the network's faults.")

    def __post_init__(self) -> None:
        for flag in fields(self):
            if isinstance(value := getattr(self, flag.name), int | float):
                _within(f"--{flag.name.replace('_', '-')}", value, *flag.metadata["range"])
        object.__setattr__(self, "sport_mode", choose("sport mode", self.sport_mode, SPORT_MODES))
        object.__setattr__(self, "dead_foot", self.dead_foot and choose("foot", self.dead_foot, LEGS))
        if self.silence_for is not None and self.silence is None:
            raise InputError("--silence-for needs --silence, which says when the silence begins.")
        if self.remote_off and self.press:
            raise InputError("--press needs the remote, and --remote-off switches it off.")
        if self.gap >= 1000 * self.gap_every:
            raise InputError(f"A --gap of {self.gap:g} ms does not fit in a --gap-every of {self.gap_every:g} s.")

    def silent(self, time: float) -> bool:
        if self.silence is None or time < self.silence:
            return False
        return self.silence_for is None or time < self.silence + self.silence_for

    def in_gap(self, time: float) -> bool:
        return time % self.gap_every > self.gap_every - self.gap / 1000

    def buttons(self, time: float) -> list[str]:
        return [name for start, names in self.press if 0 <= time - start < PRESS_SECONDS for name in names]


def _within(flag: str, value: float, least: float, most: float) -> float:
    if not (least <= value <= most and abs(value) < math.inf):
        raise InputError(f"{flag} takes a number from {least:g} to {most:g} (got {value}).")
    return value


def _pair(flag: str, text: str, example: str) -> tuple[float, str]:
    """The number and the name in `NAME@SECONDS` or `NAME=RADIANS`, whichever `example` is like."""
    name, _, typed = text.partition("@" if "@" in example else "=")
    if (value := number(typed, ())) is None:
        raise InputError(f"{flag} is written like {example} (got {text!r}).")
    return _within(flag, value, *((0, math.inf) if "@" in example else (-10, 10))), name.strip()


def parse_press(text: str) -> tuple[float, tuple[str, ...]]:
    """`L2+B@8` is L2 and B together, at 8 s."""
    seconds, names = _pair("--press", text, "L2+B@8")
    return seconds, tuple(choose("button", name, BUTTONS) for name in names.split("+"))


def parse_joint(flag: str, text: str, example: str) -> tuple[float, str]:
    """A number, and a joint's name, which may be typed without `_joint`."""
    value, name = _pair(flag, text, example)
    return value, choose("joint", name.removesuffix("_joint") + "_joint", JOINT_NAMES)


class Network:
    """One direction of a bad network. Each packet carries a client's address, and takes `delay` seconds."""

    def __init__(self, faults: Faults, chance: random.Random, delay: float = 0.0) -> None:
        self._faults, self._chance, self._delay = faults, chance, delay
        self._flying: list[tuple[float, int, bytes, str]] = []
        self._count = 0

    def put(self, now: float, packet: bytes, address: str) -> None:
        faults, chance = self._faults, self._chance
        if chance.random() < faults.loss:
            return
        if packet and chance.random() < faults.corrupt:
            damaged = bytearray(packet)
            damaged[chance.randrange(len(packet))] ^= 1 << chance.randrange(8)
            packet = bytes(damaged)
        for _ in range(1 + (chance.random() < faults.repeat)):
            self._count += 1
            due = now + self._delay + faults.jitter * chance.random() / 1000
            heapq.heappush(self._flying, (due, self._count, packet, address))

    def take(self, now: float) -> list[tuple[bytes, str]]:
        arrived = []
        while self._flying and self._flying[0][0] <= now + 1e-9:
            arrived.append(heapq.heappop(self._flying)[2:])
        return arrived
