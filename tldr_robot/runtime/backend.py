"""What every back end offers the control loop. Arrays are in the robot's joint and foot order."""

from abc import ABC, abstractmethod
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
class Reading:
    """One sample of what a real robot senses."""

    time: float
    """When it was taken, in seconds on the back end's clock."""
    orientation: np.ndarray
    """Quaternion wxyz, body to world. The heading's zero is arbitrary."""
    angular_velocity: np.ndarray
    acceleration: np.ndarray
    """Body frame, with gravity: (0, 0, 9.81) at rest."""
    joint_position: np.ndarray
    joint_velocity: np.ndarray
    joint_torque: np.ndarray
    foot_force: np.ndarray
    """Raw counts, roughly newtons, with an unknown offset on each foot."""
    temperature: np.ndarray | None = None
    """Of each motor, in °C."""
    buttons: frozenset[str] = frozenset()
    """The remote's buttons that are held."""
    truth: Truth | None = None


@dataclass(frozen=True)
class Command:
    """Each motor applies kp·(target − q) − kd·dq."""

    target: np.ndarray
    kp: np.ndarray
    kd: np.ndarray


class Backend(ABC):
    """A robot, real or simulated."""

    realtime: bool = False
    """True if time passes by itself. If not, each `send` advances the world by one control period."""

    @abstractmethod
    def read(self) -> Reading | None:
        """The freshest reading, or None if none has come yet. Never blocks."""

    @abstractmethod
    def send(self, command: Command) -> None:
        """Put `command` in force until the next one."""

    def close(self) -> None:  # noqa: B027 - not every back end holds something
        """Release what the back end holds."""
