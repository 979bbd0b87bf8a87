"""Walking to goals in turn: steer, brake, stand, and notice when no progress is being made."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from tldr_robot.bundle.manifest import ENCODER
from tldr_robot.errors import InputError, RunError
from tldr_robot.robot.frames import tilt
from tldr_robot.runtime.backend import Reading
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.odometry import Odometry
from tldr_robot.runtime.navigation.pose import Pose, PoseSource
from tldr_robot.runtime.navigation.progress import Progress
from tldr_robot.runtime.navigation.rest import Rest

Goal = tuple[float, float]

REACHED = 0.5
"""Metres within which a goal counts as reached."""
_BRAKE_AT = 0.12  # metres
_NEAR, _NEAR_SECONDS = 0.35, 1.5  # a policy that lingers this close for this long will get no closer
_NO_FIX_SECONDS = 0.5
_ENCODER_EVERY = 5  # control steps


def _checked_goal(goal: Iterable[float]) -> Goal:
    try:
        x, y = map(float, goal)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"A goal is two finite numbers, x and y in metres (got {goal!r}).")
    return x, y


def _checked_speed(controller: Controller, max_speed: float | None) -> float | None:
    limits = controller.bundle.manifest.speed_range
    if max_speed is not None and limits is None:
        raise InputError(f"The policy in {controller.bundle.path} was not trained with a speed limit.")
    if max_speed is not None and limits and not limits[0] <= max_speed <= limits[1]:
        raise InputError(
            f"The speed limit must be from {limits[0]:g} to {limits[1]:g} m/s, the range that this policy "
            f"was trained with (got {max_speed:g})."
        )
    return max_speed


class Navigator:
    """Turns readings into joint targets, for the manifest's `kp` and `kd`.

    Give each reading to `observe` while something else moves the robot, and to `step` while it should walk.
    Goals and `pose` are in the frame of where the robot stood at the first `step`: x forward, y left.
    """

    def __init__(
        self,
        controller: Controller,
        goals: Iterable[Goal] = (),
        *,
        pose_source: PoseSource | None = None,
        max_speed: float | None = None,
    ) -> None:
        robot, manifest = controller.bundle.robot, controller.bundle.manifest
        self.controller = controller
        self.goals = [_checked_goal(goal) for goal in goals]
        """Those reached, then those still to come."""
        self.reached = 0
        """How many goals the robot has stopped at."""
        self.pose = Pose(0.0, 0.0, 0.0)
        self.steps_left: float | None = None
        """Control steps to the goal at best speed, by the encoder. None without a goal or an encoder."""
        self._max_speed = _checked_speed(controller, max_speed)
        self._source = pose_source or Odometry(robot)
        self._hz = manifest.control_hz
        self._rest = Rest(self._hz)
        self._progress = Progress(self._hz)
        self._has_encoder = ENCODER in manifest.graphs
        self._fix: Pose | None = None
        self._origin: Pose | None = None
        self._last_reading: Reading | None = None
        self._steps_without_fix = self._steps_near = self._steps_to_goal = 0
        self._braking = False
        self._trail: deque[Pose] = deque(maxlen=max(2, round(0.3 * self._hz)))
        controller.reset()
        if self._has_encoder:
            controller.steps_to_go((0, 0))  # opens the encoder now rather than in the first control step

    @property
    def goal(self) -> Goal | None:
        """The goal being walked to, or None when there is none left."""
        return self.goals[self.reached] if self.reached < len(self.goals) else None

    @property
    def distance(self) -> float:
        """Metres to the present goal; 0 without one."""
        return math.dist(self.pose[:2], self.goal) if self.goal else 0.0

    @property
    def arrived(self) -> bool:
        """Whether no goal is left and the robot has come to rest."""
        return self.goal is None and self._rest.resting

    @property
    def stalled(self) -> bool:
        """Whether the steps left have not fallen for several seconds."""
        return self.goal is not None and self._progress.stalled

    def add_goal(self, goal: Goal) -> None:
        """Walk to `goal` after the others."""
        self.goals.append(_checked_goal(goal))

    def set_goal(self, goal: Goal | None) -> None:
        """Drop the goals not yet reached and walk to `goal` now, or with None, brake and stand."""
        self.goals[self.reached :] = [] if goal is None else [_checked_goal(goal)]
        self._begin_goal()

    def observe(self, reading: Reading) -> None:
        """Update the pose. A reading that was just given is ignored."""
        if reading is self._last_reading:
            return
        self._last_reading = reading
        fix = self._source.update(reading)
        if fix is None or not math.isfinite(sum(fix)):
            self._steps_without_fix += 1
            return
        self._fix, self._steps_without_fix = Pose(*map(float, fix)), 0
        if self._origin:
            self.pose = self._fix.relative_to(self._origin)

    def step(self, reading: Reading) -> np.ndarray:
        """The joint targets for this control step. Raises RunError if the policy fails.

        While the pose source has no fix the robot brakes and waits, which in time counts as a stall.
        """
        self.observe(reading)
        self._origin = self._origin or self._fix
        self._trail.append(self.pose)
        lost = self._fix is None or self._steps_without_fix > _NO_FIX_SECONDS * self._hz
        if self._braking and self._rest.resting:
            self.reached += self.distance < _NEAR + 0.05 and not lost  # else it slid away: try again
            self._braking, self._steps_near = False, 0
            if self.goal is None or self.distance > REACHED:
                self._begin_goal()
        if self.goal is not None:
            ahead = self.pose.toward(*self.goal)
            self._track(ahead)
            if not (self._braking or lost):
                self._rest.leave()
                return self._act(reading, ahead)
        return self._stand(reading)

    def _begin_goal(self) -> None:
        self._braking, self.steps_left = False, None
        self._steps_near = self._steps_to_goal = 0
        self._progress.reset()

    def _track(self, ahead: np.ndarray) -> None:
        distance = self.distance
        self._steps_near = self._steps_near + 1 if distance < _NEAR else 0
        self._braking |= distance < _BRAKE_AT or self._steps_near > _NEAR_SECONDS * self._hz
        if self._has_encoder and self._steps_to_goal % _ENCODER_EVERY == 0:
            self.steps_left = self.controller.steps_to_go(ahead)
        self._steps_to_goal += 1
        self._progress.update(self.steps_left, distance)

    def _stand(self, reading: Reading) -> np.ndarray:
        speed = math.dist(self._trail[0][:2], self.pose[:2]) * self._hz / max(1, len(self._trail) - 1)
        self._rest.update(speed, float(tilt(reading.orientation)))
        return self._act(reading, np.zeros(2))

    def _act(self, reading: Reading, goal: np.ndarray) -> np.ndarray:
        try:
            return self.controller.step(
                orientation=reading.orientation,
                angular_velocity=reading.angular_velocity,
                joint_position=reading.joint_position,
                joint_velocity=reading.joint_velocity,
                goal=goal,
                max_speed=self._max_speed,
            )
        except InputError as error:  # the robot is under way, so this is no longer the user's input
            raise RunError(f"The policy cannot use this reading: {error}") from None
