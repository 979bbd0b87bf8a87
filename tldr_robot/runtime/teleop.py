"""Driving by hand: the remote's sticks and a terminal's keys become velocities in the inbox."""

import math
import os
import re
import select
import sys
from contextlib import suppress
from typing import Any

from tldr_robot.runtime.console import say
from tldr_robot.runtime.watch import Inbox, Snapshot, State, Velocity, Watcher

FULL_SPEED, FULL_TURN = 0.8, 1.0
"""What a stick at its end asks for, in m/s and rad/s."""
STICKS_HELP = "Remote: push the left stick the way to go, and the right stick sideways to turn. Let go to stop."
KEYS_HELP = (
    "Keys: hold W or ↑ to walk, S or ↓ to back up, A and D or ← and → to turn, Q and E to curve, Z and C to step "
    "aside. 1 to 8 set 0.1 to 0.8 m/s. Any other key stops."
)

_STILL = Velocity(0.0, 0.0, 0.0)
_DRIVABLE = (State.READY, State.WALKING)
_DEAD_ZONE = 0.12
# A terminal tells only of presses. A key that is held repeats, but first pauses for up to two thirds of a second.
_FIRST_PRESS_SECONDS, _REPEAT_SECONDS = 0.7, 0.25
_KEY = re.compile(rb"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)
_ARROWS = {b"A": b"w", b"B": b"s", b"D": b"a", b"C": b"d"}
_MOVES = {
    b"w": (1, 0, 0.0),
    b"s": (-1, 0, 0.0),
    b"a": (0, 0, 1.0),
    b"d": (0, 0, -1.0),
    b"q": (1, 0, 0.6),
    b"e": (1, 0, -0.6),
    b"z": (0, 1, 0.0),
    b"c": (0, -1, 0.0),
}


class _Hand(Watcher):
    """Sends a velocity while there is one, and zero once when it ends, so that an idle hand overrides nobody."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox, self._moving = inbox, False

    def _send(self, velocity: Velocity) -> None:
        if any(velocity) or self._moving:
            self._inbox.drive(*velocity)
        self._moving = any(velocity)


class Sticks(_Hand):
    """The sticks count only after they were seen centred with the robot standing, since one may be held or stuck."""

    def __init__(self, inbox: Inbox, full_speed: float = FULL_SPEED) -> None:
        super().__init__(inbox)
        self._full_speed, self._centred = full_speed, False

    def observe(self, snapshot: Snapshot) -> None:
        reading = snapshot.reading
        if reading is None or snapshot.state not in _DRIVABLE or (reading.health and not reading.health.remote):
            self._centred = False
            self._send(_STILL)
            return
        left_x, right_x, _, left_y = map(_deflection, reading.sticks)
        velocity = Velocity(self._full_speed * left_y, -self._full_speed * left_x, -FULL_TURN * right_x)
        self._centred |= not any(velocity)
        self._send(velocity if self._centred else _STILL)


def _deflection(value: float) -> float:
    """From −1 to 1, and 0 near the centre or for a value that no stick can have."""
    if not _DEAD_ZONE < abs(value) < 1.5:
        return 0.0
    return math.copysign(min(1.0, (abs(value) - _DEAD_ZONE) / (1 - _DEAD_ZONE)), value)


def has_terminal() -> bool:
    """Whether keys can be read. A job in the background would be suspended for trying."""
    try:
        return os.name == "posix" and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (AttributeError, OSError, ValueError):
        with suppress(AttributeError, ValueError):  # A terminal that is not the process's own suspends nobody.
            return sys.stdin.isatty()
        return False


class Keys(_Hand):
    """Reads standard input, which must be a terminal. It leaves it alone until the robot stands, for the prompts."""

    def __init__(self, inbox: Inbox, speed: float = 0.5) -> None:
        import termios
        import tty

        super().__init__(inbox)
        self._termios, self._tty, self._file = termios, tty, sys.stdin.fileno()
        self._settings: list[Any] | None = None
        self._speed, self._key, self._until = speed, b"", 0.0

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.state not in _DRIVABLE:
            return
        if self._settings is None:
            self._settings = self._termios.tcgetattr(self._file)
            self._tty.setcbreak(self._file, self._termios.TCSANOW)
            self._termios.tcflush(self._file, self._termios.TCIFLUSH)
        if select.select([self._file], [], [], 0)[0]:
            for key in _KEY.findall(os.read(self._file, 256)):
                self._press(_ARROWS.get(key[-1:], b"") if len(key) > 1 else key.lower(), snapshot.clock)
        forward, left, turn = _MOVES.get(self._key, _STILL) if snapshot.clock < self._until else _STILL
        self._send(Velocity(forward * self._speed, left * self._speed, turn * FULL_TURN))

    def _press(self, key: bytes, now: float) -> None:
        """Any key with no other meaning stops the robot, even on its way to a goal."""
        if len(key) == 1 and key in b"12345678":
            self._speed = int(key) / 10
        elif key not in _MOVES:
            self._inbox.cancel()
        repeated = key == self._key and now < self._until
        self._key, self._until = key, now + (_REPEAT_SECONDS if repeated else _FIRST_PRESS_SECONDS)

    def close(self) -> None:
        """Give the terminal back as it was, without the keys that were not read."""
        if self._settings is not None:
            with suppress(self._termios.error):
                self._termios.tcflush(self._file, self._termios.TCIFLUSH)
                self._termios.tcsetattr(self._file, self._termios.TCSANOW, self._settings)
            self._settings = None


def hands(inbox: Inbox, hardware: bool, max_speed: float | None, quiet: bool) -> list[Watcher]:
    """The watchers for `--teleop`: a real robot's sticks, and the keys if there is a terminal."""
    found: dict[str, Watcher] = {STICKS_HELP: Sticks(inbox, max_speed or FULL_SPEED)} if hardware else {}
    if has_terminal():
        found[KEYS_HELP] = Keys(inbox)
    if not quiet:
        say("\n".join(found))
    return list(found.values())
