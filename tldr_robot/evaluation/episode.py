"""Running one episode and scoring it by what the simulator knows."""

import math

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import RunError
from tldr_robot.evaluation.course_try import cross
from tldr_robot.evaluation.gait import measure_gait
from tldr_robot.evaluation.getting_up import get_up_and_walk
from tldr_robot.evaluation.outcome import Outcome, has_fallen
from tldr_robot.evaluation.protocol import HOLD_SECONDS, ODOMETRY_METRES, Episode, time_limit
from tldr_robot.evaluation.trip import TripRunner
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.backend import Command, Reading
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.navigator import REACHED, Navigator
from tldr_robot.runtime.navigation.pose import TruePose
from tldr_robot.simulators.base import Simulator
from tldr_robot.simulators.registry import open_simulator

_STOP_SECONDS = 10.0


class _Walk:
    """One episode's moving parts."""

    def __init__(self, controller: Controller, simulator: Simulator, episode: Episode) -> None:
        manifest = controller.bundle.manifest
        simulator.reset(episode.disturbance)
        self._simulator, self._gains = simulator, (np.array(manifest.kp), np.array(manifest.kd))
        self._by_odometry = episode.odometry
        source = None if episode.odometry else TruePose()
        self.navigator = Navigator(controller, [episode.goal], pose_source=source)
        self.readings: list[Reading] = [simulator.read()]
        self.targets: list[np.ndarray] = []
        self._start = TruePose().update(simulator.read())
        self.place = np.zeros(2)
        self.fell = False
        self.error: str | None = None
        self.odometry_error: float | None = None

    @property
    def seconds(self) -> float:
        return self.readings[-1].time

    def step(self) -> None:
        try:
            target = self.navigator.step(self.readings[-1])
            self._simulator.send(Command(target, *self._gains))
        except RunError as error:
            self.fell, self.error = True, str(error)
            return
        reading = self._simulator.read()
        assert reading.truth
        self.readings.append(reading)
        self.targets.append(target)
        self.place, self.fell = self._start.toward(*reading.truth.position[:2]), has_fallen(reading.truth)
        if self._by_odometry and self.odometry_error is None and (far := math.hypot(*self.place)) >= ODOMETRY_METRES:
            self.navigator.observe(reading)
            self.odometry_error = math.dist(self.navigator.pose[:2], self.place) / far

    def hold(self) -> float | None:
        """Stop at the goal and stand. The drift, or None if the robot never came to rest."""
        end = self.seconds + _STOP_SECONDS
        while not (self.fell or self.navigator.arrived or self.seconds >= end):
            self.step()
        if not self.navigator.arrived:
            return None
        end, rest, drift = self.seconds + HOLD_SECONDS, self.place, 0.0
        while not self.fell and self.seconds < end:
            self.step()
            drift = max(drift, math.dist(rest, self.place))
        return drift


class Runner:
    """Runs episodes of one bundle, keeping its sessions and simulators open between them."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._controller = bundle, Controller(bundle)
        self._kinematics = Kinematics(bundle.robot)
        self._simulators: dict[tuple[str, str], Simulator] = {}
        self._places: dict[tuple[str, str, str], TripRunner] = {}

    def simulator(self, backend: str, model: str = "builtin") -> Simulator:
        """Raises InputError if this back end cannot be used."""
        if (backend, model) not in self._simulators:
            self._simulators[backend, model] = open_simulator(backend, self._bundle, model)
        return self._simulators[backend, model]

    def run(self, episode: Episode) -> Outcome:
        if episode.obstacle:
            return cross(self._controller, episode)
        if episode.disturbance.roll:
            return get_up_and_walk(self._controller, episode)
        if episode.trip:
            key = episode.trip.place, episode.backend, episode.model
            if key not in self._places:
                self._places[key] = TripRunner(self._controller, *key)
            return self._places[key].run(episode)
        walk = _Walk(self._controller, self.simulator(episode.backend, episode.model), episode)
        limit, distance = time_limit(episode.goal), math.hypot(*episode.goal)
        while distance > REACHED and walk.seconds < limit and not (walk.fell or walk.navigator.arrived):
            walk.step()
            distance = math.dist(walk.place, episode.goal)
        reached, seconds = distance <= REACHED and not walk.fell, walk.seconds
        gait = measure_gait(walk.readings[1:], walk.targets, self._kinematics)
        drift = walk.hold() if episode.hold and (reached or walk.navigator.arrived) else None
        return Outcome(
            reached=reached,
            fell=walk.fell,
            seconds=seconds,
            distance=distance,
            progress=math.hypot(*episode.goal) - distance,
            gait=gait,
            odometry_error=walk.odometry_error,
            drift=drift,
            error=walk.error,
        )

    def close(self) -> None:
        while self._simulators:
            self._simulators.popitem()[1].close()
        while self._places:
            self._places.popitem()[1].simulator.close()
