"""The robot's pose in the goals' frame, from odometry, a pose source and corrections."""

import math

from tldr_robot.navigation.odometry import Odometry
from tldr_robot.navigation.pose import ORIGIN, Pose, PoseSource, TruePose, is_pose, wrap
from tldr_robot.robot.description import Robot
from tldr_robot.robot.reading import Reading

JUMP_METRES, JUMP_RADIANS = 0.3, math.radians(20)
"""A pose that is further than this from where the robot's own motion has led is a jump."""
TRUSTED_METRES = 10.0
"""How far a robot can walk by odometry alone. Its error is then about the room that a narrow door leaves."""
_STRIDE = 0.25  # Metres. The way walked is counted in pieces this long, so that swaying adds nothing.
_NO_FIX_SECONDS = 0.5
_VELOCITY_SECONDS = 0.1


def _far_apart(one: Pose, other: Pose) -> bool:
    return math.dist(one[:2], other[:2]) > JUMP_METRES or abs(wrap(one.heading - other.heading)) > JUMP_RADIANS


class Localiser:
    """Keeps two poses, as ROS does: one that drifts but is smooth, and one that is right but may jump.

    Attributes:
        pose: In the goals' frame. It is `start` until walking begins.
        start: Where walking began, in the goals' frame. A correction that is a jump takes it along.
        odometry: From where walking began, by the robot's own motion. It never jumps.
        velocity: Forward and to the left in m/s, and the rate of turn in rad/s, from `odometry`.
        jumps: How often `pose` has jumped.
        located: False until the first correction, if one is awaited.
        walked: The metres that it has walked, by odometry.
        fixed_at: `walked`, when `pose` was last put right.
    """

    def __init__(
        self, robot: Robot, hz: float, source: PoseSource | None, start: Pose, located: bool, needs_fixes: bool
    ) -> None:
        self.pose, self.odometry, self.velocity = start, ORIGIN, (0.0, 0.0, 0.0)
        self.start, self.jumps, self.located = start, 0, located
        self.walked = self.fixed_at = 0.0
        self._counted_to, self._needs_fixes = ORIGIN, needs_fixes
        self._robot, self._hz, self._tumbling = robot, hz, False
        # A simulator's true pose is as smooth as odometry, so it stands in for it.
        exact = type(source) is TruePose
        self._motion = source if source and exact else Odometry(robot)
        self._source = None if exact else source
        # A source that is not a subclass may lack the attribute.
        self._follows_source = self._source is not None and not getattr(source, "corrects", False)
        self.begun = False
        self._last_reading: Reading | None = None
        self._last_motion: Pose | None = None
        self._fix: Pose | None = None
        self._steps_without_fix = 0
        # Two pairs of poses that are the same place: (goals' frame, odometry) and (goals' frame, the source's frame).
        self._by_odometry = (start, ORIGIN)
        self._by_source: tuple[Pose, Pose] | None = None

    @property
    def adrift(self) -> bool:
        """Whether the corrections that it relies on have stayed away for further than odometry can be trusted."""
        return self._needs_fixes and self.walked - self.fixed_at > TRUSTED_METRES

    @property
    def lost(self) -> bool:
        """Whether `pose` is unknown or out of date."""
        silent = self._fix is None or self._steps_without_fix > _NO_FIX_SECONDS * self._hz
        return not self.located or (self._follows_source and silent)

    def begin(self) -> None:
        """Walking begins here. Later calls change nothing."""
        self.begun = True
        if self._follows_source and self._by_source is None and self._fix:
            self._by_source = (self.pose, self._fix)

    def pause(self) -> None:
        """The robot has fallen. Its legs say nothing of its motion now, so the odometry stands still."""
        self._tumbling, self.velocity = isinstance(self._motion, Odometry), (0.0, 0.0, 0.0)

    def resume(self) -> None:
        """The robot stands again. It is taken to be where it fell, and to have turned as its IMU says."""
        if self._tumbling:
            self._tumbling, self._motion = False, Odometry(self._robot)
            self._last_motion = self._last_motion and Pose(0.0, 0.0, self._last_motion.heading)

    def observe(self, reading: Reading) -> None:
        """Update both poses. A reading that was just given is ignored."""
        if reading is self._last_reading:
            return
        self._last_reading = reading
        if not self._tumbling:
            self._move(reading)
        if not self._follows_source:
            self.pose = self._reckoned()
        if self._source is None:
            return
        given = self._source.update(reading)
        if given is None or not is_pose(fix := Pose(*map(float, given))):
            self._steps_without_fix += 1
            return
        is_new, self._fix, self._steps_without_fix = fix != self._fix, fix, 0
        if is_new and not self._follows_source:
            self.correct(fix)
        elif is_new and self._by_source:
            there, then = self._by_source
            self._accept(there.moved_by(fix.relative_to(then)))

    def correct(self, pose: Pose, odometry: Pose | None = None) -> None:
        """The robot was at `pose`, in the goals' frame, when its odometry read `odometry`. The default is now."""
        now = pose.moved_by(self.odometry.relative_to(odometry or self.odometry))
        if not self.begun or _far_apart(now, self.pose):
            self.start = now.moved_by(self.start.relative_to(self.pose))
        self._accept(now)
        self.located = True
        if self._by_source and self._fix:
            self._by_source = (self.pose, self._fix)

    def _move(self, reading: Reading) -> None:
        given = self._motion.update(reading)
        if given is None or not is_pose(now := Pose(*given)):
            return
        before, self._last_motion = self._last_motion, now
        if before is None or not self.begun:
            return
        step = now.relative_to(before)
        if _far_apart(step, ORIGIN):  # No robot moves so far in one step: it was put there, or its IMU was reset.
            self._accept(self._reckoned().moved_by(step))
            return
        self.odometry = self.odometry.moved_by(step)
        if (piece := math.dist(self.odometry[:2], self._counted_to[:2])) >= _STRIDE:
            self.walked, self._counted_to = self.walked + piece, self.odometry
        rate = min(1.0, 1 / (_VELOCITY_SECONDS * self._hz))
        forward, left, turn = (v + rate * (d * self._hz - v) for v, d in zip(self.velocity, step, strict=True))
        self.velocity = (forward, left, turn)

    def _reckoned(self) -> Pose:
        """Where the odometry has led since the last pose that was accepted."""
        there, then = self._by_odometry
        return there.moved_by(self.odometry.relative_to(then))

    def _accept(self, pose: Pose) -> None:
        self.jumps += self.begun and self.located and _far_apart(pose, self._reckoned())
        self.pose, self._by_odometry, self.fixed_at = pose, (pose, self.odometry), self.walked
