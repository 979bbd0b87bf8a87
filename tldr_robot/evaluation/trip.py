"""One walk between two points of a place, from standing to standing."""

import math
from functools import cached_property

import numpy as np

from tldr_robot.errors import InputError, RunError
from tldr_robot.evaluation.astar import inflated_roadmap
from tldr_robot.evaluation.gait import measure_gait
from tldr_robot.evaluation.outcome import Outcome, has_fallen
from tldr_robot.evaluation.protocol import Episode
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.routing.guide import RouteGuide
from tldr_robot.routing.place import Place
from tldr_robot.routing.roadmap import Roadmap
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.navigator import REACHED, Navigator
from tldr_robot.runtime.navigation.pose import TruePose
from tldr_robot.simulators.base import Simulator
from tldr_robot.simulators.registry import open_simulator


class TripRunner:
    """Runs trips in one place and one simulator, with the navigator that `run` uses."""

    def __init__(self, controller: Controller, folder: str, backend: str, model: str) -> None:
        bundle = controller.bundle
        self._controller, self._size = controller, footprint(bundle.robot)
        self._place = place = Place.open(folder, bundle.robot)
        self.simulator: Simulator = open_simulator(backend, bundle, model, scene=place.scene, start=place.start)

    def run(self, episode: Episode) -> Outcome:
        trip, simulator, bundle = episode.trip, self.simulator, self._controller.bundle
        assert trip
        gains, readings, targets, error = (np.array(bundle.manifest.kp), np.array(bundle.manifest.kd)), [], [], None
        simulator.reset(episode.disturbance, trip.start)
        reading, fell, stopped = simulator.read(), False, False
        try:
            navigator = Navigator(
                self._controller,
                [episode.goal],
                pose_source=None if episode.odometry else TruePose(),
                guide=self._guide(episode),
                start=TruePose().update(reading),
            )
            while not (stopped or fell or navigator.stalled or reading.time >= trip.seconds):
                target = navigator.step(reading)
                simulator.send(Command(target, *gains))
                reading = simulator.read()
                assert reading.truth
                readings.append(reading)
                targets.append(target)
                fell, stopped = has_fallen(reading.truth), bool(navigator.reached)
        except (InputError, RunError) as problem:  # A goal that is refused is missed. A policy that fails has fallen.
            fell, error = isinstance(problem, RunError), str(problem)
        distance = math.dist(TruePose().update(reading)[:2], episode.goal)
        return Outcome(
            reached=stopped and distance <= REACHED and not fell,
            fell=fell,
            seconds=reading.time,
            distance=distance,
            progress=math.dist(trip.start[:2], episode.goal) - distance,
            gait=measure_gait(readings, targets, Kinematics(bundle.robot)),
            error=error,
            bumps=simulator.bumps,
        )

    def _guide(self, episode: Episode) -> RouteGuide | None:
        trip = episode.trip
        assert trip
        if trip.steering == "straight":
            return None
        if trip.steering == "place":
            guide = self._place.guide()
            guide.check_journey(trip.start, [episode.goal])
            return guide
        if self._inflated is None:
            raise InputError("The inflated map has no free cell.")
        guide = RouteGuide(self._inflated, self._place.occupancy, self._size)
        guide.check_journey(trip.start, [episode.goal])
        while guide.route is None:  # The baseline plans before the clock starts.
            guide.steer(trip.start[:2], episode.goal)
        return guide

    @cached_property
    def _inflated(self) -> Roadmap | None:
        return inflated_roadmap(self._place.occupancy, self._size.width)
