"""An emulated robot's lidar."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tldr_robot.emulator.body import Body
from tldr_robot.navigation.lidar.scan import Scan
from tldr_robot.sim.lidar import SimulatedLidar

_PERIOD = 0.01  # Seconds between two batches of rays.


class ScanPublisher:
    """Casts rays only while someone listens, so that a rehearsal with no lidar costs no more time.

    `pack` makes the message of a scan, given the seconds since the robot was switched on.
    """

    def __init__(self, body: Body, lidar: SimulatedLidar, writer: Any, pack: Callable[[Scan, float], bytes]) -> None:
        self._body, self._lidar, self._writer, self._pack = body, lidar, writer, pack
        self._switched_on, self._swept = time.monotonic(), 0.0

    def step(self) -> None:
        """Call this often."""
        seconds = time.monotonic() - self._switched_on
        if seconds - self._swept < _PERIOD:
            return
        self._swept, qpos = seconds, self._body.data.qpos
        if self._writer.matched and (scan := self._lidar.sweep(seconds, qpos[:3], qpos[3:7], qpos[7:])):
            with suppress(OSError):
                self._writer.write(self._pack(scan, seconds))
