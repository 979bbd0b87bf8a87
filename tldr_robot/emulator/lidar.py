"""The emulated Go2's lidar."""

import time
from contextlib import suppress
from typing import Any

from tldr_robot.emulator.body import Body
from tldr_robot.hardware.go2 import topics
from tldr_robot.hardware.scans import go2_cloud
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.sim.lidar import SimulatedLidar

_PERIOD = 0.01  # Seconds between two batches of rays.


class CloudPublisher:
    """Casts rays only while someone listens, so that a rehearsal with no lidar costs no more time."""

    def __init__(self, body: Body, transport: Any, robot: Robot, scene: Scene | None) -> None:
        self._body, self._lidar = body, SimulatedLidar("go2", robot, scene)
        self._writer = transport.participant.writer(topics.CLOUDS)
        self._switched_on, self._swept = time.monotonic(), 0.0

    def step(self) -> None:
        """Call this often. Clouds are stamped by a clock that starts with the robot, as the real one's are."""
        seconds = time.monotonic() - self._switched_on
        if seconds - self._swept < _PERIOD:
            return
        self._swept, qpos = seconds, self._body.data.qpos
        if self._writer.matched and (scan := self._lidar.sweep(seconds, qpos[:3], qpos[3:7], qpos[7:])):
            with suppress(OSError):
                self._writer.write(go2_cloud(scan, seconds))
