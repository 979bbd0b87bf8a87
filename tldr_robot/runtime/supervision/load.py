"""Whether the feet carry the robot. A policy that gets legs with no floor under them thrashes them."""

import numpy as np

from tldr_robot.navigation.contact import loads_from_torques
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.reading import Reading

LOADED = 0.5
"""The part of its share of the weight that a foot carries, at least, when the robot stands on it."""
AIRBORNE = 0.3
"""The part of the weight below which a walking robot is taken to have left the floor."""
_SMOOTHING_SECONDS = 0.3  # This is longer than a stride's time in the air.
_MOST_CREDIT = 2.5  # A force sensor is believed up to this many times what the torques show.
_FELT = 0.25  # A hanging foot has no such load that its sensor and its torques agree on.
_ON_ALL_FEET, _ON_ONE_FOOT = 0.4, 0.65  # By the torques alone, a worn joint's friction passes for less than these.
_MOST_LOST = 0.45  # A weight seems to lose less than this part of what a push against a stop loses.


class Load:
    """Each foot's load, from how its force and its leg's torques have changed since the motors were limp.

    The torques decide, because a force sensor has an offset, may be dead, may drift, and shows no change if the limp
    robot already rested on its feet. The sensor can add to torques that read low, and stands in if none is reported.

    Args:
        robot: The robot's description.
        limp: A reading from just before the motors got stiffness.
        hz: How often `update` is called.
    """

    def __init__(self, robot: Robot, limp: Reading, hz: float) -> None:
        self._kinematics, self._limp = Kinematics(robot), limp
        self._share = robot.mass * GRAVITY / len(robot.feet)
        self._rate = min(1.0, 1 / (hz * _SMOOTHING_SECONDS))
        self._by_torque, self._by_sensor = np.zeros((2, len(robot.feet)))
        self._marked = 0.0
        self.feet = np.zeros(len(robot.feet))
        """Each foot's load as a multiple of its share of the weight, smoothed, shape (F,)."""

    def update(self, reading: Reading) -> None:
        jacobian = self._kinematics.feet(reading.joint_position).jacobian
        torque = reading.joint_torque - self._limp.joint_torque
        upward = loads_from_torques(torque, jacobian, rotation_matrix(reading.orientation)[2])
        rise = reading.foot_force - self._limp.foot_force
        self._by_torque += self._rate * (upward / self._share - self._by_torque)
        self._by_sensor += self._rate * (rise / self._share - self._by_sensor)
        if self._by_torque.any():
            self.feet = np.maximum(self._by_torque, np.minimum(self._by_sensor, _MOST_CREDIT * self._by_torque))
        else:
            self.feet = self._by_sensor.copy()

    @property
    def total(self) -> float:
        """The part of the robot's weight that the feet carry."""
        return float(self.feet.mean())

    @property
    def standing(self) -> bool:
        """Whether all feet, or all but one, are loaded."""
        return bool((self.feet < LOADED).sum() <= 1)

    @property
    def touching(self) -> bool:
        """Whether a robot that should hang has a foot on something."""
        felt = np.minimum(self._by_sensor, self.feet).max()
        return bool(felt > _FELT or self.total > _ON_ALL_FEET or self.feet.max() > _ON_ONE_FOOT)

    def mark(self) -> None:
        """Note the load just before the gains are softened."""
        self._marked = self.total

    def is_weight(self, softening: float) -> bool:
        """Whether the load is the robot's weight, after the stiffness was multiplied by `softening` since `mark`.

        The legs of a hanging robot with misread joints can push against their stops or each other, which also takes
        torque. That torque falls with the stiffness, but a weight stays.
        """
        return self.total >= self._marked * (1 - _MOST_LOST * max(0.3, 1 - softening))

    def describe(self) -> str:
        return f"the feet carry {max(0.0, self.total):.0%} of the robot's weight"
