"""A legged robot that has fallen on a flat floor. Its legs collide with each other and with its trunk."""

from dataclasses import replace

import mujoco
import numpy as np

from tldr_robot.observations.recovery import RecoveryObservations
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix, tilt
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.supervision.get_up import RIGHTING_SECONDS
from tldr_robot.safety.registry import Safety
from tldr_robot.safety.step import Step
from tldr_robot.sim.simulation import Simulation
from tldr_robot.sim.training import BACK, fallen_model
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.legged.flat import LeggedTask
from tldr_robot.tasks.settings import TaskSettings

_POSES, _STANDING_SHARE = 768, 0.05
_BACK_SHARE, _ROLLING_SHARE, _STIFF_SHARE = 0.5, 0.2, 0.4
_FLAIL_SECONDS, _SETTLE_SECONDS = 0.4, 0.6
_THROWN = 1.6  # Falling legs are thrown up to this many radians from the home pose.
_MOST_HELP, _HELP_RATE, _HELPED_SHARE = 0.7, 0.008, 0.65
_OVER, _UP = 2.0, 0.8  # The tilts in radians beyond which a robot is on its back, and within which it has risen.
_BACK_WIDTH = (0.3, 1.0)  # Shares of the widest.


def lying(robot: Robot) -> Robot:
    """The same robot, but at home when it lies on its folded legs."""
    described, feet = robot.model_dump(), Kinematics(robot).positions(robot.rest_pose)
    for joint in (body["joint"] for body in described["bodies"] if body["joint"]):
        joint["home"] = joint["home"] if joint["rest"] is None else joint["rest"]
    height = robot.standing_height + (Kinematics(robot).positions(robot.home_pose) - feet)[:, 2].mean()
    return Robot.model_validate(described | {"standing_height": height})


def fallen_poses(model: mujoco.MjModel, robot: Robot, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of `qpos` in which a robot came to lie, after it was dropped with its legs thrown about.

    Most go limp as they land, as after an emergency stop. The others keep their legs stiff, and some are taken while
    they still roll. Those are part of the way over, and from them it first learns what rolling is good for.
    """
    simulation, period = Simulation(robot, model, count, 1), 1 / robot.control.hz
    simulation.reset(np.arange(count))
    qpos = simulation.qpos
    least = np.where(rng.random(count) < _BACK_SHARE, np.pi / 2, 0)
    roll, pitch = rng.uniform(least, 2 * np.pi - least) / 2, rng.uniform(-0.5, 0.5, count) / 2
    qpos[:, 2], qpos[:, 7:] = 1.2 * robot.standing_height, robot.home_pose
    cr, sr, cp, sp = np.cos(roll), np.sin(roll), np.cos(pitch), np.sin(pitch)
    qpos[:, 3:7] = np.stack([cr * cp, sr * cp, cr * sp, -sr * sp], axis=1)
    thrown = _THROWN * rng.random((count, 1)) * rng.uniform(-1, 1, (count, len(robot.joints)))
    target, limp = np.clip(robot.home_pose + thrown, *robot.joint_range), rng.random((count, 1)) > _STIFF_SHARE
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
    """No fall ends an episode. The goal counts as reached when the robot is upright, calm and near its home pose.

    Random actions seldom roll a robot off its back, so at first a hand helps it over. `_help` is the hand's mean
    torque, as a share of what tips the robot over the edge of its widest back. It follows the success of the episodes
    that begin on the back, and so falls to nothing as the policy learns.
    """

    observation_kind = RecoveryObservations
    validation_count = 64

    def __init__(
        self, robot: Robot, settings: TaskSettings, safety: Safety, envs: int, rng: np.random.Generator, threads: int
    ) -> None:
        own = lying(robot) if settings.robot.folded else robot
        super().__init__(own, settings.without_bumps(), safety, envs, rng, threads)
        self.validation_steps, self.fall_value = round(RIGHTING_SECONDS * self.control_hz), None
        self._poses = fallen_poses(self.model, robot, min(_POSES, 6 * envs), rng)
        self._standing_share = _STANDING_SHARE
        self._help, self._hand, self._began_over = _MOST_HELP, np.zeros(envs), np.zeros(envs, bool)
        self._applied = self.simulation.batch.bind("qfrc_applied")
        self.sensors, self._self_contacts = self.sensors[:, :-1], self.sensors[:, -1]

    def make_model(self, settings: TaskSettings) -> mujoco.MjModel:
        own = settings.robot
        return fallen_model(self.robot, own.model, own.cheap_contacts, own.timestep)

    def reset(self, ids: np.ndarray) -> None:
        risen = tilt(self.qpos[ids[self._began_over[ids]], 3:7]) < _UP
        self._help = float(np.clip(self._help + _HELP_RATE * (_HELPED_SHARE - risen).sum(), 0, _MOST_HELP))
        super().reset(ids)
        back, shapes = self.model.geom(BACK), self.simulation.shapes
        shapes("size")[ids, back.id, 1] = back.size[1] * self.rng.uniform(*_BACK_WIDTH, len(ids))
        shapes("friction")[ids, :, 0] = self.world.friction[ids, None]
        self._hand[ids] = self.rng.uniform(0, 2 * self._help, len(ids)) * self.robot.mass * GRAVITY * back.size[1]
        fallen = ids[self.rng.random(len(ids)) >= self._standing_share]
        self.qpos[fallen] = self._poses[self.rng.integers(len(self._poses), size=len(fallen))]
        self.targets[fallen] = self.qpos[fallen, None, 7:]
        self._began_over[ids] = tilt(self.qpos[ids, 3:7]) > _OVER

    def simulate(self) -> None:
        """The helping hand rolls the trunk on in the way that it leans, until it is nearly upright."""
        _, left, up = rotation_matrix(self.qpos[:, 3:7])[:, 2].T
        self._applied[:, 3] = -self._hand * np.sign(left) * (up < 0.5)
        super().simulate()

    def gauges(self) -> dict[str, float]:
        return {"curriculum/help": self._help}

    def begin_validation(self) -> None:
        """Every robot begins on its side or on its back, and has no help."""
        over = tilt(self._poses[:, 3:7]) > 1
        self._poses, self._standing_share = self._poses[over] if over.any() else self._poses, 0
        self.reset(np.arange(self.envs))
        self._hand[:] = 0

    def gaps(self, goals: np.ndarray) -> np.ndarray:
        crooked = np.abs(self.qpos[:, 7:] - self.robot.home_pose).mean(1)
        return tilt(self.qpos[:, 3:7]) + 0.3 * crooked + 0.1 * np.linalg.norm(self.qvel[:, 3:6], axis=1)

    def measure(self) -> tuple[Step, np.ndarray]:
        step, trunk_contact = super().measure()
        return replace(step, self_contact=self._self_contacts > 0), trunk_contact

    def outcome(self) -> Outcome:
        return replace(super().outcome(), fell=np.zeros(self.envs, bool))
