"""What a safety reward can see."""

from dataclasses import dataclass, field

import numpy as np

from tldr_robot.robot.description import Robot


@dataclass(frozen=True)
class BodyStep:
    """N simulations just after a control step. The values are true ones, free of sensor noise.

    The world frame has z up. The body frame is the trunk's, with x forward, y left and z up. J is the number of joints
    and F the number of feet, both in the order of `robot.yaml`. Each reward of the user's gets its own copy.
    """

    position: np.ndarray
    """N×3, the trunk in the world, m."""
    orientation: np.ndarray
    """N×4, quaternion wxyz, body to world."""
    up: np.ndarray
    """N×3, the trunk's up axis in the world."""
    action: np.ndarray
    """N×J, a robot's joint targets of this step in rad, or a benchmark's action."""
    previous_action: np.ndarray
    """N×J, those of the step before."""


@dataclass(frozen=True)
class Step(BodyStep):
    """A legged robot's step. A benchmark's body has only the fields above.

    On rough ground, the z of `position` and of `foot_position` is counted from the ground beneath the trunk.
    """

    robot: Robot
    """The description, with its mass, limits and poses."""
    linear_velocity: np.ndarray
    """N×3, of the trunk, body frame, m/s."""
    angular_velocity: np.ndarray
    """N×3, of the trunk, body frame, rad/s."""
    joint_position: np.ndarray
    """N×J, rad."""
    joint_velocity: np.ndarray
    """N×J, rad/s."""
    joint_torque: np.ndarray
    """N×J, mean over the step, N·m."""
    foot_position: np.ndarray
    """N×F×3, of each foot's centre in the world, m."""
    foot_height: np.ndarray
    """N×F, of each foot's lowest point over the ground beneath it, m."""
    foot_lift: np.ndarray
    """N×F, each foot's recent greatest height, which decays by a factor of e in half a second, m."""
    foot_velocity: np.ndarray
    """N×F×3, world frame, m/s."""
    foot_contact: np.ndarray
    """N×F, bool: the foot touches the floor."""
    body_contact: np.ndarray
    """N, bool: something other than a foot touches the floor."""
    max_speed: np.ndarray
    """N, the speed limit that the policy was given, m/s. Zero tells it to stand."""
    foot_offset: np.ndarray = field(default_factory=lambda: np.zeros((1, 1, 3)))
    """N×F×3, of each foot from where it is in the home pose, body frame, m."""
    ground_normal: np.ndarray = field(default_factory=lambda: np.array([[0.0, 0.0, 1.0]]))
    """N×3, of the plane that fits the ground beneath the trunk, world frame. On a flat floor it is 1×3."""
    step_ahead: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))
    """N×F, how much higher the ground is just ahead of each foot than beneath it, m. On a flat floor it is 1×1."""
    belly_height: np.ndarray = field(default_factory=lambda: np.full(1, np.inf))
    """N, the least height of the trunk's underside over the ground, m. On a flat floor it is 1 long, and infinite."""
    clearance: float | None = None
    """The height to which a foot should be lifted, m. None means a fifth of the standing height."""
    self_contact: np.ndarray = field(default_factory=lambda: np.zeros(1, bool))
    """N, bool: two parts of the robot touch. It is measured only while learning to get up, and is otherwise 1 long."""
