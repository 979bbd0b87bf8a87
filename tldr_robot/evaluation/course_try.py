"""One try at an obstacle of the course, with the navigator that `run` uses."""

import math
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from tldr_robot.errors import RunError
from tldr_robot.evaluation.course_ground import Layout, course_scale, lay_out
from tldr_robot.evaluation.gait import Gait
from tldr_robot.evaluation.outcome import Outcome, has_fallen
from tldr_robot.evaluation.protocol import Episode
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import tilt
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.symmetry import find_symmetry
from tldr_robot.runtime.backend import Command, Reading, Truth
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.navigator import Navigator
from tldr_robot.runtime.navigation.pose import TruePose
from tldr_robot.simulators.base import Simulator
from tldr_robot.simulators.registry import open_simulator

_CLEAR = 0.7  # Metres past its end at which an A1 has left an obstacle behind.
_SECONDS, _SECONDS_PER_METRE = 10.0, 4.0
_SETTLE_SECONDS, _STAND_SECONDS = 2.0, 3.0


class _Try:
    def __init__(self, controller: Controller, simulator: Simulator, episode: Episode, layout: Layout) -> None:
        manifest = controller.bundle.manifest
        simulator.reset(episode.disturbance)
        self._simulator, self._gains = simulator, (np.array(manifest.kp), np.array(manifest.kd))
        self.readings: list[Reading] = [simulator.read()]
        source, start = None if episode.odometry else TruePose(), TruePose().update(simulator.read())
        self.navigator = Navigator(controller, [layout.goal], pose_source=source, start=start)
        self.fell = False
        self.error: str | None = None

    @property
    def place(self) -> tuple[float, float]:
        return TruePose().update(self.readings[-1])[:2]

    @property
    def seconds(self) -> float:
        return self.readings[-1].time

    def step(self) -> None:
        try:
            self._simulator.send(Command(self.navigator.step(self.readings[-1]), *self._gains))
        except RunError as error:
            self.fell, self.error = True, str(error)
            return
        self.readings.append(self._simulator.read())
        self.navigator.observe(self.readings[-1])
        self.fell = has_fallen(_truths(self.readings[-1:])[0])

    def stand(self, seconds: float) -> list[Reading]:
        """The readings of this much standing."""
        self.navigator.set_goal(None)
        first, end = len(self.readings), self.seconds + seconds
        while self.seconds < end and not self.fell:
            self.step()
        return self.readings[first:]


def cross(controller: Controller, episode: Episode) -> Outcome:
    """Walk over `episode.obstacle`. It is `reached` if the robot got clear of the far end without going round.

    A try that neither crossed nor fell is stuck: it stalled, ran out of time, or left by the side. A try on the flat
    ends by standing, and its `figures` describe the gait.
    """
    assert episode.obstacle
    bundle, scale = controller.bundle, course_scale(controller.bundle.robot)
    layout = lay_out(episode.obstacle, scale)
    whole = math.dist(layout.start[:2], layout.goal)
    with closing(open_simulator(episode.backend, bundle, episode.model, scene=layout.scene, start=layout.start)) as sim:
        walk, crossed, ended = _Try(controller, sim, episode, layout), False, False
        while not (crossed or ended):
            walk.step()
            (x, y), late = walk.place, walk.seconds > _SECONDS + _SECONDS_PER_METRE * whole / scale
            beside = 0 < x < layout.length and abs(y) > layout.width / 2
            crossed = x > layout.length + scale * _CLEAR and not walk.fell
            ended = walk.fell or beside or late or walk.navigator.stalled or walk.navigator.arrived
        seconds, distance, truths = walk.seconds, math.dist(walk.place, layout.goal), _truths(walk.readings)
        drift = math.dist(walk.navigator.pose[:2], walk.place) / max(math.dist(walk.place, layout.start[:2]), 1e-9)
        figures = {
            "steepest_tilt": math.degrees(tilt(np.array([truth.orientation for truth in truths])).max()),
            "knee_share": float(np.mean([truth.leg_on_floor for truth in truths])),
        }
        if episode.obstacle.kind == "flat" and crossed:
            under_way = [r for r, truth in zip(walk.readings, truths, strict=True) if truth.position[0] > 0]
            figures |= walking_figures(bundle.robot, under_way)
            walk.stand(_SETTLE_SECONDS)
            standing = walk.stand(_STAND_SECONDS)
            figures |= {} if walk.fell else standing_figures(bundle.robot, standing)
    return Outcome(
        reached=crossed and not walk.fell,
        fell=walk.fell,
        seconds=seconds,
        distance=distance,
        progress=whole - distance,
        gait=Gait(),
        odometry_error=drift if episode.odometry and crossed else None,
        error=walk.error,
        figures=figures,
    )


def walking_figures(robot: Robot, readings: Sequence[Reading]) -> dict[str, float]:
    """`foot_gap`: the mean metres across the trunk from a left foot to its right one, for the narrowest pair."""
    if (symmetry := find_symmetry(robot)) is None:
        return {}
    kinematics = Kinematics(robot)
    on_left = kinematics.positions(robot.home_pose)[:, 1] > 0
    across = kinematics.positions(np.array([reading.joint_position for reading in readings]))[..., 1]
    return (
        {"foot_gap": float((across - across[:, symmetry.feet])[:, on_left].mean(axis=0).min())} if on_left.any() else {}
    )


def standing_figures(robot: Robot, readings: Sequence[Reading]) -> dict[str, float]:
    """`standing_joint_speed`, an RMS in rad/s, and `standing_asymmetry`: the most radians by which a joint's mean angle
    differs from the mirror image of its twin's."""
    speeds = np.array([truth.joint_velocity for truth in _truths(readings)])
    figures = {"standing_joint_speed": float(np.sqrt(np.mean(speeds**2)))}
    if symmetry := find_symmetry(robot):
        angles = np.mean([reading.joint_position for reading in readings], axis=0) - robot.home_pose
        figures["standing_asymmetry"] = float(np.abs(angles - symmetry.joint_sign * angles[symmetry.joints]).max())
    return figures


def _truths(readings: Sequence[Reading]) -> list[Truth]:
    return [reading.truth for reading in readings if reading.truth]
