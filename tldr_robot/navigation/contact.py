"""Which feet carry weight, from force sensors that cannot be trusted and from the joint torques."""

import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY

_FORGET_SECONDS = 3.0
_LIVE_SPAN = 0.6  # of a foot's share of the weight


def loads_from_torques(torque: np.ndarray, jacobian: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The upward force on each foot in newtons, since a leg at rest has τ = −Jᵀf. Arguments are as for `FootLoads`."""
    square = jacobian @ jacobian.transpose(0, 2, 1) + 1e-5 * np.eye(3)  # The ridge covers straight and short legs.
    return -np.linalg.solve(square, (jacobian @ torque)[..., None])[..., 0] @ up


class FootLoads:
    """Each foot's load, as a multiple of its share of the robot's weight.

    A walking foot's sensor swings between its offset and a peak, so its lower envelope is the offset. If it
    does not swing, it is dead or the robot is standing; either way the joint torques stand in for it.
    """

    def __init__(self, robot: Robot) -> None:
        self._share = robot.mass * GRAVITY / len(robot.feet)
        self._low = np.full(len(robot.feet), np.inf)
        self._high = -self._low

    def update(
        self, counts: np.ndarray, torque: np.ndarray, jacobian: np.ndarray, up: np.ndarray, seconds: float
    ) -> np.ndarray:
        """`jacobian` (F×3×J) and the vertical, `up`, are in the trunk's frame. `seconds` is the time step."""
        keep = np.exp(-seconds / _FORGET_SECONDS)
        self._low = counts + keep * np.minimum(self._low - counts, 0)
        self._high = counts + keep * np.maximum(self._high - counts, 0)
        live = self._high - self._low > _LIVE_SPAN * self._share
        load = counts - self._low
        if not live.all():
            load = np.where(live, load, loads_from_torques(torque, jacobian, up))
        return load / self._share
