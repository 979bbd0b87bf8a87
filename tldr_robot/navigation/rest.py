"""Whether a robot that was told to stand has come to rest."""

import math
from collections import deque

import numpy as np

from tldr_robot.navigation.contact import loads_from_torques
from tldr_robot.navigation.pose import Pose
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix, tilt
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.reading import Reading

_SETTLE_SECONDS = 0.4  # about a stride
_GIVE_UP_SECONDS = 2.0  # a policy that has not stood still by now never will
_TRAIL_SECONDS = 0.3
_STILL, _SLOW, _SHOVED = 0.06, 0.25, 0.3  # m/s
_LEVEL, _STEADY = 0.3, 0.1  # rad
_STEPPING = 0.15  # While a joint sweeps this many radians within the trail, the robot still steps or sways.


class Rest:
    """A robot is at rest when it is slow and has stopped stepping, and is level or stands steadily on a slope."""

    def __init__(self, robot: Robot, hz: float) -> None:
        self._hz, self._kinematics, self._weight = hz, Kinematics(robot), robot.mass * GRAVITY
        self._trail: deque[tuple[Pose, Reading]] = deque(maxlen=max(2, round(_TRAIL_SECONDS * hz)))
        self.leave()

    def leave(self) -> None:
        self.resting, self._steps = False, 0

    def follow(self, pose: Pose, reading: Reading) -> None:
        """Note one control step, whether walking or standing. `pose` must not jump."""
        self._trail.append((pose, reading))

    def update(self) -> None:
        """The step that was just noted is one of standing."""
        self._steps += 1
        (then, earlier), (now, reading) = self._trail[0], self._trail[-1]
        speed = math.dist(then[:2], now[:2]) * self._hz / max(1, len(self._trail) - 1)
        if self._tipping(earlier, reading) or (self.resting and speed > _SHOVED):
            self.leave()
        elif self._steps >= _SETTLE_SECONDS * self._hz:
            swing = np.ptp([noted.joint_position for _, noted in self._trail], axis=0).max()
            late = self._steps > _GIVE_UP_SECONDS * self._hz
            self.resting |= speed < _SLOW if late else speed < _STILL and bool(swing < _STEPPING)

    def _tipping(self, earlier: Reading, reading: Reading) -> bool:
        if (lean := tilt(reading.orientation)) <= _LEVEL:
            return False
        jacobian, up = self._kinematics.feet(reading.joint_position).jacobian, rotation_matrix(reading.orientation)[2]
        carried = loads_from_torques(reading.joint_torque, jacobian, up).sum()
        return bool(abs(lean - tilt(earlier.orientation)) > _STEADY or not carried > self._weight / 2)
