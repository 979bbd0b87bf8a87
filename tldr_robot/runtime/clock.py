"""Deadlines and watchdogs on a monotonic clock. Standard library only."""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

PULSE = 0.004
"""The longest that a waiting loop sleeps without showing a sign of life."""
_LONGEST_LOOK = 0.010
_MCL_CURRENT, _MCL_ONFAULT = 1, 4


class Clock:
    """The system's monotonic clock, which all processes share. Tests put a fake one in its place."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    @contextmanager
    def priority(self, level: int) -> Iterator[bool]:
        """Run this thread ahead of all ordinary ones, if the system allows it. Yields whether it does."""
        before = None
        with suppress(AttributeError, OSError):
            current = os.sched_getscheduler(0), os.sched_getparam(0)
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(level))
            before = current
        try:
            yield before is not None
        finally:
            if before is not None:  # An ordinary user may not clear the reset flag, so it stays set.
                os.sched_setscheduler(0, before[0] | os.SCHED_RESET_ON_FORK, before[1])

    @contextmanager
    def resident(self) -> Iterator[None]:
        """Keep the pages that this process uses in memory, if Linux allows it.

        Linux may otherwise drop code that is seldom run, and reading it back from a busy disk takes several steps.
        """
        libc = ctypes.CDLL(None) if sys.platform == "linux" else None
        locked = libc is not None and libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT) == 0
        try:
            yield
        finally:
            if libc is not None and locked:
                libc.munlockall()


class Pacer:
    """Deadlines on a fixed grid, so that no error adds up. Missed ones are skipped, not made up."""

    def __init__(self, period: float, clock: Clock, pulse: Callable[[], object] = lambda: None) -> None:
        self._period, self._clock, self._pulse = period, clock, pulse
        self._deadline = clock.now()

    def wait(self) -> tuple[float, int]:
        """Sleep until the next deadline. Returns how late it is by then, and how many deadlines are skipped.

        Two returns are always at least half a period apart.
        """
        while (left := self._deadline - self._clock.now()) > 1e-9:
            self._clock.sleep(min(left, PULSE))
            self._pulse()
        lateness = max(0.0, -left)
        skipped = int(lateness / self._period + 0.5)
        self._deadline += (skipped + 1) * self._period
        return lateness, skipped


class Watchdog:
    """Measures how long something has been silent.

    Time during which the watcher itself did not run counts for little. After a pause of the whole computer
    the other side has had no chance to speak either, and must be given one.
    """

    def __init__(self) -> None:
        self._sign: object = None
        self._looked: float | None = None
        self._silent = 0.0

    def silence(self, now: float, sign: object) -> float:
        """Seconds since `sign` last changed."""
        if sign != self._sign or self._looked is None:
            self._sign, self._silent = sign, 0.0
        else:
            self._silent += min(now - self._looked, _LONGEST_LOOK)
        self._looked = now
        return self._silent
