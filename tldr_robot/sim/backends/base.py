"""What the simulated back ends share: the clock, delay, pushes and imperfect sensors."""

import math
import os
import sys
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from tldr_robot.errors import InputError, RunError, require
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, compose, rotation_matrix
from tldr_robot.robot.reading import Reading, Truth
from tldr_robot.robot.scene import ORIGIN, Scene, Start
from tldr_robot.runtime.backend import Backend, Command
from tldr_robot.sim.backends.disturbance import Disturbance, Sensors
from tldr_robot.sim.dynamics import own_unless

_SETTLE_SECONDS = 0.3
BUMP_GAP = 0.5
"""Touches that are fewer seconds apart than this are one bump."""
GROUND_NORMAL = 0.7
"""A surface is ground, rather than a wall, if its normal points up by at least this much: about 45°."""
EXPLICIT_TIMESTEP = 0.002
"""Where the PD loop is explicit, a longer step makes a light shin ring under standing gains."""


def import_quietly(module: str, extra: str) -> ModuleType:
    """PyBullet and MotrixSim print a banner from native code as they load."""
    if module in sys.modules:
        return require(module, extra)
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with open(os.devnull, "wb") as nowhere:
            for stream in kept:
                os.dup2(nowhere.fileno(), stream)
        return require(module, extra)
    finally:
        for stream, copy in kept.items():
            os.dup2(copy, stream)
            os.close(copy)


class State(NamedTuple):
    """A physics engine's state. Vectors of the trunk are of its origin, in the world frame."""

    position: np.ndarray
    orientation: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray
    angular_velocity: np.ndarray
    """In the trunk's frame."""
    joint_position: np.ndarray
    joint_velocity: np.ndarray
    foot_force: np.ndarray
    trunk_on_floor: bool
    leg_on_floor: bool


class Simulator(Backend):
    """A robot that starts standing, by default at the origin and facing along x. Each `send` is one control period.

    Attributes:
        scene: What stands on the floor. `Truth` is in its frame, and takes any ground for the floor.
        bumps: How often since the last `reset` anything but a foot has touched a solid. The floor is not one.
    """

    def __init__(
        self, robot: Robot, hz: float, longest_timestep: float, scene: Scene | None = None, start: Start = ORIGIN
    ) -> None:
        self.robot, self.scene, self._start = robot, scene or Scene(), start
        self.bumps, self._touched = 0, False
        self._hz = hz
        self._foot_radii = [foot.radius for foot in robot.feet.values()]
        self._substeps = math.ceil(1 / (hz * longest_timestep) - 1e-9)
        self._timestep = 1 / (hz * self._substeps)
        self._torques = np.zeros((self._substeps, len(robot.joints)))
        self._speeds = np.zeros_like(self._torques)

    @abstractmethod
    def _restart(self, disturbance: Disturbance) -> None:
        """Put the robot at rest at `_standing` in its home pose, with the disturbance's friction, load and motors."""

    @abstractmethod
    def _advance(self, command: Command, substeps: range) -> None:
        """Take physics steps, fill those rows of `_torques` and `_speeds`, and set `_touched` at a bump."""

    @abstractmethod
    def _state(self) -> State: ...

    @abstractmethod
    def push(self, velocity: np.ndarray) -> None:
        """Add (x, y) m/s to the robot's velocity, at once."""

    def reset(self, disturbance: Disturbance | None = None, start: Start | None = None) -> None:
        """Start again at time 0, from `start` or else from the last one. Nothing else of the past matters."""
        self._standing = self.scene.stand(self.robot, start or self._start)
        self._start = start or self._start
        self._disturbance = disturbance = disturbance or Disturbance()
        if self.robot.payload.mass + disturbance.payload < 0 or self.robot.delay + disturbance.delay < 0:
            raise InputError("A disturbance cannot take away more payload or delay than the robot has.")
        if half := disturbance.roll / 2:  # It is turned about its x axis, and lowered to just above where it would lie.
            (position, wxyz), roll = self._standing, np.array([math.cos(half), math.sin(half), 0, 0])
            self._standing = position - (0, 0, 0.25 * self.robot.standing_height), compose(wxyz, roll)
        self._sensors = Sensors(disturbance, len(self.robot.joints), len(self.robot.feet))
        self._pushes = np.random.default_rng([disturbance.seed, 1])
        self._damping = own_unless(disturbance.damping, self.robot.per_joint("damping"))
        self._restart(disturbance)
        home, control = self.robot.home_pose, self.robot.control
        stiffness = 0 if disturbance.roll else control.stand_kp
        self._in_force = Command(home, np.full_like(home, stiffness), np.full_like(home, control.stand_kd))
        for _ in range(round(_SETTLE_SECONDS * self._hz)):
            self._advance(self._in_force, range(self._substeps))
        self._waiting: deque[tuple[int, Command]] = deque()
        self._steps = self.bumps = 0
        self._touched, self._last_touch = False, -math.inf
        self._sense()

    def read(self) -> Reading:
        return self._reading

    def send(self, command: Command) -> None:
        if not np.isfinite(command.target + command.kp + command.kd).all():
            raise RunError("A command to the simulator is not finite.")
        d, now = self._disturbance, self._steps * self._substeps
        if d.push and self._steps and self._steps % max(1, round(d.push_interval * self._hz)) == 0:
            size, angle = self._pushes.uniform((min(d.least_push, d.push), 0), (d.push, 2 * np.pi))
            self.push(size * np.array([np.cos(angle), np.sin(angle)]))
        kept = Command(command.target.copy(), command.kp.copy(), command.kd.copy())
        self._waiting.append((now + round((self.robot.delay + d.delay) / self._timestep), kept))
        done = 0
        if (due := self._waiting[0][0] - now) < self._substeps:  # one command falls due in each period
            if due:
                self._advance(self._in_force, range(due))
            done, self._in_force = due, self._waiting.popleft()[1]
        self._advance(self._in_force, range(done, self._substeps))
        self._steps += 1
        if self._touched:
            self.bumps += self._steps - self._last_touch > BUMP_GAP * self._hz
            self._touched, self._last_touch = False, self._steps
        self._sense()

    def _foot_at(self, point: Sequence[float], centres: Sequence[Sequence[float]]) -> int | None:
        """The foot that a contact belongs to. Where a soft foot sinks, the tip of the shin touches too."""
        feet = enumerate(zip(centres, self._foot_radii, strict=True))
        return next((i for i, (centre, radius) in feet if math.dist(point, centre) < 2 * radius), None)

    def _sense(self) -> None:
        state, torque = self._state(), self._torques[-1].copy()
        truth = Truth(
            position=state.position,
            orientation=state.orientation,
            velocity=state.velocity,
            joint_velocity=state.joint_velocity,
            joint_torque=torque,
            trunk_on_floor=state.trunk_on_floor,
            leg_on_floor=state.leg_on_floor,
            power=float(np.maximum(self._torques * self._speeds, 0).sum()) / self._substeps,
        )
        exact = Reading(
            time=self._steps / self._hz,
            orientation=state.orientation,
            angular_velocity=state.angular_velocity,
            acceleration=np.add(state.acceleration, (0, 0, GRAVITY)) @ rotation_matrix(state.orientation),
            joint_position=state.joint_position,
            joint_velocity=state.joint_velocity,
            joint_torque=torque,
            foot_force=state.foot_force,
            truth=truth,
        )
        self._reading = self._sensors.spoil(exact)
