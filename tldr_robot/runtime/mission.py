"""A run's goals: which may be taken on, where the robot may be meanwhile, and how each of them ended."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.navigation.lidar.governor import IN_THE_WAY
from tldr_robot.navigation.localiser import TRUSTED_METRES
from tldr_robot.navigation.moving_goal import LEAST_SPEED
from tldr_robot.navigation.pose import ORIGIN, Goal, Pose, TruePose, wrap
from tldr_robot.navigation.routing.roadmap import STOREY
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.lookout import BLOCKED, LOST, Lookout
from tldr_robot.runtime.navigator import FACING, REACHED, Navigator
from tldr_robot.runtime.trip import CANCELLED, REPLACED, Result, Trip
from tldr_robot.runtime.watch import Events, Inbox, Velocity

FARTHEST_GOAL = 1000.0
"""Metres from the start."""
TRIES = 3
"""At each goal, on a patrol."""
HELD_SECONDS = 12.0
"""A try fails when the robot has been held up for this long."""
DOUBT_SECONDS = 30.0
"""A robot that is lost, or whose lidar is silent, stands this long before it gives up its goals."""
_BACKING_SPEED, _BACKING_SECONDS = 0.25, 2.0  # In m/s.
_OUT_OF_SIGHT_SECONDS = 5.0
_MOST_MARKS = 100
_QUIET_SECONDS = 1.0  # A doubt that passes sooner is not worth a warning.
_STALL = "a stall: the robot is getting no nearer to its goal"
_FORWARD_ONLY = "This policy walks only forward, and turns only as it walks. The rest of a velocity is ignored."
_WAITING = "The robot stands until it is told where it is, for example on /initialpose or /amcl_pose."
ADRIFT = f"no fix: it has walked {TRUSTED_METRES:g} m since its last, and odometry can be trusted no further"


class Mission:
    """Gives the navigator one goal after another, from the round or from the inbox, and judges how each ends.

    Args:
        navigator: Its goals are the round, unless there are `stops`.
        inbox: From now on, it refuses the goals that this mission cannot take.
        fence: Metres from the start, or None. A place is fenced as well.
        hardware: Whether the robot is real.
        blind: Whether routes must be short enough for odometry, because nothing will correct it.
        stay: Wait for more goals from the inbox, rather than finish after the last.
        on_map: Whether a simulator's frame is the goals' frame. Otherwise that begins where walking does.
        stops: The round: goals, which may have names and waits.
        repeat: How often the round is walked.
        low_battery: The charge in percent below which the round is given up for its first stop.
        lookout: What knows of obstacles. With one, a goal that fails is tried again, and then skipped. Without, a
            stall ends the run.

    Attributes:
        metres: The length of the route through every round.
        marks: The round's stops, as a snapshot has them.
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
        stops: Sequence[Sequence[Any]] = (),
        repeat: int = 1,
        low_battery: float = 0.0,
        lookout: Lookout | None = None,
    ) -> None:
        self.navigator, self.inbox, self.lookout, self.events = navigator, inbox, lookout, Events()
        self._steered, self._low_battery = stay, low_battery
        self._localiser, self._guide = navigator.localiser, navigator.guide
        self._fence, self._hardware, self._blind, self._on_map = fence, hardware, blind, on_map
        self.arrivals: list[dict[str, Any]] = []
        self.failures: list[dict[str, Any]] = []
        self.reached = 0
        self.true_pose: Pose | None = None
        self._true_start: Pose | None = None
        self._start = ORIGIN
        self._velocity: Velocity | None = None
        self._stops, self._rounds_left = list(stops or navigator.goals), repeat
        self._on_round = len(self._stops) > 1
        self._trips: deque[Trip] = deque()  # What is left of this round. The first is under way, or is next.
        self._results: list[Result] = []
        self._time = self._set_off_at = self._stands_until = self._backs_until = self._sure_at = self._free_at = 0.0
        self._tries, self._doubt = 0, ""
        trips = [Trip(stop) for stop in self._stops]
        self.marks = tuple((*trip.goal.point, trip.name or "") for trip in trips[:_MOST_MARKS])
        goals = [trip.goal for trip in trips]
        self._check_reach(goals, fenced=hardware)  # A simulator may walk into its fence, as a rehearsal.
        self.metres = self._route_metres(goals)
        if repeat > 1 and goals:
            self.metres += (repeat - 1) * self._route_metres(goals, goals[-1])
        self._check_odometry(self.metres)
        inbox.armed |= not hardware
        inbox.attach(self._vet)
        self._localiser.located &= not (lookout and lookout.matcher)
        navigator.set_goal(None)
        self._set_off()

    @property
    def stay(self) -> bool:
        """Whether the run goes on though the robot has nothing to walk to."""
        return self._steered or bool(self._trips) or self._time < self._stands_until

    def summary(self) -> dict[str, Any]:
        """Its part of what `--json` prints. Goals that were replaced, and rounds that never began, do not count."""
        return {
            "reached": self.reached,
            "goals": self.reached + len(self.failures) + len(self._trips),
            "arrivals": self.arrivals,
            "failures": self.failures,
            "position": [round(value, 3) for value in self.navigator.pose[:2]],
            "true_position": self.true_pose and [round(value, 3) for value in self.true_pose[:2]],
        }

    def take_requests(self) -> None:
        """Call once in each step, until the run begins to end."""
        self._velocity = None  # One is obeyed in the step in which it comes, or never: an old one must not set it off.
        order = self.inbox.take_order(self.navigator.pose)
        if isinstance(order, Trip):
            self.give_up(REPLACED)
            self._trips.append(order)
            self._set_off()
            self.events.add("note", f"Going to {order}.")
        elif order and any(order):
            self._velocity = order
        if order == (0, 0, 0) or (self._trips and self._trips[0].cancelled):
            if self._trips:
                self.events.add("note", f"The goal {self._trips[0]} was cancelled.")
            self.give_up(CANCELLED)
        if self.navigator.goal and not self._localiser.located and not (self.lookout and self.lookout.matcher):
            self.events.add("warning", _WAITING, once="waiting")
        if self._localiser.adrift and self._steered:
            text = f"The robot stands until it is told where it is. It has {ADRIFT}."
            self.events.add("warning", text, once=f"adrift at {self._localiser.fixed_at}")

    def take_results(self) -> tuple[Result, ...]:
        """Of the trips that ended since the last call."""
        results, self._results = tuple(self._results), []
        return results

    def take_velocity(self) -> None:
        """Call in each step in which the robot may be driven."""
        if self._velocity is None:
            return
        if not self.navigator.takes_poses and (self._velocity.forward <= 0 or abs(self._velocity.left) > LEAST_SPEED):
            self.events.add("warning", _FORWARD_ONLY, once="forward only")
        if self._trips or self._backs_until:
            self.give_up(REPLACED)
        self.navigator.drive(*self._velocity)

    def give_up(self, reason: str) -> None:
        """Drop the goals that are left, so that the robot brakes and stands."""
        while self._trips:
            self._end_trip(reason)
        self._rounds_left, self._on_round, self._stands_until, self._backs_until = 0, False, 0.0, 0.0
        self.navigator.set_goal(None)

    def trouble(self) -> str | None:
        """Why the run must end, by the robot's own estimate of where it is."""
        x, y, _ = self._localiser.pose
        if self._guide and self._localiser.located and not self._guide.contains((x, y)):
            return f"outside the fence: ({x:.2f}, {y:.2f}) is off the floor that was explored"
        if self._fence and self._from_start((x, y)) > self._fence:
            return f"outside the fence, which is {self._fence:g} m from the start"
        if self._localiser.adrift and not self._steered:
            return ADRIFT
        if self._time - self._sure_at > DOUBT_SECONDS and not self._steered:
            return self._doubt
        return _STALL if self.navigator.stalled and not self.lookout else None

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
        self._time = time
        if self.navigator.reached > len(self.arrivals) and self._trips:  # A fault in this step may have ended it.
            self._judge(self._trips[0], reading)
        if self.lookout and self._localiser.begun:
            self._heed(self.lookout.doubt)
            self._get_free(self.lookout)
        else:
            self._sure_at = time
        if self._on_round and self._trips and reading.battery is not None and reading.battery < self._low_battery:
            self._turn_home(f"the battery was low, at {reading.battery:.0f}%")
        self._set_off()

    def _set_off(self) -> None:
        """Give the navigator its next goal, if that is due."""
        if not self._trips and self._rounds_left:
            self._rounds_left -= 1
            self._trips.extend(map(Trip, self._stops))
        if self._trips and self.navigator.goal is None and self._time >= max(self._stands_until, self._backs_until):
            self.navigator.set_goal(self._trips[0].goal)
            self._set_off_at = self._set_off_at if self._tries else self._time
            self._tries += 1

    def _end_trip(self, reason: str | None) -> None:
        trip, seconds = self._trips.popleft(), self._time - self._set_off_at if self._tries else 0.0
        self._results.append(trip.end(reason, self.navigator.pose, seconds))
        self.reached, self._tries = self.reached + (reason is None), 0
        if reason not in (None, REPLACED):
            self.failures.append(trip.record() | {"reason": reason})

    def _get_free(self, lookout: Lookout) -> None:
        """Wait for what holds the robot up, back out of what does not go away, and forget what may have gone."""
        navigator, time = self.navigator, self._time
        held = navigator.held if navigator.goal and not lookout.doubt else None
        if held is None:
            self._free_at = time
        elif held == BLOCKED:
            lookout.obstacles.forget(time - _OUT_OF_SIGHT_SECONDS if self._tries == TRIES else self._set_off_at)
        if navigator.stalled:
            lookout.feel()
        if navigator.stalled or time - self._free_at > HELD_SECONDS:
            self._backs_until = time + _BACKING_SECONDS * (held is None or (held == IN_THE_WAY and bool(self._guide)))
            self._free_at = time
            self._try_again(held or _STALL)
        if time < self._backs_until and lookout.may_back:
            navigator.drive(-_BACKING_SPEED, 0.0, 0.0)

    def _try_again(self, reason: str) -> None:
        trip = self._trips[0]
        self.navigator.set_goal(None)
        if self._tries < TRIES:
            self.events.add("warning", f"Trying {trip} again, after {reason}.")
        else:
            self._end_trip(reason := f"it gave up after {TRIES} tries, with {reason}")
            self.events.add("missed", f"Missed {trip}: {reason}.")

    def _heed(self, doubt: str | None) -> None:
        """Say when the robot stands for want of a lidar or a pose, and give up the goals if that lasts."""
        if doubt is None:
            if self._doubt:
                self.events.add("note", f"The robot can go on, from {Goal(*np.round(self.navigator.pose, 2))}.")
            self._sure_at, self._doubt = self._time, ""
        elif doubt != self._doubt and (doubt == LOST or self._time - self._sure_at > _QUIET_SECONDS):
            self._doubt = doubt
            self.events.add("warning", f"Standing still: {doubt}.")
        elif self._steered and self._trips and self._time - max(self._sure_at, self._set_off_at) > DOUBT_SECONDS:
            self.events.add("missed", f"Missed {self._trips[0]}: {doubt}.")
            self.give_up(doubt)

    def _turn_home(self, reason: str) -> None:
        self.give_up(reason)
        self._trips.append(home := Trip(self._stops[0]))
        home.wait = 0.0
        self.events.add("warning", f"The round is given up, because {reason}. Going to its first stop, {home}.")

    def _judge(self, trip: Trip, reading: Reading) -> None:
        """A goal is reached as in `eval`: by the truth, where that is known."""
        goal, time, self._stands_until = trip.goal, self._time, self._time + trip.wait
        pose, truth = self.navigator.pose, self.true_pose
        miss, true_miss = math.dist(pose[:2], goal.point), truth and math.dist(truth[:2], goal.point)
        arrival = trip.record() | {"seconds": round(time, 2), "miss": round(miss, 3)}
        arrival["true_miss"] = true_miss and round(true_miss, 3)
        facts = f"off by {miss:.2f} m by its own estimate" + (f", {true_miss:.2f} m in truth" if truth else "")
        drifted = (true_miss or 0) > (self.navigator.tolerance or REACHED)
        reasons = [f"its estimate had drifted, so it stopped {true_miss:.2f} m away"] if drifted else []
        if self._guide and reading.truth and abs(reading.truth.position[2] - self._guide.height) > STOREY:
            reasons.append("it is on another floor than it believes")
        if goal.heading is not None:
            offs = [abs(math.degrees(wrap(known.heading - goal.heading))) for known in (pose, truth) if known]
            arrival["heading_degrees"], off = round(math.degrees(goal.heading), 3), offs[-1]
            arrival |= {"heading_miss_degrees": round(offs[0], 1), "true_heading_miss_degrees": truth and round(off, 1)}
            facts += f"; {off:.1f}° from its heading"
            if off > math.degrees(FACING):
                reasons.append(f"its estimate had drifted, so it is {off:.0f}° from its heading")
        self.arrivals.append(arrival | {"reached": not reasons})
        if reason := "; and ".join(reasons):
            self.events.add("missed", f"Missed {trip}: {reason}.")
        else:
            self.events.add("arrived", f"Reached {trip}: {facts}")
        self._end_trip(reason or None)

    def _vet(self, trip: Trip) -> None:
        """Raise InputError for a goal from the inbox that cannot be taken. This runs in the thread that sent it."""
        goal = trip.goal
        try:
            if self.inbox.stop_cause or self.inbox.damp_cause:
                raise InputError("The run is ending.")
            if not self.inbox.armed:
                raise InputError("The robot is not armed, so it takes no goal.")
            self._check_reach([goal], fenced=True)
            if self._guide:
                self._guide.check_goal(goal)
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
        for goal in map(self.navigator.checked, goals):
            metres = self._from_start(goal.point)
            about = f"The goal {goal} is {metres:.1f} m from the start"
            if metres > FARTHEST_GOAL:
                raise InputError(f"{about}, beyond the limit of {FARTHEST_GOAL:g} m. Goals are in metres.")
            if fenced and self._fence and metres > self._fence:
                raise InputError(f"{about}, outside the fence of {self._fence:g} m. If that is meant, set --fence.")

    def _route_metres(self, goals: Sequence[Goal], start: Goal | None = None) -> float:
        """From `start`, or else from where the robot is, or from the first goal while that is unknown."""
        here: list[Sequence[Any]] = [self.navigator.pose[:2]] * self._localiser.located
        points = [*([start] if start else here), *goals]
        if self._guide and points:
            return self._guide.check_journey(points[0], points[1:])
        return sum(math.dist(one[:2], other[:2]) for one, other in pairwise(points))

    def _check_odometry(self, metres: float) -> None:
        walked = self._localiser.walked - self._localiser.fixed_at
        if not self._blind or walked + metres <= TRUSTED_METRES:
            return
        text = f"The route is {metres:.1f} m long" + (f", after {walked:.1f} m already walked" if walked else "")
        text += f", and odometry can be trusted for about {TRUSTED_METRES:g} m in all."
        if self._hardware:
            raise InputError(f"{text} Correct the pose with --pose ros or a PoseSource, or add --trust-odometry.")
        self.events.add("warning", f"Warning: {text} The robot may miss its goal, and a real one would refuse it.")
