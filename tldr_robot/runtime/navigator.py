"""Walking to goals in turn, or at a velocity: steer, brake, stand, and notice when no progress is being made."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from tldr_robot.bundle.manifest import ENCODER
from tldr_robot.errors import InputError
from tldr_robot.navigation.localiser import Localiser
from tldr_robot.navigation.moving_goal import MovingGoal
from tldr_robot.navigation.pose import ORIGIN, PARKED, Aim, Goal, Pose, PoseSource, checked_pose, is_pose
from tldr_robot.navigation.progress import Progress
from tldr_robot.navigation.rest import Rest
from tldr_robot.navigation.routing.guide import RouteGuide
from tldr_robot.navigation.routing.roadmap import STOREY
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.controller import Controller

REACHED, FACING = 0.5, math.radians(10)
"""Metres within which a goal counts as reached unless a tolerance is given, and the same in radians."""
_POINT_TOLERANCE = 0.25  # metres; a policy that takes only points comes no closer
_NEAR, _NEAR_SECONDS = 0.35, 3.0  # a policy that lingers this close for this long will get no closer
_METRES_PER_RADIAN = 0.15  # how a turn to the goal's heading counts as progress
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
        tolerance: Stop as soon as the goal is well within this many metres. The default is as close as the policy can.
        guide: Leads along routes. Without one, the robot walks straight at its goal.
        start: The pose (x, y, heading) of the robot at the first `step`, which fixes the frame of goals and `pose`.
            The default is the origin, so that x is forward and y left.
        await_pose: Stand until `set_pose` has said where the robot is.
        needs_fixes: Stand after walking further without a correction than odometry can be trusted for.

    Attributes:
        goals: Those that it has stopped at, then those still to come.
        reached: How many goals it has stopped at, by its own estimate and whichever way it faced.
        speed_limit: In m/s.
        takes_poses: Whether the policy can face a given way, and so also go backward and sideways.
        govern: Is given each aim, and whether that follows a velocity. It returns the aim to use, and `held`.
        held: What the robot is being made to wait for, or None. That time does not count toward a stall.
        steps_left: Control steps to the goal at best speed, by the encoder. None without a goal or an encoder.
    """

    def __init__(
        self,
        controller: Controller,
        goals: Iterable[Goal] = (),
        *,
        pose_source: PoseSource | None = None,
        max_speed: float | None = None,
        tolerance: float | None = None,
        guide: RouteGuide | None = None,
        start: Iterable[float] | None = None,
        await_pose: bool = False,
        needs_fixes: bool = False,
    ) -> None:
        robot, manifest = controller.bundle.robot, controller.bundle.manifest
        self.controller, self.guide = controller, guide
        self.takes_poses = manifest.takes_poses
        if guide:
            guide.pivots = self.takes_poses
        self.goals = [self.checked(goal) for goal in goals]
        least = PARKED if self.takes_poses else _POINT_TOLERANCE
        if tolerance is not None and not least <= tolerance < math.inf:
            raise InputError(f"The tolerance must be at least {least:g} m with this policy (got {tolerance:g}).")
        self.tolerance, self._brake_at = tolerance, (tolerance or least) / 2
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
        self._moving_goal = MovingGoal(hz, self.speed_limit)
        if guide and not await_pose:
            guide.follow(start)
        self._rest, self._progress = Rest(robot, hz), Progress(hz)
        self._has_encoder = ENCODER in manifest.graphs
        self._jumps, self._since_jump = 0, math.inf
        self._stance = Aim()
        self.govern: Callable[[Aim | None, bool], tuple[Aim | None, str | None]] = lambda aim, by_hand: (aim, None)
        self.held: str | None = None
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

    def checked(self, given: Goal) -> Goal:
        """A caller's goal as a `Goal`. Raises InputError if it is none, or has a heading that cannot be taken."""
        goal, bundle = Goal.of(given), self.controller.bundle
        if goal.heading is not None and not self.takes_poses:
            command = f"tldr-robot pretrain {bundle.manifest.task} --from {bundle.path}"
            raise InputError(
                f"The policy in {bundle.path} walks only to points, so it cannot go to {goal}. "
                f"Leave out the heading, or train it on with `{command}`."
            )
        if goal.floor and not self.guide:
            raise InputError(f"The goal {goal} needs a --place that has that floor.")
        if abs(goal.height or 0) > STOREY and not (self.guide and self.guide.knows_heights):
            warnings.warn("A goal's height is not used without a place that was made from a scene.", stacklevel=1)
        return goal

    def set_goal(self, goal: Goal | None) -> None:
        """Drop the goals not yet reached, and any velocity, and walk to `goal` now. With None, brake and stand."""
        self.goals[self.reached :] = [] if goal is None else [self.checked(goal)]
        self._moving_goal.stop()
        self._begin_goal()

    def drive(self, forward: float, left: float, turn: float) -> None:
        """Follow a velocity for the next half second, instead of the goals that are left. See `Inbox.drive`."""
        if not self.takes_poses:  # It would turn round for a goal behind it, and cannot turn without walking.
            forward, left, turn = (forward, 0.0, turn) if forward > 0 else (0.0, 0.0, 0.0)
        self._moving_goal.command(forward, left, turn)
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
        self._begin_goal()

    def resume(self) -> None:
        """The robot stands again after a fall, and the policy starts afresh."""
        self.localiser.resume()
        self._stance = Aim()
        self.controller.reset()

    def observe(self, reading: Reading) -> None:
        """Update the pose. A reading that was just given is ignored."""
        self.localiser.observe(reading)
        if self.guide and self.localiser.located:
            self.guide.follow(self.pose)

    def step(self, reading: Reading) -> np.ndarray:
        """The joint targets for this control step. Raises RunError if the policy fails.

        While the pose source has no fix the robot brakes and waits, which in time counts as a stall. After a jump of
        the pose it stands for a moment, and then sets off slowly.
        """
        self.observe(reading)
        self.localiser.begin()
        self._rest.follow(self.localiser.odometry, reading)
        self._since_jump += 1 / self._hz
        if self.localiser.jumps != self._jumps:
            self._jumps, self._since_jump = self.localiser.jumps, 0.0
        if self.localiser.adrift:
            self._moving_goal.stop()
        self._parked, by_hand = False, self._moving_goal.active
        aim = self._moving_goal.step(self.localiser.odometry) if by_hand else self._toward_goal()
        aim, self.held = self.govern(aim, by_hand)
        if self.held:
            self._progress.excuse()
        if aim is None or self._parked:
            self._rest.update()
        else:
            self._rest.leave()
        if aim is not None:
            # A policy leans toward a pose that it stands at. It goes on doing so, whatever the odometry says later.
            self._stance = aim if self._parked else Aim()
        if (self._braking or self._parked) and self._rest.resting and self._since_jump >= _PAUSE_SECONDS:
            self._stopped()
        return self._act(reading, aim)

    def _begin_goal(self) -> None:
        self._braking, self._parked, self.steps_left = False, False, None
        self._steps_near = self._steps_to_goal = 0
        self._progress.reset()

    def _stopped(self) -> None:
        """The robot has come to rest. It has arrived, or else it tries again."""
        self._braking, self._steps_near = False, 0
        if self.localiser.lost or self.goal is None:
            return
        if self.distance < (self.tolerance or _NEAR + 0.05) and abs(self.goal.turn_from(self.pose) or 0) < FACING:
            self.reached += 1
            self._begin_goal()
        elif self.distance > max(REACHED, self.tolerance or 0):  # It was pushed away.
            self._progress.reset()

    def _toward_goal(self) -> Aim | None:
        """None while the robot is to stand."""
        if self.goal is None or not self.localiser.located or self.localiser.adrift:
            return None
        if self.localiser.lost or self._since_jump < _PAUSE_SECONDS:
            self._progress.update(None, math.inf)
            return None
        aim, metres_left = self._along_route(self.goal)
        distance = self.distance if metres_left < self._brake_at + _IN_SIGHT else math.inf
        turn = abs(self.goal.turn_from(self.pose) or 0)
        self._steps_near = self._steps_near + 1 if distance < _NEAR and turn < FACING else 0
        self._braking |= self._steps_near > _NEAR_SECONDS * self._hz
        if self._brake_at < PARKED:  # The policy stops by itself.
            self._parked = aim is not None and distance <= PARKED and turn <= PARKED and not self._braking
        elif distance < self._brake_at:
            self._braking |= turn <= PARKED
            aim = aim and aim._replace(ahead=0.0, left=0.0, turn=self.goal.turn_from(self.pose))
        return None if self._braking else aim

    def _along_route(self, goal: Goal) -> tuple[Aim | None, float]:
        """Where to head, and the metres that are left. It also keeps `steps_left` and the stall check up to date."""
        aim: Aim | None
        (ahead, left), turn = self.pose.toward(*goal.point).tolist(), goal.turn_from(self.pose)
        if self.guide:
            aim, metres_left = self.guide.steer(self.pose, goal, self.speed_limit)
        else:
            aim, metres_left = Aim(ahead, left, turn, self.speed_limit), self.distance
        self._count_steps((metres_left, 0.0) if self.guide else (ahead, left))
        remaining = metres_left + _METRES_PER_RADIAN * abs(turn or 0)
        self._progress.update(None if self.guide else self.steps_left, remaining)
        return aim if aim and is_pose(aim[:2]) else None, metres_left

    def _count_steps(self, goal: tuple[float, ...]) -> None:
        """Now and then, ask the encoder how far `goal` is. A route counts as a straight walk of its length."""
        if self._has_encoder and self._steps_to_goal % _ENCODER_EVERY == 0:
            self.steps_left = self.controller.steps_to_go(goal) if is_pose(goal) else None
        self._steps_to_goal += 1

    def _act(self, reading: Reading, aim: Aim | None) -> np.ndarray:
        stands, aim, ceiling = aim is None, aim or self._stance, self.speed_limit
        if not self._moving_goal.active:
            ceiling *= min(1.0, (self._since_jump - _PAUSE_SECONDS) / _SPEED_UP_SECONDS)
        limit = self.speed_limit if aim.max_speed is None else max(self._slowest, min(aim.max_speed, ceiling))
        limit = 0.0 if stands and self.takes_poses else limit
        heading = (0.0, 0.0) if aim.turn is None else (math.cos(aim.turn), math.sin(aim.turn))
        return self.controller.respond(reading, goal=aim[:2], goal_heading=heading, max_speed=limit)
