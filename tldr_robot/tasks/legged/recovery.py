"""A legged robot that has fallen on a flat floor. Its legs collide with each other and with its trunk."""

from dataclasses import replace

import mujoco
import numpy as np

from tldr_robot.observations.recovery import RecoveryObservations
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import tilt
from tldr_robot.safety.registry import Safety
from tldr_robot.safety.step import Step
from tldr_robot.sim.simulation import Simulation
from tldr_robot.sim.training import fallen_model
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.legged.flat import LeggedTask
from tldr_robot.tasks.settings import TaskSettings

RIGHTING_SECONDS = 5.0
_POSES, _ROLLING_SHARE, _STANDING_SHARE = 384, 0.35, 0.1
_FLAIL_SECONDS, _SETTLE_SECONDS = 0.4, 1.2
_THROWN = 1.3  # Falling legs are thrown up to this many radians from the home pose.


def fallen_poses(model: mujoco.MjModel, robot: Robot, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of `qpos` in which a robot came to lie, after it was dropped at any roll with its legs thrown about.

    Most go limp as they land, as after an emergency stop, and the others keep their legs stiff. Nearly all end on their
    back or their belly, so some are taken while they still roll. From those it first learns what rolling is good for.
    """
    simulation, period = Simulation(robot, model, count, 1), 1 / robot.control.hz
    simulation.reset(np.arange(count))
    qpos = simulation.qpos
    roll, pitch = rng.uniform(-np.pi, np.pi, count) / 2, rng.uniform(-0.5, 0.5, count) / 2
    qpos[:, 2] = 1.5 * robot.standing_height
    cr, sr, cp, sp = np.cos(roll), np.sin(roll), np.cos(pitch), np.sin(pitch)
    qpos[:, 3:7] = np.stack([cr * cp, sr * cp, cr * sp, -sr * sp], axis=1)
    thrown = _THROWN * rng.random((count, 1)) * rng.uniform(-1, 1, (count, len(robot.joints)))
    target, limp = np.clip(robot.home_pose + thrown, *robot.joint_range), rng.random((count, 1)) < 0.75
    seconds = np.where(rng.random(count) < _ROLLING_SHARE, _FLAIL_SECONDS, _FLAIL_SECONDS + _SETTLE_SECONDS)
    poses, sound = qpos.copy(), np.ones(count, bool)
    for step in range(round(seconds.max() / period)):
        near = np.clip(target, qpos[:, 7:] - 0.3, qpos[:, 7:] + 0.3)
        control = np.where(limp & (step * period > _FLAIL_SECONDS), qpos[:, 7:], near)
        sound &= ~simulation.step(control[:, None])
        poses[step * period < seconds] = qpos[step * period < seconds]
    poses[:, :2] = 0
    return poses[sound & (poses[:, 2] < 2 * robot.standing_height)]


class RecoveryTask(LeggedTask):
    """No fall ends an episode. The goal counts as reached when the robot is upright, calm and near its home pose."""

    observation_kind = RecoveryObservations
    validation_count = 64

    def __init__(
        self, robot: Robot, settings: TaskSettings, safety: Safety, envs: int, rng: np.random.Generator, threads: int
    ) -> None:
        super().__init__(robot, settings.without_bumps(), safety, envs, rng, threads)
        self.validation_steps, self.fall_value = round(RIGHTING_SECONDS * self.control_hz), None
        self._poses = fallen_poses(self.model, robot, min(_POSES, 3 * envs), rng)
        self._standing_share = _STANDING_SHARE
        self.sensors, self._self_contacts = self.sensors[:, :-1], self.sensors[:, -1]

    def make_model(self, settings: TaskSettings) -> mujoco.MjModel:
        own = settings.robot
        return fallen_model(self.robot, own.model, own.cheap_contacts, own.timestep)

    def reset(self, ids: np.ndarray) -> None:
        super().reset(ids)
        ids = ids[self.rng.random(len(ids)) >= self._standing_share]
        self.qpos[ids] = self._poses[self.rng.integers(len(self._poses), size=len(ids))]
        self.targets[ids] = self.qpos[ids, None, 7:]

    def begin_validation(self) -> None:
        """Every robot begins on its side or on its back."""
        over = tilt(self._poses[:, 3:7]) > 1
        self._poses, self._standing_share = self._poses[over] if over.any() else self._poses, 0
        self.reset(np.arange(self.envs))

    def gaps(self, goals: np.ndarray) -> np.ndarray:
        crooked = np.abs(self.qpos[:, 7:] - self.robot.home_pose).mean(1)
        return tilt(self.qpos[:, 3:7]) + 0.3 * crooked + 0.1 * np.linalg.norm(self.qvel[:, 3:6], axis=1)

    def measure(self) -> tuple[Step, np.ndarray]:
        step, trunk_contact = super().measure()
        return replace(step, self_contact=self._self_contacts > 0), trunk_contact

    def outcome(self) -> Outcome:
        return replace(super().outcome(), fell=np.zeros(self.envs, bool))
