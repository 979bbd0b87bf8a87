"""Whether the joint angles of a limp robot are those that it should have.

A joint's encoder knows only one turn of its motor, which is about 0.69 rad of the joint. If the robot was switched on
in the wrong pose, joints read wrong by that much, and the robot would stand crooked or flip.
"""

from typing import NamedTuple

import numpy as np

from tldr_robot.robot.description import Robot

ADVICE = (
    "Lay the robot flat with its legs folded. If it lies so already, switch it off, and on again in that pose: "
    "the joints take their zero at power-on"
)
MOTOR_TURN = 0.69
"""Radians that a joint moves in one turn of its motor."""
# These are angles of the hips, in radians outward.
_SPLAY = 0.5  # The belly reaches the floor at about this angle.
LYING_INWARD = -0.15  # On the floor, the feet keep the hips from turning farther in.
_HANGING = (-0.85, 0.05)  # In the air, the weight of the legs turns the hips inward.


class Posture(NamedTuple):
    hanging: bool
    """Whether the pose is that of a robot whose legs hang in the air, rather than of one that lies on the floor."""
    wrong: list[str]
    """A phrase for each joint that does not fit the pose."""


def judge_posture(robot: Robot, angles: np.ndarray, tolerance: float) -> Posture:
    """Compare the pose with the two in which a limp robot rests.

    Lying, the thighs and calves are folded. Hanging, they are anywhere from folded to straight down. In both the hips
    can be at many angles, so a joint whose angle is not fixed is compared with the same joint of the other legs.

    Args:
        robot: A robot whose legs each have a hip, a thigh and a calf.
        angles: The joint angles in radians, shape (J,).
        tolerance: The most radians that a joint may be from its expected angle.
    """
    hips = [body for body in robot.bodies if body.joint][::3]
    signs = np.ones((len(hips), 3))
    signs[:, 0] = [np.sign(hip.position[1] * hip.joint.axis[0]) for hip in hips if hip.joint]
    typical = np.median(signs * angles.reshape(-1, 3), axis=0)
    _, thigh, calf = np.median(robot.rest_pose.reshape(-1, 3), axis=0)
    poses = {}
    if typical[0] >= LYING_INWARD or tolerance > -_HANGING[0]:
        poses[False] = np.array([np.clip(typical[0], 0, _SPLAY), thigh, calf])
    if typical[0] <= _HANGING[1]:
        poses[True] = np.clip(typical, [_HANGING[0], 0, calf], [_HANGING[1], thigh, robot.joint_range[1, 2]])
    postures = []
    for hanging, leg in poses.items():
        expected = (signs * leg).ravel() + 0.0  # Adding zero turns −0 into 0.
        joints = np.flatnonzero(np.abs(angles - expected) > tolerance)
        wrong = [f"{robot.joint_names[j]} reads {angles[j]:.2f} rad, not about {expected[j]:.2f}" for j in joints]
        postures.append(Posture(hanging, wrong))
    return min(postures, key=lambda posture: len(posture.wrong))
