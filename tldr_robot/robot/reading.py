"""What a robot senses in one control step. Arrays are in its joint and foot order."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Truth:
    """What only a simulator knows."""

    position: np.ndarray
    """The trunk's origin in the world, 3."""
    orientation: np.ndarray
    velocity: np.ndarray
    """World frame, 3."""
    joint_velocity: np.ndarray
    joint_torque: np.ndarray
    trunk_on_floor: bool
    leg_on_floor: bool
    """Whether a part of a leg other than its foot touches the floor."""
    power: float = 0.0
    """Positive mechanical power of all joints in watts, averaged over the last control period."""


@dataclass(frozen=True)
class Health:
    """What a real robot reports besides its motion.

    Attributes:
        servo: Whether each motor obeys its command, shape (J,). One that protects itself does not.
        motor_mode: Each motor's mode byte, shape (J,).
        motor_error: Each motor's two reserved words, shape (J, 2). The first may hold an error code.
        euler: The IMU's own roll, pitch and yaw in radians, shape (3,).
        imu_temperature: In °C.
        tick: The robot's counter, which wraps.
        remote: Whether the robot hears a remote.
        low_level: False if the robot says that it is under its own controller.
        warnings: The topic and text of each warning from the robot's driver.
    """

    servo: np.ndarray
    motor_mode: np.ndarray
    motor_error: np.ndarray
    euler: np.ndarray
    imu_temperature: int
    tick: int
    remote: bool
    low_level: bool
    warnings: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Reading:
    """One sample of what a real robot senses. J is the number of joints, and F the number of feet.

    The body frame is the trunk's: x forward, y left and z up. Joints and feet are in the order of the bundle's robot.

    Attributes:
        time: When it was taken, in seconds on the back end's clock.
        orientation: The quaternion wxyz from the body frame to the world, shape (4,). The heading's zero is arbitrary.
        angular_velocity: In rad/s in the body frame, shape (3,).
        acceleration: In m/s² in the body frame, shape (3,). It includes gravity, so it is (0, 0, 9.81) at rest.
        joint_position: In radians, shape (J,).
        joint_velocity: In rad/s, shape (J,).
        joint_torque: The motors' own estimate in N·m, shape (J,).
        foot_force: Raw counts, roughly newtons, with an unknown offset on each foot, shape (F,).
        temperature: Of each motor in °C, shape (J,). None in a simulator.
        buttons: The names of the remote's buttons that are held, such as "L2" and "start".
        truth: What only a simulator knows. None on a real robot.
        sticks: The remote's sticks lx, rx, ry and ly, each from −1 to 1.
        health: What only a real robot reports. None in a simulator.
        battery: The charge that is left, in percent. None if the robot does not tell.
    """

    time: float
    orientation: np.ndarray
    angular_velocity: np.ndarray
    acceleration: np.ndarray
    joint_position: np.ndarray
    joint_velocity: np.ndarray
    joint_torque: np.ndarray
    foot_force: np.ndarray
    temperature: np.ndarray | None = None
    buttons: frozenset[str] = frozenset()
    truth: Truth | None = None
    sticks: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    health: Health | None = None
    battery: float | None = None
