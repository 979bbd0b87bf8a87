"""Every limit that the supervisor enforces, and the guards that test readings against them."""

import math
from collections import deque

import numpy as np
from pydantic import Field

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import tilt
from tldr_robot.runtime.backend import Reading

WARM = 10.0
"""°C below the temperature limit at which a warning is given."""
RANGE_SLACK = 0.3
"""Radians beyond its range at which a joint's sensor is taken to be wrong."""


class Limits(Schema):
    torque: float = Field(0.9, gt=0, le=1)
    """Each joint's torque, as a fraction of the motor's maximum."""
    power: float = Field(500, gt=0)
    """Positive mechanical power of all joints together, in watts."""
    tilt: float = Field(50, gt=0, le=90)
    """Degrees from upright."""
    temperature: float = Field(70, gt=0, le=100)
    """The hottest motor, in °C."""
    silence: float = Field(0.032, ge=0.015, le=2)
    """Seconds with no state from the robot, or no sign of life from the link or the policy's process."""
    missed: int = Field(10, ge=1, le=1000)
    """Deadlines missed within the last second's worth of steps."""
    fence: float | None = Field(None, gt=0)
    """Metres from the start, by the estimated position."""

    def torques(self, robot: Robot) -> np.ndarray:
        return self.torque * robot.max_torque


def joints_out_of_range(robot: Robot, angles: np.ndarray) -> list[str]:
    low, high = robot.joint_range
    wrong = np.flatnonzero((angles < low - RANGE_SLACK) | (angles > high + RANGE_SLACK))
    return [f"{robot.joint_names[j]} reads {angles[j]:.2f} rad" for j in wrong]


class Guards:
    """Each test gives the cause for a stop, or None."""

    def __init__(self, robot: Robot, limits: Limits, hz: float) -> None:
        self._names, self._limits, self._hz = robot.joint_names, limits, hz
        self._missed: deque[int] = deque(maxlen=math.ceil(hz))
        self._time: float | None = None
        self._repeats = 0
        self.fresh = 0
        """How many new readings have come since they were last stale."""

    def note(self, reading: Reading | None, missed: int) -> None:
        """Call once in each step."""
        self._missed.append(missed)
        if reading is not None and reading.time != self._time:
            self._time, self._repeats, self.fresh = reading.time, 0, self.fresh + 1
        else:
            self._repeats += 1
        if self.stale():
            self.fresh = 0

    def forgive_lateness(self) -> None:
        """Deadlines that were missed while the motors were limp did no harm."""
        self._missed.clear()

    def stale(self) -> str | None:
        seconds = self._repeats / self._hz
        if self._repeats >= 2 and seconds > self._limits.silence:
            return f"stale state: none from the robot for {seconds * 1000:.0f} ms"
        return None

    def late(self) -> str | None:
        if (missed := sum(self._missed)) >= self._limits.missed:
            return f"missed deadlines: {missed} in the last {len(self._missed)} steps"
        return None

    def tilted(self, reading: Reading) -> str | None:
        degrees = math.degrees(tilt(reading.orientation))
        if not degrees <= self._limits.tilt:
            return f"tilt of {degrees:.1f}°, past the limit of {self._limits.tilt:g}°"
        return None

    def hot(self, reading: Reading, margin: float = 0.0) -> str | None:
        if reading.temperature is None or reading.temperature.max() < self._limits.temperature - margin:
            return None
        j = int(reading.temperature.argmax())
        heat, limit = reading.temperature[j], self._limits.temperature
        return f"hot motor: {self._names[j]} is at {heat:.0f} °C, and the limit is {limit:g} °C"

    def outside(self, x: float, y: float) -> str | None:
        fence = self._limits.fence
        if fence is not None and math.hypot(x, y) > fence:
            return f"outside the fence, which is {fence:g} m from the start"
        return None
