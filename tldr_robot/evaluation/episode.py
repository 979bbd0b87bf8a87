"""One episode: `run`'s own loop and supervisor, stopped at the moment that is scored by what the simulator knows."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, RunError
from tldr_robot.evaluation.course_ground import Ground, course_scale, lay_out
from tldr_robot.evaluation.gait import Gait, measure_gait, standing_figures, walking_figures
from tldr_robot.evaluation.guides import Guides
from tldr_robot.evaluation.protocol import HOLD_SECONDS, ODOMETRY_METRES, Episode, time_limit
from tldr_robot.navigation.pose import ORIGIN, Goal, TruePose
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.lookout import Lookout
from tldr_robot.runtime.loop import drive
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.navigator import REACHED, Navigator
from tldr_robot.runtime.supervision.get_up import GetUp
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.watch import Inbox, Snapshot, State
from tldr_robot.sim.backends.base import Simulator
from tldr_robot.sim.backends.registry import open_simulator
from tldr_robot.sim.lidar import SimulatedLidar

_STOP_SECONDS, _GET_UP_SECONDS, _SETTLE_SECONDS, _STAND_SECONDS = 10.0, 60.0, 2.0, 3.0
_PARK_SECONDS, _CROSSING_SECONDS, _SECONDS_PER_METRE = 15.0, 10.0, 4.0


@dataclass(frozen=True)
class Score:
    reached: bool
    fell: bool
    seconds: float
    """Until the goal was reached, the supervisor stopped the robot or the time ran out."""
    distance: float
    """Metres from the goal at that moment."""
    progress: float
    """Metres by which the goal came nearer."""
    gait: Gait = field(default_factory=Gait)
    odometry_error: float | None = None
    """As a share of the distance from the start."""
    drift: float | None = None
    """The furthest that the robot moved during a hold. None if it never came to rest at the goal."""
    error: str | None = None
    """Why the policy or the simulator could not go on, which counts as a fall; or why a place refused the goal."""
    bumps: int = 0
    figures: dict[str, float] = field(default_factory=dict)
    """What only the course, or a walk to a pose, measures."""


class _Walk:
    """A run with the default limits. Goals are in the simulator's frame if `on_map`, and otherwise in the start's."""

    def __init__(
        self,
        controller: Controller,
        simulator: Simulator,
        episode: Episode,
        on_map: bool,
        guides: Guides | None = None,
        via: Sequence[tuple[float, float]] = (),
    ) -> None:
        trip, lidar, guide = episode.trip, None, None
        if trip and guides:
            guide, robot, seed = guides.guide(trip, episode.goal), simulator.robot, episode.disturbance.seed
            lidar = SimulatedLidar(trip.lidar, robot, guides.place.scene, seed=seed) if trip.lidar else None
        source = None if episode.odometry or lidar else TruePose()
        goals = [*(Goal(*point) for point in via), Goal(*episode.goal, episode.heading)]
        start = TruePose().update(simulator.read()) if on_map else None
        self.navigator = Navigator(controller, goals, pose_source=source, guide=guide, start=start)
        lookout = Lookout(self.navigator, lidar, guides.place, localise=True) if lidar and guides else None
        self.mission = Mission(self.navigator, Inbox(), stay=True, on_map=on_map, lookout=lookout)
        self.get_up = GetUp(controller.bundle) if episode.disturbance.roll else None
        self._supervisor = Supervisor(self.mission, simulator, Limits(), get_up=self.get_up)
        self._simulator, self._goal, self._start = simulator, episode.goal, self.navigator.pose[:2]
        self._diverged: str | None = None
        self.steps: list[Snapshot] = []

    @property
    def place(self) -> tuple[float, float]:
        return self.mission.true_pose[:2] if self.mission.true_pose else self._start

    @property
    def distance(self) -> float:
        return math.dist(self.place, self._goal)

    @property
    def down(self) -> bool:
        return bool(self._diverged) or self._supervisor.state in (State.DAMPING, State.GETTING_UP)

    @property
    def stopped(self) -> bool:
        return bool(self._diverged or self._supervisor.summary.stop)

    def until(self, condition: Callable[[], object], seconds: float) -> list[Snapshot]:
        """Go on for at most `seconds`, until `condition` holds or the supervisor stops the run. Returns those steps."""
        first = len(self.steps)

        def enough(snapshot: Snapshot) -> bool:
            self.steps.append(snapshot)
            return bool(condition()) or self.stopped or snapshot.time >= seconds

        try:
            if not self.stopped:
                drive(self._simulator, self._supervisor, [], Clock(), until=enough)
        except RunError as error:
            self._diverged = str(error)
        return self.steps[first:]

    def score(self, reached: bool, **more: Any) -> dict[str, Any]:
        """The fields of a `Score`, as they are now."""
        summary, readings = self._supervisor.summary, [step.reading for step in self.steps[1:] if step.reading]
        targets = [step.command.target for step in self.steps[:-1]]
        return {
            "reached": reached and not self.stopped,
            "fell": self.down,
            "seconds": readings[-1].time if readings else 0.0,
            "distance": self.distance,
            "progress": math.dist(self._start, self._goal) - self.distance,
            "gait": measure_gait(readings, targets, Kinematics(self._simulator.robot)),
            "error": self._diverged or (summary.stop if self.down and not summary.fell else None),
            "bumps": self._simulator.bumps,
        } | more


def _to_goal(walk: _Walk, episode: Episode) -> Score:
    """The goal is reached as soon as the trunk is near it. With `hold`, the robot goes on to stand there."""
    steps = walk.until(lambda: walk.distance <= REACHED or walk.navigator.arrived, time_limit(episode.goal))
    score = walk.score(walk.distance <= REACHED)
    if episode.hold and (score["reached"] or walk.navigator.arrived):
        steps += walk.until(lambda: walk.navigator.arrived, _STOP_SECONDS)
        score |= _hold(walk)
    far = (_odometry_error(s, (0, 0)) for s in steps if s.true_pose and math.hypot(*s.true_pose[:2]) >= ODOMETRY_METRES)
    return Score(**score, odometry_error=next(far, None) if episode.odometry else None)


def _to_pose(walk: _Walk, episode: Episode) -> Score:
    """The walk ends when the robot stands. Its figures are the error in heading, and how far it went from the start."""
    steps = walk.until(lambda: walk.navigator.arrived, _PARK_SECONDS)
    turn = Goal(*episode.goal, episode.heading).turn_from(walk.mission.true_pose or ORIGIN)
    figures = {"degrees": abs(math.degrees(turn or 0)), "furthest": _furthest(steps, (0, 0)) or 0}
    score = walk.score(walk.navigator.arrived, figures=figures)
    return Score(**score | (_hold(walk) if episode.hold else {}))


def _hold(walk: _Walk) -> dict[str, Any]:
    """The fields of a `Score` that standing at the goal decides."""
    rest, held = walk.place, walk.until(lambda: False, HOLD_SECONDS) if walk.navigator.arrived else []
    return {"drift": _furthest(held, rest), "fell": walk.down}


def _furthest(steps: list[Snapshot], point: tuple[float, float]) -> float | None:
    return max((math.dist(point, step.true_pose[:2]) for step in steps if step.true_pose), default=None)


def _odometry_error(step: Snapshot, start: tuple[float, ...]) -> float:
    assert step.true_pose
    return math.dist(step.pose[:2], step.true_pose[:2]) / math.dist(step.true_pose[:2], start)


def _up_and_on(walk: _Walk) -> Score:
    """The robot begins lying down. The score's `seconds` are those until it walked."""
    assert walk.get_up
    lying = walk.until(lambda: walk.mission.true_pose, _GET_UP_SECONDS)
    walk.until(lambda: walk.distance <= REACHED, _GET_UP_SECONDS)
    reached, seconds = walk.distance <= REACHED and not walk.down, lying[-1].time if lying else 0.0
    return Score(**walk.score(reached, seconds=seconds, figures={"tries": walk.get_up.tries}))


def _across(walk: _Walk, episode: Episode, ground: Ground) -> Score:
    """The goal is reached once the robot is clear of the obstacle's far end, without having gone round.

    A try that neither crossed nor fell is stuck: it stalled, ran out of time, or left by the side. A try on the flat
    ends by standing, and its `figures` describe the gait.
    """
    robot = walk.navigator.controller.bundle.robot
    metres = sum(math.dist(*leg) for leg in pairwise([walk.place, *ground.waypoints]))
    steps = walk.until(
        lambda: ground.crossed(walk.place) or ground.beside(walk.place) or walk.navigator.arrived,
        _CROSSING_SECONDS + _SECONDS_PER_METRE * metres / ground.scale,
    )
    score, figures = walk.score(ground.crossed(walk.place)), {}
    if score["reached"] and episode.odometry:
        score["odometry_error"] = _odometry_error(steps[-1], ground.start[:2])
    if score["reached"] and not ground.scene.solids:
        figures = walking_figures(robot, [s.reading for s in steps if s.reading and s.true_pose and s.true_pose[0] > 0])
        walk.mission.inbox.cancel()
        walk.until(lambda: False, _SETTLE_SECONDS)
        standing = [step.reading for step in walk.until(lambda: False, _STAND_SECONDS) if step.reading]
        figures |= {} if walk.stopped else standing_figures(robot, standing)
    return Score(**score, figures=figures)


class Scorer:
    """Runs episodes of one bundle, keeping its sessions, places and simulators open between them."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._controller = bundle, Controller(bundle)
        self._simulators: dict[tuple[str, str, str | None], Simulator] = {}
        self._guides: dict[str, Guides] = {}

    def simulator(self, backend: str, model: str = "builtin", folder: str | None = None) -> Simulator:
        """On a bare floor, or in the place in `folder`. Raises InputError if this back end cannot be used."""
        if folder and folder not in self._guides:
            self._guides[folder] = Guides(folder, self._bundle)
        if (key := (backend, model, folder)) not in self._simulators:
            place = self._guides[folder].place if folder else None
            where: dict[str, Any] = {"scene": place.scene, "start": place.start} if place else {}
            self._simulators[key] = open_simulator(backend, self._bundle, model, **where)
        return self._simulators[key]

    def run(self, episode: Episode) -> Score:
        if episode.obstacle:
            ground = lay_out(episode.obstacle, course_scale(self._bundle.robot))
            built = open_simulator(episode.backend, self._bundle, episode.model, scene=ground.scene, start=ground.start)
            with closing(built) as simulator:
                simulator.reset(episode.disturbance)
                return _across(
                    _Walk(self._controller, simulator, episode, True, via=ground.waypoints[:-1]), episode, ground
                )
        trip = episode.trip
        simulator = self.simulator(episode.backend, episode.model, trip.place if trip else None)
        simulator.reset(episode.disturbance, trip.start if trip else None)
        if trip is None:
            walk = _Walk(self._controller, simulator, episode, on_map=False)
            if walk.get_up:
                return _up_and_on(walk)
            return _to_goal(walk, episode) if episode.heading is None else _to_pose(walk, episode)
        try:
            walk = _Walk(self._controller, simulator, episode, True, self._guides[trip.place])
        except InputError as refusal:
            return Score(False, False, 0.0, math.dist(trip.start[:2], episode.goal), 0.0, error=str(refusal))
        walk.until(lambda: walk.mission.arrivals or walk.mission.failures, trip.seconds)
        return Score(**walk.score(walk.mission.reached > 0))

    def close(self) -> None:
        while self._simulators:
            self._simulators.popitem()[1].close()
