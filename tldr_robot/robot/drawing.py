"""What the live view and a log both need in order to draw a robot from its sensors alone."""

from collections.abc import Sequence

import numpy as np

from tldr_robot.robot.description import Body, Robot, Shape
from tldr_robot.robot.frames import compose, heading, heading_quaternion, rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.scene import Scene

_BONE_RADIUS = 0.025  # This is a share of the standing height.
_ABOVE_GROUND = 0.01


class Drawing:
    """A robot in its surroundings. Positions are in metres in the goals' frame, and quaternions are wxyz."""

    def __init__(self, robot: Robot, scene: Scene | None = None) -> None:
        self.robot, self.scene, self._kinematics = robot, scene or Scene(), Kinematics(robot)
        self._axes = np.array([np.divide(joint.axis, np.linalg.norm(joint.axis)) for joint in robot.joints])

    def shapes(self, body: Body) -> list[Shape]:
        """Its collision shapes and its foot, with a thin rod to each joint or foot that it carries."""
        shapes = list(body.shapes)
        ends = [child.position for child in self.robot.bodies if child.parent == body.name]
        if foot := body.foot:
            shapes.append(Shape(type="sphere", size=(foot.radius,), position=foot.position))
            ends.append(foot.position)
        for x, y, z in filter(any, ends):
            length = float(np.linalg.norm((x, y, z)))
            # A rod looks the same either way up, so it is turned from the nearer end of the z axis.
            turn = np.array([length + abs(z), *np.copysign(1, z) * np.array([-y, x]), 0])
            rod = {"position": (x / 2, y / 2, z / 2), "orientation": tuple(turn / np.linalg.norm(turn))}
            shapes.append(Shape(type="cylinder", size=(_BONE_RADIUS * self.robot.standing_height, length / 2), **rod))
        return shapes

    def trunk(
        self, pose: Sequence[float], orientation: np.ndarray, angles: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its position and quaternion: the IMU's lean with the heading of `pose`, and the lowest foot on the ground."""
        turn = heading_quaternion(pose[2] - heading(orientation))
        quaternion = compose(turn, orientation / np.linalg.norm(orientation))
        feet = self._kinematics.positions(angles) @ rotation_matrix(quaternion).T
        ground = self.scene.levels(feet[:, :2] + pose[:2], self.robot.standing_height)
        height = (ground + self._kinematics.foot_radius - feet[:, 2]).max()
        return np.array([pose[0], pose[1], max(ground.min(), height)]), quaternion

    def joint_turns(self, angles: np.ndarray) -> np.ndarray:
        """The quaternion by which each joint has turned its body, shape (J, 4)."""
        return np.column_stack([np.cos(angles / 2), np.sin(angles / 2)[:, None] * self._axes])

    def lifted(self, points: np.ndarray | Sequence[Sequence[float]]) -> np.ndarray:
        """Points (x, y), just above the ground. The shapes are (N, 2) to (N, 3)."""
        points = np.array(points, float).reshape(-1, 2)
        return np.column_stack([points, _ABOVE_GROUND + self.scene.levels(points, self.robot.standing_height)])
