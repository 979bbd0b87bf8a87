"""What every back end offers the control loop. Arrays are in the robot's joint and foot order."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tldr_robot.robot.reading import Reading


@dataclass(frozen=True)
class Command:
    """Each motor applies kp·(target − q) − kd·dq.

    Attributes:
        target: Joint angles in radians, shape (J,).
        kp: Stiffness in N·m/rad, shape (J,).
        kd: Damping in N·m·s/rad, shape (J,).
    """

    target: np.ndarray
    kp: np.ndarray
    kd: np.ndarray


class Backend(ABC):
    """A robot, real or simulated. The loop calls `read` and then `send`, which takes a simulator one period on."""

    @abstractmethod
    def read(self) -> Reading | None:
        """The freshest reading, or None if none has come yet. It must not block."""

    @abstractmethod
    def send(self, command: Command) -> None:
        """Put `command` in force until the next one. Its arrays are in the order of the robot's joints."""

    def close(self) -> None:  # noqa: B027 - not every back end holds something
        """Release what the back end holds."""


class RealtimeBackend(Backend):
    """What the loop needs besides, from one whose time passes by itself."""

    fault: str | None = None
    """Why the back end has damped the robot by itself, if it has. It then obeys no command."""
    damping: float = 0.0
    """The kd, in N·m·s/rad, with which it damps the robot."""
    hand_back = False
    """Whether, on closing, it may give the motors back to the robot's own controller."""
    guard_tilt = True
    """Whether it damps a tilted robot by itself. It applies from the next `send`."""
    latch_tilt = True
    """Whether that is a `fault`. If not, it is `toppled`, which lasts only until a command with no stiffness."""
    toppled: str | None = None
    """The tilt for which it is damping the robot for now."""

    @abstractmethod
    def pulse(self) -> None:
        """Give and look for signs of life. The loop calls this every few milliseconds while it waits."""

    @abstractmethod
    def own_silence(self) -> str | None:
        """When readings have gone stale: the cause, if it is the back end that fell silent and not the robot."""

    @abstractmethod
    def likely_causes(self) -> list[str]:
        """Why no readings are coming."""

    def unmoved_causes(self) -> list[str]:
        """Why a robot that answers may not move as it is told."""
        return []

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """How many packets were sent, accepted and dropped for each reason."""
