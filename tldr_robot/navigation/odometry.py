"""The robot's position from its IMU and legs."""

import numpy as np

from tldr_robot.navigation.contact import FootLoads
from tldr_robot.navigation.pose import Pose, PoseSource
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, heading, rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.reading import Reading

# Two samples miss the mean acceleration between them by this much, and by a share of their difference. A gait
# that stamps is missed the same way in every stride. Were that trusted more, every foot would seem to slide, for good.
_ACCELERATION, _JOLT = 3.0, 0.4  # m/s², and a ratio
_KINEMATICS = 0.001  # m
_CREEP = 0.06  # m/s, of a foot with the usual load
_STEEPNESS = 4  # a foot with half that load creeps 2⁴ times as fast
_USUAL_SECONDS = 0.5
_FREE = 1.0  # m per step, of a foot in the air
_SLIP = 2.5  # standard deviations beyond which a planted foot is taken to be sliding
_LONGEST_STEP = 0.1  # s


class Odometry(PoseSource):
    """A linear Kalman filter on the trunk's position and velocity and the position of each foot.

    The IMU gives the orientation and drives the prediction; the legs measure each foot from the trunk. The
    three world axes share one covariance, so the state is a (2 + F)×3 table: position, velocity, feet.
    """

    def __init__(self, robot: Robot) -> None:
        feet = len(robot.feet)
        self._kinematics = Kinematics(robot)
        self._loads = FootLoads(robot)
        self._state = np.zeros((2 + feet, 3))
        self._covariance = np.diag([0, 0.01, *[_FREE**2] * feet])
        self._measure = np.hstack([-np.ones((feet, 1)), np.zeros((feet, 1)), np.eye(feet)])
        self._noise = _KINEMATICS**2 * np.eye(feet)
        self._time: float | None = None
        self._pose = Pose(0.0, 0.0, 0.0)
        self._acceleration = np.zeros(3)
        self._foot_axes = np.zeros((feet, 3, 3))
        self._load = self._earlier_load = np.zeros(feet)
        self._usual_load = 1.0

    def update(self, reading: Reading) -> Pose:
        """The pose, from where the first reading was taken. Stale or broken readings are skipped."""
        if (self._time is not None and reading.time <= self._time) or not _usable(reading):
            return self._pose
        seconds = 0.0 if self._time is None else min(reading.time - self._time, _LONGEST_STEP)
        rotation = rotation_matrix(reading.orientation)
        feet = self._kinematics.feet(reading.joint_position)
        load = self._loads.update(reading.foot_force, reading.joint_torque, feet.jacobian, rotation[2], seconds)
        acceleration = rotation @ reading.acceleration - (0, 0, GRAVITY)
        foot_axes = rotation @ feet.rotation

        self._predict(acceleration, seconds)
        self._roll(foot_axes)
        self._correct(feet.position @ rotation.T, self._wander(load, seconds))

        self._time, self._acceleration = reading.time, acceleration
        self._foot_axes, self._load, self._earlier_load = foot_axes, load, self._load
        x, y, _ = self._state[0].tolist()
        self._pose = Pose(x, y, float(heading(reading.orientation)))
        return self._pose

    def _predict(self, acceleration: np.ndarray, seconds: float) -> None:
        motion = np.eye(len(self._state))
        motion[0, 1] = seconds
        push = np.array([[seconds**2 / 2], [seconds]])
        self._state = motion @ self._state
        self._state[:2] += push * (acceleration + self._acceleration) / 2
        self._covariance = motion @ self._covariance @ motion.T
        jolt = _JOLT * (acceleration - self._acceleration)[:2]
        self._covariance[:2, :2] += (_ACCELERATION**2 + jolt @ jolt) * push * push.T

    def _roll(self, foot_axes: np.ndarray) -> None:
        """A round foot that turns by θ without slipping carries its centre r·θ × z along the floor."""
        turn = foot_axes @ self._foot_axes.transpose(0, 2, 1)
        self._state[2:, :2] += self._kinematics.foot_radius[:, None] * (turn[:, :2, 2] - turn[:, 2, :2]) / 2

    def _wander(self, load: np.ndarray, seconds: float) -> np.ndarray:
        """The variance of each foot's movement in this step: small only if it was loaded at both ends.

        It must have had half that load a step earlier too, because a foot skids as it lands.
        Loads are compared with that of the most loaded foot lately, so any gait, and standing, fits.
        """
        self._usual_load += (max(1.0, load.max()) - self._usual_load) * seconds / _USUAL_SECONDS
        firmness = np.maximum(np.min([load, self._load, 2 * self._earlier_load], axis=0) / self._usual_load, 1e-3)
        return np.minimum(_CREEP * seconds / firmness**_STEEPNESS, _FREE) ** 2

    def _correct(self, feet: np.ndarray, wander: np.ndarray) -> None:
        """`feet` are seen from the trunk. One far from where it was expected is allowed to have slid."""
        measure = self._measure
        surprise = feet - measure @ self._state
        spread = measure @ self._covariance @ measure.T + self._noise
        excess = (surprise[:, :2] ** 2).sum(1) / _SLIP**2 - spread.diagonal()
        wander = np.diag(np.maximum(wander, excess))
        self._covariance[2:, 2:] += wander
        gain = np.linalg.solve(spread + wander, measure @ self._covariance).T
        self._state += gain @ surprise
        self._covariance -= gain @ measure @ self._covariance
        self._covariance = (self._covariance + self._covariance.T) / 2


def _usable(reading: Reading) -> bool:
    parts = (reading.orientation, reading.acceleration, reading.joint_position, reading.joint_torque)
    return bool(np.isfinite(np.concatenate([*parts, reading.foot_force])).all() and reading.orientation.any())
