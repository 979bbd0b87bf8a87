"""How much floor a standing robot takes up."""

from typing import NamedTuple

import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.kinematics import Kinematics


class Footprint(NamedTuple):
    """The rectangle round the trunk's origin that holds the trunk and the feet, in metres."""

    length: float
    width: float

    @property
    def radius(self) -> float:
        """The room that the robot needs to turn on the spot."""
        return float(np.hypot(self.length, self.width)) / 2

    def points(self, spacing: float) -> np.ndarray:
        """A grid over the rectangle, in metres ahead and to the left, shape (N, 2)."""
        axes = [np.linspace(-side / 2, side / 2, 2 + int(side / spacing)) for side in self]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def footprint(robot: Robot) -> Footprint:
    kinematics = Kinematics(robot)
    reach = [abs(kinematics.positions(robot.home_pose)).max(axis=0) + np.max(kinematics.foot_radius)]
    for shape in robot.bodies[0].shapes:
        half = np.array(shape.size if shape.type == "box" else [shape.size[0]] * 3)
        if shape.type in ("capsule", "cylinder"):
            half[2] = shape.size[1] + shape.size[0] * (shape.type == "capsule")
        reach.append(np.abs(shape.position) + abs(rotation_matrix(np.array(shape.orientation))) @ half)
    length, width, _ = (2 * np.max(reach, axis=0)).tolist()
    return Footprint(length, width)
