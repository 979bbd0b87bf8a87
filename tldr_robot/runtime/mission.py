"""A run's goals: which may be taken on, where the robot may be meanwhile, and how each of them ended."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from tldr_robot.errors import InputError
from tldr_robot.navigation.approach import FACING
from tldr_robot.navigation.localiser import TRUSTED_METRES
from tldr_robot.navigation.moving_goal import LEAST_SPEED
from tldr_robot.navigation.pose import ORIGIN, Goal, Pose, TruePose, wrap
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.navigator import REACHED, Navigator
from tldr_robot.runtime.watch import Events, Inbox, Velocity

FARTHEST_GOAL = 1000.0
"""Metres from the start."""
_SIDEWAYS = "The gait cannot step sideways, so that part of a velocity is ignored."
_BACKWARD = "The gait cannot walk backward, so a negative speed counts as 0. Turn round instead."
_WAITING = "The robot stands until it is told where it is, for example on /initialpose or /amcl_pose."
ADRIFT = f"no fix: it has walked {TRUSTED_METRES:g} m since its last, and odometry can be trusted no further"


class Mission:
    """Passes the inbox's requests to the navigator, and judges each stop at a goal.

    Args:
        navigator: It holds the goals that the run begins with.
        inbox: From now on, it refuses the goals that this mission cannot take.
        fence: Metres from the start, or None. A place is fenced as well.
        hardware: Whether the robot is real.
        blind: Whether routes must be short enough for odometry, because nothing will correct it.
        stay: Wait for more goals from the inbox, rather than finish after the last.
        on_map: Whether a simulator's frame is the goals' frame. Otherwise that begins where walking does.

    Attributes:
        metres: The length of the route through the goals that the run begins with.
        arrivals: Each stop at a goal, as `--json` gives it.
        failures: Each goal that was missed or given up, with the reason.
        true_pose: In the goals' frame. None on a real robot, and before walking begins.

    Raises:
        InputError: One of the first goals cannot be taken.
    """

    def __init__(
        self,
        navigator: Navigator,
        inbox: Inbox,
        *,
        fence: float | None = None,
        hardware: bool = False,
        blind: bool = False,
        stay: bool = False,
        on_map: bool = False,
    ) -> None:
        self.navigator, self.inbox, self.stay, self.events = navigator, inbox, stay, Events()
        self._localiser, self._guide = navigator.localiser, navigator.guide
        self._fence, self._hardware, self._blind, self._on_map = fence, hardware, blind, on_map
        self.arrivals: list[dict[str, Any]] = []
        self.failures: list[dict[str, Any]] = []
        self.reached = 0
        self.true_pose: Pose | None = None
        self._true_start: Pose | None = None
        self._start = ORIGIN
        self._velocity: Velocity | None = None
        self._check_reach(navigator.goals, fenced=hardware)  # A simulator may walk into its fence, as a rehearsal.
        self.metres = self._route_metres(navigator.goals)
        self._check_odometry(self.metres)
        inbox.armed |= not hardware
        inbox.attach(self._vet)

    def summary(self) -> dict[str, Any]:
        """Its part of what `--json` prints. Goals that a later goal or a velocity replaced do not count."""
        return {
            "reached": self.reached,
            "goals": self.reached + len(self.failures) + len(self.navigator.goals_left),
            "arrivals": self.arrivals,
            "failures": self.failures,
            "position": [round(value, 3) for value in self.navigator.pose[:2]],
            "true_position": self.true_pose and [round(value, 3) for value in self.true_pose[:2]],
        }

    def take_requests(self) -> None:
        """Call once in each step, until the run begins to end."""
        self._velocity = None  # One is obeyed in the step in which it comes, or never: an old one must not set it off.
        order = self.inbox.take_order()
        if isinstance(order, Goal):
            self.navigator.set_goal(order)
            self.events.add("note", f"Going to {order}.")
        elif order and any(order):
            self._velocity = order
        elif order:
            if goal := self.navigator.goal:
                self.events.add("note", f"The goal {goal} was cancelled.")
            self.give_up("it was cancelled")
        if self.navigator.goal and not self._localiser.located:
            self.events.add("warning", _WAITING, once="waiting")
        if self._localiser.adrift and self.stay:
            text = f"The robot stands until it is told where it is. It has {ADRIFT}."
            self.events.add("warning", text, once=f"adrift at {self._localiser.fixed_at}")

    def take_velocity(self) -> None:
        """Call in each step in which the robot may be driven."""
        if self._velocity is None:
            return
        if abs(self._velocity.left) > LEAST_SPEED:
            self.events.add("warning", _SIDEWAYS, once="sideways")
        if self._velocity.forward < -LEAST_SPEED:
            self.events.add("warning", _BACKWARD, once="backward")
        self.navigator.drive(*self._velocity)

    def give_up(self, reason: str) -> None:
        """Drop the goals that are left, so that the robot brakes and stands."""
        self.failures += [{"goal": list(goal.point), "reason": reason} for goal in self.navigator.goals_left]
        self.navigator.set_goal(None)

    def trouble(self) -> str | None:
        """Why the run must end, by the robot's own estimate of where it is."""
        x, y, _ = self._localiser.pose
        if self._guide and self._localiser.located and not self._guide.contains((x, y)):
            return f"outside the fence: ({x:.2f}, {y:.2f}) is off the floor that was explored"
        if self._fence and self._from_start((x, y)) > self._fence:
            return f"outside the fence, which is {self._fence:g} m from the start"
        if self._localiser.adrift and not self.stay:
            return ADRIFT
        return "a stall: the robot is getting no nearer to its goal" if self.navigator.stalled else None

    def follow(self, time: float, reading: Reading) -> None:
        """Call after each step, to note where the robot really is and whether it has stopped at a goal."""
        if reading.truth and self._on_map:
            self.true_pose = TruePose().update(reading)
        elif reading.truth and self._localiser.begun:
            truth = TruePose().update(reading)
            self._true_start = self._true_start or truth
            if not self._localiser.walked:  # With no map, a pose that comes before it sets off says what the frame is.
                self._start = self._localiser.start
            self.true_pose = self._start.moved_by(truth.relative_to(self._true_start))
        if self.navigator.reached > len(self.arrivals):
            self._judge(self.navigator.goals[len(self.arrivals)], time)

    def _judge(self, goal: Goal, time: float) -> None:
        """A goal is reached as in `eval`: by the truth, where that is known."""
        pose, truth = self.navigator.pose, self.true_pose
        miss, true_miss = math.dist(pose[:2], goal.point), truth and math.dist(truth[:2], goal.point)
        arrival = {"goal": list(goal.point), "seconds": round(time, 2), "miss": round(miss, 3)}
        arrival["true_miss"] = true_miss and round(true_miss, 3)
        facts = f"off by {miss:.2f} m by its own estimate" + (f", {true_miss:.2f} m in truth" if truth else "")
        reasons = (
            [f"its estimate had drifted, so it stopped {true_miss:.2f} m away"] if (true_miss or 0) > REACHED else []
        )
        if goal.heading is not None:
            offs = [abs(math.degrees(wrap(known.heading - goal.heading))) for known in (pose, truth) if known]
            arrival["heading_degrees"], off = round(math.degrees(goal.heading), 3), offs[-1]
            arrival |= {"heading_miss_degrees": round(offs[0], 1), "true_heading_miss_degrees": truth and round(off, 1)}
            facts += f"; {off:.1f}° from its heading"
            if off > math.degrees(FACING):
                reasons.append(f"it found no room to turn, or could not turn, and is {off:.0f}° from its heading")
        self.arrivals.append(arrival | {"reached": not reasons})
        if reason := "; and ".join(reasons):
            self.failures.append({"goal": list(goal.point), "reason": reason})
            self.events.add("missed", f"Missed {goal}: {reason}.")
        else:
            self.reached += 1
            self.events.add("arrived", f"Reached {goal}: {facts}")

    def _vet(self, goal: Goal) -> None:
        """Raise InputError for a goal from the inbox that cannot be taken. This runs in the thread that sent it."""
        try:
            if self.inbox.stop_cause or self.inbox.damp_cause:
                raise InputError("The run is ending.")
            if not self.inbox.armed:
                raise InputError("The robot is not armed, so it takes no goal.")
            self._check_reach([goal], fenced=True)
            if self._guide:
                self._guide.check_goal(goal.point)
            if self._hardware:  # No route is shorter than this, and a long one would be slow to plan.
                self._check_odometry(math.dist(self.navigator.pose[:2], goal.point))
            if self._blind:  # A simulator would only warn, so there a route that cannot be measured is no refusal.
                with suppress(*[] if self._hardware else [InputError]):
                    self._check_odometry(self._route_metres([goal]))
        except InputError as refusal:
            self.events.add("warning", f"A goal was refused. {refusal}")
            raise

    def _from_start(self, point: tuple[float, float]) -> float:
        """In metres. While a first pose is awaited that is unknown, and counts as 0."""
        return math.dist(point, self._localiser.start[:2]) if self._localiser.located else 0.0

    def _check_reach(self, goals: Sequence[Goal], fenced: bool) -> None:
        for goal in goals:
            metres = self._from_start(goal.point)
            about = f"The goal {goal} is {metres:.1f} m from the start"
            if metres > FARTHEST_GOAL:
                raise InputError(f"{about}, beyond the limit of {FARTHEST_GOAL:g} m. Goals are in metres.")
            if fenced and self._fence and metres > self._fence:
                raise InputError(f"{about}, outside the fence of {self._fence:g} m. If that is meant, set --fence.")

    def _route_metres(self, goals: Sequence[Goal]) -> float:
        """From where the robot is, or from the first goal while that is unknown."""
        points = [self.navigator.pose[:2]] * self._localiser.located + [goal.point for goal in goals]
        if self._guide and points:
            return self._guide.check_journey(points[0], points[1:])
        return sum(math.dist(*leg) for leg in pairwise(points))

    def _check_odometry(self, metres: float) -> None:
        walked = self._localiser.walked - self._localiser.fixed_at
        if not self._blind or walked + metres <= TRUSTED_METRES:
            return
        text = f"The route is {metres:.1f} m long" + (f", after {walked:.1f} m already walked" if walked else "")
        text += f", and odometry can be trusted for about {TRUSTED_METRES:g} m in all."
        if self._hardware:
            raise InputError(f"{text} Correct the pose with --pose ros or a PoseSource, or add --trust-odometry.")
        self.events.add("warning", f"Warning: {text} The robot may miss its goal, and a real one would refuse it.")
