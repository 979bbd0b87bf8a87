"""Every limit that the supervisor enforces, and the guards that test readings against them."""

import math
from collections import deque

import numpy as np
from pydantic import Field

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import tilt
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.supervision.health import motors_off
from tldr_robot.runtime.supervision.posture import ADVICE, Posture, judge_posture

WARM = 10.0
"""°C below the temperature limit at which a warning is given."""
LOW = 10.0
"""Points of charge above the battery's limit at which a warning is given."""
RANGE_SLACK = 0.3
"""Radians beyond its range at which a joint's sensor is taken to be wrong."""
_SLOW_STEPS = 5  # This many steps in a row must each miss a deadline.
_REMOTE_SECONDS = 0.5  # A remote that is unheard for this long is lost.
_STOOD_UP = 0.35  # The most radians that a joint may be from the standing pose.
_STILL_JOINT, _STILL_TRUNK = 0.4, 0.15  # rad/s


class Limits(Schema):
    torque: float = Field(0.9, gt=0, le=1)
    """Each joint's torque, as a fraction of the motor's maximum."""
    power: float = Field(500, gt=0)
    """Positive mechanical power of all joints together, in watts."""
    tilt: float = Field(50, gt=0, le=90)
    """Degrees from upright."""
    temperature: float = Field(70, gt=0, le=100)
    """The hottest motor, in °C."""
    battery: float = Field(10, ge=0, le=100)
    """The least charge in percent, for a robot that reports it."""
    silence: float = Field(0.125, ge=0.015, le=2)
    """Seconds with no state from the robot, or no sign of life from the link or the policy's process."""
    missed: int = Field(10, ge=1, le=1000)
    """Deadlines missed within the last second's worth of steps, for a second on end."""
    pose: float = Field(0.33, gt=0, le=10)
    """Radians that a joint of the limp robot may be from its expected angle, before standing up."""
    fence: float | None = Field(None, gt=0)
    """Metres from the start, by the estimated position."""

    def torques(self, robot: Robot) -> np.ndarray:
        return self.torque * robot.max_torque


def joints_out_of_range(robot: Robot, angles: np.ndarray) -> list[str]:
    names, (low, high) = robot.joint_names, robot.joint_range
    wrong = np.flatnonzero((angles < low - RANGE_SLACK) | (angles > high + RANGE_SLACK))
    return [f"{names[j]} reads {angles[j]:.2f} rad" for j in wrong]


class Guards:
    """Each test gives the cause for a stop, or None."""

    def __init__(self, robot: Robot, limits: Limits, hz: float, needs_remote: bool) -> None:
        self._names, self._limits, self._hz = robot.joint_names, limits, hz
        self._robot, self._needs_remote = robot, needs_remote
        self._missed: deque[int] = deque(maxlen=math.ceil(hz))
        self._time: float | None = None
        self._repeats = self._steps_behind = self._steps_missing = self._steps_unheard = 0
        self.fresh = 0
        """How many new readings have come since they were last stale."""
        self.still = 0.0
        """For how many seconds the trunk and the legs have been seen to be still."""

    def note(self, reading: Reading | None, missed: int) -> None:
        """Call once in each step."""
        self._missed.append(missed)
        self._steps_behind = self._steps_behind + 1 if self.behind() else 0
        self._steps_missing = self._steps_missing + 1 if missed else 0
        if reading is not None and reading.time != self._time:
            self._time, self._repeats, self.fresh = reading.time, 0, self.fresh + 1
            moving = np.abs(reading.joint_velocity).max() > _STILL_JOINT
            moving |= np.abs(reading.angular_velocity).max() > _STILL_TRUNK
            self.still = 0.0 if moving else self.still + 1 / self._hz
            self._steps_unheard = self._steps_unheard + 1 if reading.health and not reading.health.remote else 0
        else:
            self._repeats += 1
        if self.stale():
            self.fresh = 0

    @property
    def repeated(self) -> bool:
        """Whether this step has no new reading."""
        return self._repeats > 0

    def forgive_lateness(self) -> None:
        """Deadlines that were missed while the motors were limp did no harm."""
        self._missed.clear()

    def stale(self) -> str | None:
        seconds = self._repeats / self._hz
        if self._repeats >= 2 and seconds > self._limits.silence:
            return f"stale state: none from the robot for {seconds * 1000:.0f} ms"
        return None

    def behind(self) -> str | None:
        if (missed := sum(self._missed)) >= self._limits.missed:
            return f"missed deadlines: {missed} in the last {len(self._missed)} steps"
        return None

    def late(self) -> str | None:
        """Whether the loop has stayed behind for a second. One burst of pauses is over by then, and is ridden out."""
        return self.behind() if self._steps_behind >= self._hz else None

    def too_slow(self) -> str | None:
        """Whether the loop is so late that the policy could not even brake: it runs at half its rate or less."""
        return self.behind() if self._steps_missing >= _SLOW_STEPS else None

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

    def drained(self, reading: Reading, margin: float = 0.0) -> str | None:
        if reading.battery is None or not reading.battery < self._limits.battery + margin:
            return None
        return f"low battery: {reading.battery:.0f}% is left, and the limit is {self._limits.battery:g}%"

    def no_remote(self, seconds: float = _REMOTE_SECONDS) -> str | None:
        if not self._needs_remote or self._steps_unheard <= seconds * self._hz:
            return None
        return "the robot hears no remote, so L2+B would not stop it. Switch the remote on, or add --no-remote"

    def out_of_range(self, reading: Reading) -> str | None:
        wrong = joints_out_of_range(self._robot, reading.joint_position)
        return ", ".join(wrong) + ", out of range" if wrong else None

    def not_standing(self, reading: Reading, pose: np.ndarray) -> str | None:
        errors = np.abs(reading.joint_position - pose)
        if errors.max() <= _STOOD_UP:
            return None
        return f"it did not stand up: {self._names[errors.argmax()]} is {errors.max():.2f} rad from its target"

    def unfit(self, reading: Reading) -> str | None:
        """Why a limp robot must not stand up."""
        off = ", ".join(motors_off(reading.health, self._names))
        if cause := self.tilted(reading) or self.hot(reading) or self.drained(reading) or off or self.no_remote(0):
            return cause
        wrong = self.out_of_range(reading) or "; ".join(self.posture(reading).wrong)
        return f"{wrong}. {ADVICE}" if wrong else None

    def posture(self, reading: Reading) -> Posture:
        return judge_posture(self._robot, reading.joint_position, self._limits.pose)
