"""Any legged robot on stairs, slopes and rubble. The critics see the ground, and the policies do not."""

from dataclasses import replace

import mujoco
import numpy as np
from torch import Tensor

from tldr_robot.observations.terms import Term, Terms
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import heading, heading_quaternion, rotation_matrix
from tldr_robot.robot.symmetry import find_symmetry
from tldr_robot.safety.registry import Safety
from tldr_robot.safety.step import Step
from tldr_robot.sim.tiles import TILES_PER_LEG, belly_points, tiled_model
from tldr_robot.tasks.base import Outcome, as_tensor
from tldr_robot.tasks.legged.curriculum import Curriculum
from tldr_robot.tasks.legged.flat import LeggedTask
from tldr_robot.tasks.legged.terrain import Kind, Terrain
from tldr_robot.tasks.settings import TaskSettings

_AHEAD = np.array([0, 0.17, 0.45, 0.9, -0.4])  # The ground is sampled this many standing heights ahead of each foot.
_USUAL_SPEED = 2.6  # An episode is expected to cover at most this many standing heights a second.
_TURN_SECONDS = 0.5  # This much of an episode goes on getting under way.
_VALIDATION_LEVEL = 0.9
_SQUARE, _ASKEW = 0.85, 0.3  # This share of the episodes meets the ground head on, give or take these radians.
_STOPS = 0.25  # Among obstacles the robot is told to stand this much as often.
_LEAST_UP = 0.66  # A trunk that tilts further than this has fallen, since `run` would stop at 50°.
_UNEVEN = 0.4  # Where the ground round the feet differs by this many standing heights, there is full `leniency`.
_OF_STYLE = (
    *("action_rate", "power", "wobble", "foot_drag", "foot_lift", "foot_spread", "flight", "blind_speed"),
    *("upright", "lean", "crouch", "balance", "posture", "stance", "foot_stance"),
)


class RoughTask(LeggedTask):
    """φ, the critics and the safety rewards are given heights above the ground beneath."""

    validation_count = 128

    def __init__(
        self, robot: Robot, settings: TaskSettings, safety: Safety, envs: int, rng: np.random.Generator, threads: int
    ) -> None:
        super().__init__(robot, settings.without_bumps(), safety, envs, rng, threads)
        self.terrain = Terrain(envs, robot.standing_height, settings.terrain, rng)
        self.curriculum = Curriculum(envs, settings.terrain, rng)
        self.on_floor = self.curriculum.kinds == Kind.FLAT
        self.stop_chance = self.stop_chance * np.where(self.on_floor, 1, _STOPS)
        feet, symmetry = len(robot.feet), find_symmetry(robot)
        self._tiles = [self.simulation.shapes(n)[:, : TILES_PER_LEG * feet] for n in ("pos", "quat", "size")]
        self._belly = belly_points(robot, settings.robot.model)
        self._plane_fit = np.linalg.pinv(np.c_[np.ones(len(self._belly)), self._belly[:, :2]]).T
        self._feet = np.zeros((envs, feet, 2))
        self._ground = np.zeros(envs)  # This is under the trunk.
        self._scan = np.zeros((envs, len(_AHEAD) + 1, feet))
        self._fell, self._allowed, self._way = np.zeros(envs, bool), np.zeros(envs), np.zeros(envs)
        self._leniency = settings.terrain.leniency * np.isin(safety.names, _OF_STYLE)

        rows = feet * np.arange(self._scan.shape[1])[:, None]
        mirror = ((rows + symmetry.feet).ravel(), np.ones(self._scan[0].size)) if symmetry else None
        self.privileged_terms += Terms(Term("ground", self._scan[0].size, mirror))

    def make_model(self, settings: TaskSettings) -> mujoco.MjModel:
        return tiled_model(self.robot, settings.robot.model, settings.robot.cheap_contacts, settings.robot.timestep)

    def reset(self, ids: np.ndarray) -> None:
        self._judge(ids)
        super().reset(ids)
        for sim in ids.tolist():
            self.terrain.redraw(sim, *self.curriculum.draw(sim), self.world.friction[sim])
        self.terrain.turn(ids, self.rng.uniform(-np.pi, np.pi, len(ids)))
        self._feet[ids] = (self.feet_at_home @ rotation_matrix(self.qpos[ids, 3:7]).swapaxes(1, 2))[..., :2]
        self._ground[ids] = self._scan[ids] = self._allowed[ids] = self._fell[ids] = 0

    def set_out(self, ids: np.ndarray, goals: np.ndarray) -> None:
        """Most episodes begin facing their goal, with the obstacles across the way, so that few steps are wasted."""
        self._way[ids] = np.where(goals.any(1), np.hypot(*goals.T), np.inf)  # Some methods have no goals.
        square = (self.rng.random(len(ids)) < _SQUARE) & ~self.on_floor[ids]
        ids, bearing = ids[square], np.arctan2(goals[square, 1], goals[square, 0])
        self.terrain.turn(ids, self.rng.normal(bearing, _ASKEW))
        self.qpos[ids, 3:7] = heading_quaternion(self.rng.normal(bearing, _ASKEW))

    def _judge(self, ids: np.ndarray) -> None:
        """An episode that was cut short before the robot could get anywhere says nothing, unless it fell."""
        speed = _USUAL_SPEED * self.robot.standing_height
        possible = np.minimum(self._allowed[ids] - speed * _TURN_SECONDS, self._way[ids])
        telling = self._fell[ids] | (possible > 3 * speed)
        ids, possible = ids[telling], np.maximum(possible[telling], speed)
        covered, across = np.hypot(*self.qpos[ids, :2].T), self.terrain.along(self.qpos[:, :2])[ids]
        self.curriculum.judge(ids, self._fell[ids], covered / possible, across / possible)

    def begin_validation(self) -> None:
        self.curriculum.spread(0, _VALIDATION_LEVEL)
        self.reset(np.arange(self.envs))

    def progress(self) -> dict[str, np.ndarray]:
        return {"levels": self.curriculum.levels}

    def gauges(self) -> dict[str, float]:
        return self.curriculum.gauges()

    def raw_state(self) -> Tensor:
        state = super().raw_state()
        state[:, 2] -= as_tensor(self._ground)
        return state

    def privileged_parts(self) -> dict[str, np.ndarray]:
        parts, scale = super().privileged_parts(), 1 / self.robot.standing_height
        height = parts["height"] - 5 * scale * self._ground[:, None]
        return parts | {"height": height, "ground": 4 * scale * self._scan.reshape(self.envs, -1)}

    def simulate(self) -> None:
        self.terrain.lay_tiles(self._feet, *self._tiles)
        super().simulate()

    def outcome(self) -> Outcome:
        self._allowed += np.minimum(self.max_speed, _USUAL_SPEED * self.robot.standing_height) / self.control_hz
        outcome = super().outcome()
        self._fell = outcome.fell
        heights = np.c_[self._scan[:, 0], self._scan[:, 0] + self._scan[:, 2]]  # Under the feet, and ahead of them.
        uneven = np.minimum(1, np.ptp(heights, axis=1) / (_UNEVEN * self.robot.standing_height))
        outcome.safety[:] *= 1 - self._leniency * uneven[:, None]
        self._allowed[outcome.diverged] = 0
        return outcome

    def measure(self) -> tuple[Step, np.ndarray]:
        """The trunk collides with nothing here, so its underside is compared with the ground."""
        step, _ = super().measure()
        angle, count = heading(step.orientation), len(self._belly)
        forward = np.stack([np.cos(angle), np.sin(angle)], axis=1)
        self._feet = step.foot_position[..., :2].copy()
        belly = step.position[:, None] + self._belly @ rotation_matrix(step.orientation).swapaxes(1, 2)
        ahead = self._feet[:, None] + self.robot.standing_height * _AHEAD[:, None, None] * forward[:, None, None]
        heights = self.terrain.height(np.concatenate([belly[..., :2], ahead.reshape(self.envs, -1, 2)], axis=1))
        under_belly, scan = heights[:, :count], heights[:, count:].reshape(ahead.shape[:3])

        self._ground, pitch, roll = (under_belly @ self._plane_fit).T.copy()
        cos, sin = forward.T
        normal = np.stack([roll * sin - pitch * cos, -pitch * sin - roll * cos, np.ones(self.envs)], axis=1)
        foot_height = step.foot_height - scan[:, 0]
        self._scan[:, 0], self._scan[:, -1] = scan[:, 0] - self._ground[:, None], foot_height
        self._scan[:, 1:-1] = scan[:, 1:] - scan[:, :1]
        gap = (belly[..., 2] - under_belly).min(1)
        lowered = self._ground[:, None] * [0, 0, 1]
        return replace(
            step,
            position=step.position - lowered,
            foot_position=step.foot_position - lowered[:, None],
            foot_height=foot_height,
            foot_lift=self._lifted(foot_height),
            ground_normal=normal / np.linalg.norm(normal, axis=1, keepdims=True),
            step_ahead=scan[:, 1] - scan[:, 0],
            belly_height=gap,
        ), (gap < 0) | (step.up[:, 2] < _LEAST_UP)
