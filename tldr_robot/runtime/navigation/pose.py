"""Where the robot is on the floor, and the plug-in point for whatever can tell."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading, to_heading_frame
from tldr_robot.runtime.backend import Reading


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
        x, y = origin.toward(self.x, self.y).tolist()
        return Pose(x, y, (self.heading - origin.heading + np.pi) % (2 * np.pi) - np.pi)


class PoseSource(ABC):
    """Subclass this to steer by motion capture or SLAM instead of the legs' odometry, and pass it to `run`."""

    @abstractmethod
    def update(self, reading: Reading) -> tuple[float, float, float] | None:
        """Give the freshest pose. It is called once in each control step, and must not block.

        Args:
            reading: What the robot senses in this step. A source with sensors of its own may ignore it.

        Returns:
            The trunk's (x, y, heading) in metres and radians, in any fixed frame with z up, or None if there is no
            fix. Goals are relative to the pose at which walking begins. With no fix for 0.5 s, the robot brakes.
        """


class TruePose(PoseSource):
    """A simulator's own position."""

    def update(self, reading: Reading) -> Pose:
        if reading.truth is None:
            raise InputError("Only a simulator knows the robot's true position.")
        x, y, _ = reading.truth.position.tolist()
        return Pose(x, y, float(heading(reading.truth.orientation)))
