"""Arriving at a goal while facing a given way.

The gait cannot turn on the spot. So the robot swings round to come in along the heading, and stops. It makes
up a few degrees by twisting its trunk as it stands, and more than that with a few short steps.
"""

import math
from collections.abc import Callable

import numpy as np

from tldr_robot.navigation.dubins import SPACING, distances_along, dubins_paths, line
from tldr_robot.navigation.pose import Pose, wrap
from tldr_robot.navigation.steering import FARTHEST, Aim, aim_at, within

FACING = math.radians(10)
"""A robot that ends further than this from the heading has missed it."""
_GOOD, _FAIR = math.radians(2), math.radians(5)
_MOST_NUDGED = math.radians(35)  # For a larger error, steps would carry the robot off the goal.
_NUDGES, _PASSES = 5, 3
_NUDGE_SECONDS, _COAST_SECONDS = 1.5, 0.08
_NUDGE_METRES = 0.2
_LEAST_PURSUED = 1.0  # metres; for a nearer goal at the lowest speed limit, a gait may step on the spot
_ON_GOAL, _STOP_SHORT = 0.25, 0.12  # metres
_SETTLING_DRIFT = 0.14  # m/s; a gait that lets its steps die away creeps backward about this fast meanwhile
_PURSUIT_GAIN = 1.5
_PLAN_EVERY = 5  # control steps
_MOST_TWIST = 0.08  # metres; the policy stands for any goal within 0.1 m
_TWIST_GAIN, _TWIST_RATE = 0.4, 1.2  # metres for each radian of error, at once and in each second
_LEAST_SETTLING, _MOST_SETTLING = 1.0, 2.0  # seconds; stopping swings the trunk for about a second

# These lengths are in standing heights.
_BEGIN_AT, _LOOK_AHEAD, _OFF_PATH = 8.0, 1.4, 2.0
_SHAPES = ((1.5, 1.7), (1.1, 0.5), (1.1, -0.5))
"""The radius of the turns and the straight before the goal, roomiest first. The last ends a little past the goal."""


class Twist:
    """Holds a heading while standing. A standing policy leans toward a goal just beside it, with its feet planted."""

    def __init__(self, hz: float) -> None:
        self._hz, self._held, self._seconds, self._error = hz, 0.0, 0.0, 0.0

    @property
    def settled(self) -> bool:
        """Whether the heading is as good as twisting will make it."""
        return self._seconds > (_LEAST_SETTLING if abs(self._error) < _GOOD else _MOST_SETTLING)

    def step(self, error: float) -> np.ndarray:
        """The policy's goal, shape (2,), for a turn of `error` radians that is left."""
        self._seconds, self._error = self._seconds + 1 / self._hz, error
        self._held = within(self._held + _TWIST_RATE * error / self._hz, _MOST_TWIST)
        return np.array([0.0, within(self._held + _TWIST_GAIN * error, _MOST_TWIST)])


class Approach:
    """Leads the last metres to one goal that has a heading."""

    def __init__(
        self,
        goal: Pose,
        height: float,
        hz: float,
        slowest: float,
        is_clear: Callable[[np.ndarray], bool] | None,
        settle_seconds: float = 0.0,
    ) -> None:
        """`height` is the robot's standing height, and `is_clear` says whether it fits along a path.

        A policy that steps on for `settle_seconds` after it is told to stand is led further, to make up for its drift.
        """
        self.goal, self._overshoot = goal, _SETTLING_DRIFT * settle_seconds
        if self._overshoot and is_clear and not is_clear(np.array([goal.moved_by(Pose(self._overshoot, 0, 0))[:2]])):
            self._overshoot = 0.0
        self._height, self._hz, self._slowest, self._is_clear = height, hz, slowest, is_clear
        self._passes = self._nudges = self._steps = 0
        self._path: np.ndarray | None = None
        self._left, self._at = np.zeros(1), 0
        self._side = 0.0  # The way that a nudge turns, or 0.

    @property
    def leading(self) -> bool:
        """Whether `step` is to steer the robot."""
        return self._path is not None or bool(self._side)

    @property
    def metres_left(self) -> float:
        return float(self._left[self._at]) if self._path is not None else 0.0

    def error(self, pose: Pose) -> float:
        """The turn that is left, in radians anticlockwise."""
        return wrap(self.goal.heading - pose.heading)

    def consider(self, pose: Pose, metres_left: float) -> None:
        """Take the lead once the goal is near, if there is room. Call this while something else steers."""
        self._steps += 1
        if metres_left < _BEGIN_AT * self._height and self._steps % _PLAN_EVERY == 1 and not self._can_nudge(pose):
            self._plan(pose)

    def cancel(self) -> None:
        """Give up the lead, because the pose has jumped."""
        self._path, self._side = None, 0.0

    def step(self, pose: Pose, turn_rate: float) -> Aim | None:
        """What to ask of the policy while `leading`, or None when it is time to stand."""
        aim = self._nudge(pose, turn_rate) if self._side else self._pursue(pose)
        if aim is None:
            self.cancel()
        return aim

    def try_again(self, pose: Pose) -> bool:
        """The robot has come to rest. Returns whether there is more to do, and then takes the lead."""
        error = self.error(pose)
        on_goal = math.dist(pose[:2], self.goal[:2]) < _ON_GOAL
        if on_goal and abs(error) < _GOOD:
            return False
        if self._can_nudge(pose) and self._nudges < _NUDGES:
            self._nudges, self._steps, self._side = self._nudges + 1, 0, math.copysign(1, error)
            return True
        if abs(error) < _FAIR and math.dist(pose[:2], self.goal[:2]) < _ON_GOAL + _STOP_SHORT / 2:
            return False
        return self._plan(pose)

    def _can_nudge(self, pose: Pose) -> bool:
        return math.dist(pose[:2], self.goal[:2]) < _ON_GOAL and abs(self.error(pose)) < _MOST_NUDGED

    def _plan(self, pose: Pose) -> bool:
        if self._passes >= _PASSES:
            return False
        for radius, straight in _SHAPES if self._is_clear else _SHAPES[:1]:
            ahead = -pose.relative_to(self.goal).x
            run_up = straight * self._height
            entry = self.goal.moved_by(Pose(-run_up, 0.0, 0.0))
            tail = line(np.array(entry[:2]), np.array(self.goal[:2]))[1:] if run_up > 0 else np.zeros((0, 2))
            paths = [np.concatenate([path, tail]) for path in dubins_paths(pose, entry, radius * self._height)]
            if self._lined_up(pose, ahead):
                paths.insert(0, line(np.array(self.goal.moved_by(Pose(-ahead, 0, 0))[:2]), np.array(self.goal[:2])))
            for path in paths:
                if self._is_clear is None or self._is_clear(path[::2]):
                    along = distances_along(path)
                    self._path, self._left, self._at = path, along[-1] - along, 0
                    self._passes, self._nudges = self._passes + 1, 0
                    return True
        return False

    def _lined_up(self, pose: Pose, ahead: float) -> bool:
        """Whether the robot can steer onto the goal's line in the `ahead` metres that are left, with no loop."""
        aside, error = abs(pose.relative_to(self.goal).y), abs(self.error(pose))
        return ahead > _STOP_SHORT and aside < 0.1 + ahead / 4 and error < min(0.5 + ahead, math.pi / 2)

    def _pursue(self, pose: Pose) -> Aim | None:
        """Pure pursuit. The point that is pursued runs on past the goal, so that the robot comes in straight."""
        assert self._path is not None
        reach = round(_LOOK_AHEAD * self._height / SPACING)
        gaps = np.hypot(*(self._path[self._at : self._at + reach + 1] - pose[:2]).T)
        self._at += int(gaps.argmin())
        far_enough = not self._overshoot or pose.relative_to(self.goal).x >= self._overshoot - _STOP_SHORT
        if (self.metres_left <= _STOP_SHORT and far_enough) or gaps.min() > _OFF_PATH * self._height:
            return None
        beyond = max(0, self._at + reach - (len(self._path) - 1))
        direction = np.array([math.cos(self.goal.heading), math.sin(self.goal.heading)])
        ahead, left = pose.toward(*self._path[self._at + reach - beyond] + beyond * SPACING * direction)
        pace = self._slowest * max(1.0, min(2.0, self.metres_left))
        metres = max(_LEAST_PURSUED, min(FARTHEST, self.metres_left))
        return aim_at(_PURSUIT_GAIN * math.atan2(left, ahead), metres, pace)

    def _nudge(self, pose: Pose, turn_rate: float) -> Aim | None:
        """Turn until the robot, by coasting, will have made up the error."""
        self._steps += 1
        left = self._side * (self.error(pose) - _COAST_SECONDS * turn_rate)
        if left <= 0 or self._steps > _NUDGE_SECONDS * self._hz:
            return None
        return aim_at(self._side * math.pi / 2, _NUDGE_METRES, self._slowest)
