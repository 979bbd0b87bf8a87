"""Driving by velocity: a goal that moves as it is told, and that the robot keeps up with."""

import math

import numpy as np

from tldr_robot.navigation.pose import NEAR_AHEAD, Aim, Pose

LAPSE_SECONDS = 0.5
"""A velocity is followed for this long after it was last given."""
LEAST_SPEED, LEAST_TURN = 0.02, 0.05
"""In m/s and rad/s. Less than both means stand."""
MOST_BLIND_SPEED, MOST_TURN = 0.4, 1.5
"""In m/s backward or sideways, and in rad/s."""

_LEAD_SECONDS = 0.4  # The goal is as far ahead as the velocity leads in this time, and further by the lag.
_GAIN = 2.0  # on the lag
_MOST_LAG = np.array([0.25, 0.25, 0.4])  # metres and radians; what is lost beyond these is not made up for
_SPEED_GAIN = 2.5  # m/s more for each metre by which the robot lags


class MovingGoal:
    """A pose that advances at the velocity asked for. The robot's lag behind it sets the policy's goal and speed limit.

    The lag is the integral of the error in velocity, so the mean velocity is right whatever the gait's own response.
    """

    def __init__(self, hz: float, fastest: float) -> None:
        """`fastest` is the highest speed to use, in m/s."""
        self._hz, self._fastest = hz, fastest
        self.stop()

    @property
    def active(self) -> bool:
        """Whether a velocity is in force."""
        return self._steps_left > 0

    def stop(self) -> None:
        self._velocity, self._lag = np.zeros((2, 3))
        self._steps_left = 0
        self._last: Pose | None = None

    def command(self, forward: float, left: float, turn: float) -> None:
        """Follow this velocity, in m/s and rad/s anticlockwise. Too high a speed is lowered, in the same direction."""
        speed = math.hypot(forward, left)
        if speed < LEAST_SPEED and abs(turn) < LEAST_TURN:
            self.stop()
            return
        excess = max(1.0, speed / self._fastest, math.hypot(min(forward, 0), left) / MOST_BLIND_SPEED)
        velocity = np.array([forward / excess, left / excess, max(-MOST_TURN, min(MOST_TURN, turn))])
        self._lag[np.sign(velocity) != np.sign(self._velocity)] = 0  # What a former command still owed is forgotten.
        self._velocity, self._steps_left = velocity, round(LAPSE_SECONDS * self._hz)

    def step(self, odometry: Pose) -> Aim:
        """What to ask of the policy in this control step. `odometry` must not jump."""
        moved, self._last = odometry.relative_to(self._last or odometry), odometry
        self._lag = (self._lag + self._velocity / self._hz - moved).clip(-_MOST_LAG, _MOST_LAG)
        ahead, left, turn = (_LEAD_SECONDS * self._velocity + _GAIN * self._lag).tolist()
        bend = turn * max(0.0, min(1.0, ahead / NEAR_AHEAD))
        ahead, left, _ = Pose(0.0, 0.0, bend).moved_by(Pose(ahead, left, 0.0))
        pace = math.hypot(*self._velocity[:2] + _SPEED_GAIN * self._lag[:2])
        self._steps_left -= 1
        if not self.active:
            self.stop()
        return Aim(ahead, left, turn, pace)
