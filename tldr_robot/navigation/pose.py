"""Where the robot is on the floor, and the plug-in point for whatever can tell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tldr_robot.config.goals import check_level
from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading, to_heading_frame
from tldr_robot.robot.reading import Reading

PARKED = 0.05
"""Metres and radians. A policy that takes poses stops at half of these errors, and stands until they are exceeded."""
NEAR_AHEAD, NEAR_ASIDE = 0.35, 1.25
"""Metres. Such a policy faces a goal that is further ahead, or further aside or behind, whatever its heading."""
_LARGEST = 1e9  # No frame on Earth has larger coordinates, and their squares stay finite.


def is_pose(values: tuple[float, ...]) -> bool:
    """Whether every value is finite and of a believable size."""
    return all(abs(value) < _LARGEST for value in values)


def finite(values: Iterable[Any], count: int, rule: str) -> tuple[float, ...]:
    """A caller's `values` as `count` plain floats. If they are anything else, an InputError gives the `rule`."""
    try:
        numbers = () if isinstance(values, str) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) != count or not is_pose(numbers):
        raise InputError(f"{rule} (got {values!r}).")
    return numbers


def wrap(angle: float) -> float:
    """The same angle, from −π to π."""
    return (angle + math.pi) % math.tau - math.pi


class Pose(NamedTuple):
    """The trunk's place on the floor, in a fixed frame with z up.

    Attributes:
        x: In metres.
        y: In metres.
        heading: The direction in which the trunk points, in radians anticlockwise from the x axis.
    """

    x: float
    y: float
    heading: float

    def toward(self, x: float, y: float) -> np.ndarray:
        """The point (x, y) of the fixed frame, as metres ahead and to the left of the robot, shape (2,)."""
        return to_heading_frame(np.array([x - self.x, y - self.y]), self.heading)

    def relative_to(self, origin: "Pose") -> "Pose":
        """This pose in the frame of `origin`, with a heading from −π to π."""
        cos, sin, x, y = math.cos(origin.heading), math.sin(origin.heading), self.x - origin.x, self.y - origin.y
        return Pose(cos * x + sin * y, cos * y - sin * x, wrap(self.heading - origin.heading))

    def moved_by(self, motion: "Pose") -> "Pose":
        """Where `motion`, given in the frame of this pose, leads. It undoes `relative_to`."""
        cos, sin, (x, y, turn) = math.cos(self.heading), math.sin(self.heading), motion
        return Pose(self.x + cos * x - sin * y, self.y + sin * x + cos * y, wrap(self.heading + turn))


ORIGIN = Pose(0.0, 0.0, 0.0)


def checked_pose(pose: Iterable[float]) -> Pose:
    return Pose(*finite(pose, 3, "A pose is three finite numbers: x and y in metres, and a heading in radians"))


class Goal(NamedTuple):
    """Where to stop, in metres, and which way to face there: radians from −π to π, or None for any way.

    In a place it may also name its `floor`, counted from 0 for the lowest, or the `height` of its ground in metres.
    """

    x: float
    y: float
    heading: float | None = None
    floor: int | None = None
    height: float | None = None

    @classmethod
    def of(cls, given: Any, name: str = "goal") -> "Goal":
        """From a caller's `Stop`, (x, y) or (x, y, heading). Raises InputError, which calls it `name`."""
        rule = f"A {name} is two finite numbers, x and y in metres, and perhaps a heading in radians"
        floor, height = check_level(getattr(given, "floor", None), getattr(given, "height", None))
        try:
            numbers = () if isinstance(given, str) else given[:3] if isinstance(given, Goal) else given
            x, y, heading = cls(*numbers, floor=floor)[:3]  # type: ignore[misc]
        except TypeError:
            raise InputError(f"{rule} (got {given!r}).") from None
        x, y, turn = finite((x, y, 0 if heading is None else heading), 3, rule)
        if abs(turn) > math.tau:
            raise InputError(f"The heading {math.degrees(turn):g}° ({turn:g} rad) is more than a full turn.")
        return cls(x, y, None if heading is None else math.remainder(turn, math.tau), floor, height)

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y

    def turn_from(self, pose: Pose) -> float | None:
        """The radians anticlockwise by which a robot at `pose` must still turn, or None if it may face any way."""
        return None if self.heading is None else wrap(self.heading - pose.heading)

    def __str__(self) -> str:
        facing = "" if self.heading is None else f" facing {round(math.degrees(self.heading), 1):g}°"
        floor = "" if self.floor is None else f" on floor {self.floor}"
        height = "" if self.height is None else f" at a height of {self.height:g} m"
        return f"({self.x:g}, {self.y:g}){floor}{height}{facing}"


class Aim(NamedTuple):
    """What a policy is asked for in one control step. The defaults tell it to stand.

    Attributes:
        ahead: Metres to its goal, along the robot's heading.
        left: Metres to its goal, to the robot's left.
        turn: Radians anticlockwise to the goal's heading, or None for any heading.
        max_speed: In m/s, or None for the run's own limit.
    """

    ahead: float = 0.0
    left: float = 0.0
    turn: float | None = None
    max_speed: float | None = None


class PoseSource(ABC):
    """Subclass this to steer by motion capture or SLAM instead of the legs' odometry, and pass it to `run`.

    Attributes:
        corrects: Set this to True for a source that localises on a map, and may do so only now and then. Its poses are
            then taken to be in the goals' own frame, and the legs' odometry carries on from each until the next.
    """

    corrects: bool = False

    @abstractmethod
    def update(self, reading: Reading) -> tuple[float, float, float] | None:
        """Give the freshest pose. It is called once in each control step, and must not block.

        Args:
            reading: What the robot senses in this step. A source with sensors of its own may ignore it.

        Returns:
            The trunk's (x, y, heading) in metres and radians, in any fixed frame with z up, or None if there is no
            fix. Goals are relative to the pose at which walking begins. With no fix for 0.5 s, the robot brakes.
            Neither holds for a source that `corrects`.
        """


class TruePose(PoseSource):
    """A simulator's own position."""

    def update(self, reading: Reading) -> Pose:
        if reading.truth is None:
            raise InputError("Only a simulator knows the robot's true position.")
        x, y, _ = reading.truth.position.tolist()
        return Pose(x, y, float(heading(reading.truth.orientation)))
