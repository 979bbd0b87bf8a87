"""Where the robot is on the floor, and the plug-in point for whatever can tell."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading, to_heading_frame
from tldr_robot.runtime.backend import Reading


class Pose(NamedTuple):
    """Metres, and radians anticlockwise from the x axis."""

    x: float
    y: float
    heading: float

    def toward(self, x: float, y: float) -> np.ndarray:
        """A point of this pose's frame, as (ahead, to the left) of the robot."""
        return to_heading_frame(np.array([x - self.x, y - self.y]), self.heading)

    def relative_to(self, origin: "Pose") -> "Pose":
        x, y = origin.toward(self.x, self.y).tolist()
        return Pose(x, y, (self.heading - origin.heading + np.pi) % (2 * np.pi) - np.pi)


class PoseSource(ABC):
    """Subclass this to steer by motion capture or SLAM instead of the legs' odometry."""

    @abstractmethod
    def update(self, reading: Reading) -> tuple[float, float, float] | None:
        """The freshest (x, y, heading) of the trunk, in any fixed frame with z up; None if there is no fix.

        It is called once in each control step, and must not block.
        """


class TruePose(PoseSource):
    """A simulator's own position."""

    def update(self, reading: Reading) -> Pose:
        if reading.truth is None:
            raise InputError("Only a simulator knows the robot's true position.")
        x, y, _ = reading.truth.position.tolist()
        return Pose(x, y, float(heading(reading.truth.orientation)))
