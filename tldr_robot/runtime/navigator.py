"""Walking to goals in turn, or at a velocity: steer, brake, stand, and notice when no progress is being made."""

import math
from collections.abc import Iterable

import numpy as np

from tldr_robot.bundle.manifest import ENCODER
from tldr_robot.errors import InputError
from tldr_robot.navigation.approach import FACING, Approach, Twist
from tldr_robot.navigation.localiser import Localiser
from tldr_robot.navigation.moving_goal import MovingGoal
from tldr_robot.navigation.pose import ORIGIN, Goal, Pose, PoseSource, checked_pose, is_pose, wrap
from tldr_robot.navigation.progress import Progress
from tldr_robot.navigation.rest import Rest
from tldr_robot.navigation.routing.guide import Point, RouteGuide
from tldr_robot.navigation.steering import Aim, TurnRound
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.controller import Controller

REACHED = 0.5
"""Metres within which a goal counts as reached."""
_BRAKE_AT = 0.12  # metres
_NEAR, _NEAR_SECONDS = 0.35, 1.5  # a policy that lingers this close for this long will get no closer
_IN_SIGHT = 1.0  # metres along the route; a goal that is near but further than this is behind a wall
_ENCODER_EVERY = 5  # control steps
_PAUSE_SECONDS, _SPEED_UP_SECONDS = 0.5, 1.5  # after a jump of the pose
_USUAL_SPEEDS = (0.3, 1.3)  # m/s, assumed of a policy that takes no speed limit


class Navigator:
    """Turns readings into joint targets, for the manifest's `kp` and `kd`.

    Give each reading to `observe` while something else moves the robot, and to `step` while it should walk.

    Args:
        controller: The policy.
        goals: To be walked to in turn.
        pose_source: What to steer by, or to take corrections from. The default is the legs' odometry.
        max_speed: The speed limit in m/s. The default is the bundle's.
        guide: Leads along routes. Without one, the robot walks straight at its goal.
        start: The pose (x, y, heading) of the robot at the first `step`, which fixes the frame of goals and `pose`.
            The default is the origin, so that x is forward and y left.
        await_pose: Stand until `set_pose` has said where the robot is.
        needs_fixes: Stand after walking further without a correction than odometry can be trusted for.

    Attributes:
        goals: Those that it has stopped at, then those still to come.
        reached: How many goals it has stopped at, by its own estimate and whichever way it faced.
        speed_limit: In m/s.
        steps_left: Control steps to the goal at best speed, by the encoder. None without a goal or an encoder.
    """

    def __init__(
        self,
        controller: Controller,
        goals: Iterable[Goal] = (),
        *,
        pose_source: PoseSource | None = None,
        max_speed: float | None = None,
        guide: RouteGuide | None = None,
        start: Iterable[float] | None = None,
        await_pose: bool = False,
        needs_fixes: bool = False,
    ) -> None:
        robot, manifest = controller.bundle.robot, controller.bundle.manifest
        self.controller, self.guide = controller, guide
        self.goals = [Goal.of(goal) for goal in goals]
        self.reached = 0
        self.steps_left: float | None = None
        self._hz = hz = manifest.control_hz
        start = ORIGIN if start is None else checked_pose(start)
        self.localiser = Localiser(robot, hz, pose_source, start, not await_pose, needs_fixes)
        self._slowest, top = manifest.speed_range or _USUAL_SPEEDS
        if max_speed is not None and not manifest.speed_range:
            raise InputError(f"The policy in {controller.bundle.path} was not trained with a speed limit.")
        if max_speed is not None and not self._slowest <= max_speed <= top:
            trained = f"from {self._slowest:g} to {top:g} m/s, the range that this policy was trained with"
            raise InputError(f"The speed limit must be {trained} (got {max_speed:g}).")
        self.speed_limit = max_speed or manifest.defaults.get("max_speed", [top])[0]
        self._moving_goal = MovingGoal(hz, self._slowest, self.speed_limit)
        self._rest, self._progress = Rest(robot, hz), Progress(hz)
        self._has_encoder = ENCODER in manifest.graphs
        self._jumps, self._since_jump = 0, math.inf
        self._twist: Twist | None = None
        self._held_heading = 0.0  # In the odometry's frame, so that it outlasts the goal and any jump of the pose.
        self._begin_goal()
        controller.reset()
        if self._has_encoder:
            controller.steps_to_go((0, 0))  # opens the encoder now rather than in the first control step

    @property
    def pose(self) -> Pose:
        """Where the robot is, in the goals' frame."""
        return self.localiser.pose

    @property
    def goal(self) -> Goal | None:
        """The one being walked to, or None when there is none left."""
        return self.goals[self.reached] if self.reached < len(self.goals) else None

    @property
    def goals_left(self) -> list[Goal]:
        return self.goals[self.reached :]

    @property
    def distance(self) -> float:
        """Metres to the present goal in a straight line; 0 without one."""
        return math.dist(self.pose[:2], self.goal.point) if self.goal else 0.0

    @property
    def route(self) -> np.ndarray | None:
        """The guide's route to the present goal, shape (K, 2), or None."""
        return self.guide.route if self.guide and self.goal else None

    @property
    def busy(self) -> bool:
        """Whether there is a goal to walk to or a velocity to follow."""
        return self.goal is not None or self._moving_goal.active

    @property
    def arrived(self) -> bool:
        """Whether there is nothing left to do and the robot has come to rest."""
        return not self.busy and self._rest.resting

    @property
    def stalled(self) -> bool:
        """Whether the goal has come no nearer for several seconds."""
        return self.goal is not None and self._progress.stalled

    def set_goal(self, goal: Goal | None) -> None:
        """Drop the goals not yet reached, and any velocity, and walk to `goal` now. With None, brake and stand."""
        self.goals[self.reached :] = [] if goal is None else [Goal.of(goal)]
        self._moving_goal.stop()
        self._twist = None
        self._begin_goal()

    def drive(self, forward: float, left: float, turn: float) -> None:
        """Follow a velocity for the next half second, instead of the goals that are left. See `Inbox.drive`."""
        self._moving_goal.command(forward, turn)
        if self.goal is not None:
            del self.goals[self.reached :]
            self._begin_goal()

    def set_pose(self, pose: Iterable[float], odometry: Iterable[float] | None = None) -> None:
        """The robot is at `pose`, (x, y, heading) in the goals' frame; or was, when its odometry read `odometry`."""
        self.localiser.correct(checked_pose(pose), None if odometry is None else checked_pose(odometry))

    def interrupt(self) -> None:
        """The robot has fallen. Its goals stay, any velocity is dropped, and its odometry waits for `resume`."""
        self.localiser.pause()
        self._moving_goal.stop()
        self._twist = None
        self._begin_goal()

    def resume(self) -> None:
        """The robot stands again after a fall, and the policy starts afresh."""
        self.localiser.resume()
        self.controller.reset()

    def observe(self, reading: Reading) -> None:
        """Update the pose. A reading that was just given is ignored."""
        self.localiser.observe(reading)

    def step(self, reading: Reading) -> np.ndarray:
        """The joint targets for this control step. Raises RunError if the policy fails.

        While the pose source has no fix the robot brakes and waits, which in time counts as a stall. After a jump of
        the pose it stands for a moment, and then sets off slowly.
        """
        self.observe(reading)
        self.localiser.begin()
        self._rest.follow(self.localiser.odometry, reading)
        self._note_jumps()
        settled = self._rest.resting and (self._twist is None or self._twist.settled)
        if self._braking and settled and self._since_jump >= _PAUSE_SECONDS:
            self._stopped()
        if self.localiser.adrift:
            self._moving_goal.stop()
        aim = self._moving_goal.step(self.localiser.odometry) if self._moving_goal.active else self._toward_goal()
        if aim is None:
            self._rest.update()
            return self._act(reading, Aim(self._standing_goal()))
        self._rest.leave()
        self._twist = None
        return self._act(reading, aim)

    def _begin_goal(self) -> None:
        self._braking, self.steps_left = False, None
        self._steps_near = self._steps_to_goal = 0
        self._progress.reset()
        self._turn_round = TurnRound(self._hz)
        self._approach: Approach | None = None
        if (goal := self.goal) and goal.heading is not None:
            height, is_clear = self.controller.bundle.robot.standing_height, self.guide.is_clear if self.guide else None
            settle_seconds = self.controller.bundle.manifest.settings.get("robot", {}).get("settle_seconds", 0.0)
            pose = Pose(goal.x, goal.y, goal.heading)
            self._approach = Approach(pose, height, self._hz, self._slowest, is_clear, settle_seconds)

    def _note_jumps(self) -> None:
        self._since_jump += 1 / self._hz
        if self.localiser.jumps != self._jumps:
            self._jumps, self._since_jump = self.localiser.jumps, 0.0
            if self._approach:
                self._approach.cancel()

    def _stopped(self) -> None:
        """The robot has braked to rest. It has arrived, or else it tries again."""
        self._braking, self._steps_near = False, 0
        if self.localiser.lost:
            return
        if self._approach and self.distance < REACHED and self._approach.try_again(self.pose):
            self._progress.start_afresh()
        elif self.distance < _NEAR + 0.05:
            self.reached += 1
            self._begin_goal()
        elif self.distance > REACHED:  # It was pushed away.
            self._progress.reset()

    def _standing_goal(self) -> np.ndarray:
        """(0, 0), unless the robot is to hold a goal's heading. It does so until it is given something else to do."""
        heading = self.localiser.odometry.heading
        if self._approach and self._braking:
            self._twist = self._twist or Twist(self._hz)
            self._held_heading = heading + self._approach.error(self.pose)
        error = wrap(self._held_heading - heading)
        return self._twist.step(error * (abs(error) < 2 * FACING)) if self._twist else np.zeros(2)

    def _toward_goal(self) -> Aim | None:
        if self.goal is None or not self.localiser.located or self.localiser.adrift:
            return None
        if self.localiser.lost or self._since_jump < _PAUSE_SECONDS:
            self._progress.update(None, math.inf)
            return None
        if self._approach and self._approach.leading:
            self._count_steps((self._approach.metres_left, 0.0))
            self._progress.update(None, self._approach.metres_left)
            aim = self._approach.step(self.pose, self.localiser.velocity[2])
            self._braking = aim is None
            return aim
        aim, metres_left = self._along_route(self.goal.point)
        if self._approach and not self._braking:
            self._approach.consider(self.pose, metres_left)
            if self._approach.leading:
                self._progress.start_afresh()
                return aim
        distance = self.distance if metres_left < _IN_SIGHT else math.inf
        self._steps_near = self._steps_near + 1 if distance < _NEAR else 0
        self._braking |= distance < _BRAKE_AT or self._steps_near > _NEAR_SECONDS * self._hz
        return None if self._braking else aim

    def _along_route(self, goal: Point) -> tuple[Aim | None, float]:
        """Where to head, and the metres that are left. It also keeps `steps_left` and the stall check up to date."""
        top = self.speed_limit
        point, speed, metres_left = self.guide.steer(self.pose, goal, top) if self.guide else (goal, top, self.distance)
        ahead = self.pose.toward(*point)
        self._count_steps((metres_left, 0.0) if self.guide else tuple(ahead))
        self._progress.update(None if self.guide else self.steps_left, metres_left)
        if not (speed > 0 and is_pose(tuple(ahead))):
            return None, metres_left
        return Aim(self._turn_round.step(ahead, self.localiser.velocity), speed), metres_left

    def _count_steps(self, goal: tuple[float, ...]) -> None:
        """Now and then, ask the encoder how far `goal` is. A route counts as a straight walk of its length."""
        if self._has_encoder and self._steps_to_goal % _ENCODER_EVERY == 0:
            self.steps_left = self.controller.steps_to_go(goal) if is_pose(goal) else None
        self._steps_to_goal += 1

    def _act(self, reading: Reading, aim: Aim) -> np.ndarray:
        ceiling = self.speed_limit
        if not self._moving_goal.active:
            ceiling *= min(1.0, (self._since_jump - _PAUSE_SECONDS) / _SPEED_UP_SECONDS)
        limit = self.speed_limit if aim.max_speed is None else max(self._slowest, min(aim.max_speed, ceiling))
        return self.controller.respond(reading, goal=aim.goal, max_speed=limit)
