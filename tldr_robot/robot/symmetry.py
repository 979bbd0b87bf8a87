"""A robot's left-right symmetry, found from its geometry."""

from dataclasses import dataclass

import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import rotation_matrix

FLIP_VECTOR = np.array([1.0, -1.0, 1.0])
FLIP_ROTATION = -FLIP_VECTOR  # an axis of rotation mirrors the other way


@dataclass(frozen=True)
class Symmetry:
    """In the mirror image, joint i is `joint_sign[i]` × joint `joints[i]` away from home, and foot i is `feet[i]`."""

    joints: np.ndarray
    joint_sign: np.ndarray
    feet: np.ndarray


def _turn(axis: np.ndarray, angle: float) -> np.ndarray:
    return rotation_matrix(np.array([np.cos(angle / 2), *(np.sin(angle / 2) * axis)]))


def _home_geometry(robot: Robot) -> tuple[np.ndarray, np.ndarray]:
    """In the trunk's frame at the home pose: each joint's position and axis, and each foot's position."""
    frames = {robot.bodies[0].name: (np.zeros(3), np.eye(3))}
    joints, feet = [], []
    for body in robot.bodies[1:]:
        origin, axes = frames[str(body.parent)]
        origin, axes = origin + axes @ body.position, axes @ rotation_matrix(np.array(body.orientation))
        if body.joint:
            axis = np.array(body.joint.axis) / np.linalg.norm(body.joint.axis)
            joints.append([origin, axes @ axis])
            axes = axes @ _turn(axis, body.joint.home)
        if body.foot:
            feet.append(origin + axes @ body.foot.position)
        frames[body.name] = origin, axes
    return np.array(joints), np.array(feet)


def find_symmetry(robot: Robot) -> Symmetry | None:
    """The pairing of left with right, or None if the robot is not its own mirror image."""
    joints, feet = _home_geometry(robot)
    places, axes = joints[:, 0], joints[:, 1]

    def gaps(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, None] * FLIP_VECTOR - points, axis=-1) / robot.standing_height

    alignment = (axes * FLIP_ROTATION) @ axes.T
    joint_misfit, foot_misfit = gaps(places) + 1 - np.abs(alignment), gaps(feet)
    if max(joint_misfit.min(1).max(), foot_misfit.min(1).max()) > 0.03:
        return None
    twins = joint_misfit.argmin(1)
    return Symmetry(twins, np.sign(alignment[np.arange(len(twins)), twins]), foot_misfit.argmin(1))
