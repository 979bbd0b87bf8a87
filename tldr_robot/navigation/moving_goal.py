"""Driving by velocity: a goal that moves as it is told, and that the robot keeps up with."""

import math

from tldr_robot.navigation.pose import Pose
from tldr_robot.navigation.steering import FARTHEST, NEAREST, Aim, aim_at, within

LAPSE_SECONDS = 0.5
"""A velocity is followed for this long after it was last given."""
LEAST_SPEED, LEAST_TURN = 0.02, 0.05
"""In m/s and rad/s. Less than both means stand."""
MOST_TURN = 1.5  # rad/s

_SPEED_GAIN = 2.5  # m/s more for each metre by which the robot lags
_MOST_LAG, _MOST_LEAD = 0.25, 0.35  # metres; what is lost beyond these is not made up for
_WAIT_AT, _GO_ON_AT = 0.3, 0.15  # metres of lead
_BEARING_PER_TURN = 0.6  # radians for each rad/s: a first guess, which the feedback corrects
_TURN_GAIN = 2.0
_TURNING_BEARING = math.radians(70)  # For a goal further round, a gait that can walk backward does so as it turns.
_MOST_TURN_LAG = 0.6  # radians
_TURN_AT, _TURNED_AT = 0.2, 0.05  # radians of lag, for a robot that is waiting


class MovingGoal:
    """A pose that advances at the velocity asked for. The robot's lag behind it sets the policy's goal and speed limit.

    The lag is the integral of the error in velocity, so the mean speed and rate of turn come out right whatever the
    gait's own response. Below its slowest walk, the robot gets ahead and waits, and so goes in short spells.
    """

    def __init__(self, hz: float, slowest: float, fastest: float) -> None:
        """`slowest` is the lowest speed limit that the policy knows, and `fastest` the highest to use, in m/s."""
        self._hz, self._slowest, self._fastest = hz, slowest, fastest
        self.stop()

    @property
    def active(self) -> bool:
        """Whether a velocity is in force."""
        return self._steps_left > 0

    def stop(self) -> None:
        self._speed = self._turn = self._lag = self._turn_lag = 0.0
        self._steps_left = 0
        self._waiting = self._turning = False
        self._last: Pose | None = None

    def command(self, forward: float, turn: float) -> None:
        """Follow this velocity, in m/s and rad/s anticlockwise. The gait cannot walk backward, so that counts as 0."""
        speed = min(forward, self._fastest) if forward >= LEAST_SPEED else 0.0
        if not speed and abs(turn) < LEAST_TURN:
            self.stop()
            return
        if not speed:  # Only a turn is wanted, so whatever distance was still owed is forgotten.
            self._lag = -_MOST_LEAD
        elif not self._speed:
            self._lag = 0.0
        self._speed, self._turn = speed, within(turn, MOST_TURN)
        self._steps_left = round(LAPSE_SECONDS * self._hz)

    def step(self, odometry: Pose) -> Aim | None:
        """What to ask of the policy in this control step, or None to stand. `odometry` must not jump."""
        moved, self._last = odometry.relative_to(self._last or odometry), odometry
        self._lag = max(-_MOST_LEAD, min(_MOST_LAG, self._lag + self._speed / self._hz - moved.x))
        self._turn_lag = within(self._turn_lag + self._turn / self._hz - moved.heading, _MOST_TURN_LAG)
        self._waiting = self._lag < -(_GO_ON_AT if self._waiting else _WAIT_AT)
        aim = self._turn_only() if self._waiting else self._walk()
        self._steps_left -= 1
        if not self.active:
            self.stop()
        return aim

    def _walk(self) -> Aim:
        pace = self._speed + _SPEED_GAIN * self._lag
        # Once the speed limit is at its lowest, only a nearer goal slows the robot further.
        metres = NEAREST * (FARTHEST / NEAREST) ** max(0.0, min(1.0, pace / self._slowest))
        return aim_at(_BEARING_PER_TURN * self._turn + _TURN_GAIN * self._turn_lag, metres, pace)

    def _turn_only(self) -> Aim | None:
        self._turning = abs(self._turn_lag) > (_TURNED_AT if self._turning else _TURN_AT)
        if not self._turning:
            return None
        urgency = abs(self._turn_lag) / _MOST_TURN_LAG
        metres = NEAREST * (FARTHEST / NEAREST) ** urgency**2
        return aim_at(math.copysign(_TURNING_BEARING, self._turn_lag), metres, self._slowest)
