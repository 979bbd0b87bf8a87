"""The Franka kitchen, from Gymnasium-Robotics' model. A goal is the number of one of six chores."""

import mujoco
import numpy as np
from torch import Tensor

from tldr_robot.errors import InputError
from tldr_robot.sim.camera import Camera
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import as_tensor
from tldr_robot.tasks.benchmarks.bodies import Body, installed_model
from tldr_robot.tasks.coverage import RecentChores
from tldr_robot.tasks.pixels.base import Pictured
from tldr_robot.tasks.settings import TaskSettings

# Where each chore's joints begin in qpos, and their values when it is done.
CHORES = {
    "bottom burner": (11, [-0.88, -0.01]),
    "light switch": (17, [-0.69, -0.05]),
    "slide cabinet": (19, [0.37]),
    "hinge cabinet": (20, [0, 1.45]),
    "microwave": (22, [-0.75]),
    "kettle": (23, [-0.23, 0.75, 1.62, 0.99, 0, 0, -0.06]),
}
ARM_START = [0.148, -1.768, 1.844, -2.477, 0.260, 0.713, 1.595, 0.04, 0.037]
ARM_LOW = [-2.9, -1.8, -2.9, -3.1, -2.9, 0, -2.9, 0, 0]
ARM_HIGH = [2.9, 1.8, 2.9, 0, 2.9, 3.8, 2.9, 0.04, 0.04]
TOP_SPEED = 2.0  # rad/s
QPOS = 2  # where qpos begins in the true state


def _goal_columns(start: int, values: list[float]) -> slice:
    return slice(QPOS + start, QPOS + start + len(values))


def chore_gaps(states: np.ndarray) -> np.ndarray:
    """How far each true state is from each chore being done, N×6."""
    gaps = [states[:, _goal_columns(start, values)] - values for start, values in CHORES.values()]
    return np.stack([np.linalg.norm(gap, axis=1) for gap in gaps], axis=1)


class KitchenPixels(Pictured, Body):
    """The true state is the hand's x and y, qpos and qvel. An action is the speed of each of the arm's joints."""

    substeps, episode_steps, reach, goal_range = 40, 50, 0.3, 1.0
    stage = mujoco.mjtStage.mjSTAGE_POS
    goals_on_floor = False

    def describe_model(self) -> mujoco.MjSpec:
        file = "envs/assets/kitchen_franka/kitchen_assets/kitchen_env_model.xml"
        return installed_model("gymnasium_robotics", file, extra="kitchen")

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        if self.safety_names:
            raise InputError(f"Safety rewards need a trunk, and {spec.name!r} has none.")
        super().set_up(spec, settings, threads)
        self.observation_size += QPOS
        self.hand = self.batch.bind("site_xpos")[:, self.model.site("end_effector").id]
        view = mujoco.MjvCamera()
        view.distance, view.azimuth, view.elevation, view.lookat = 1.86, 90, -60, [-0.3, 0.5, 2]
        self.camera = Camera(self.model, view, self.picture_size)
        # The arm is drawn by its collision shapes, since its own 130,000 triangles take five times as long.
        for number in np.flatnonzero(self.model.geom_type == mujoco.mjtGeom.mjGEOM_MESH):
            hull = self.model.geom(number)
            if self.model.mesh(hull.dataid.item()).name.endswith("_col"):
                fine = self.model.geom(number - 1)
                hull.rgba, hull.group, fine.group = fine.rgba, fine.group.copy(), hull.group.copy()

    def restart(self, ids: np.ndarray) -> None:
        self.batch.reset(ids, stage=0)
        self.qpos[ids, : self.action_size] = ARM_START
        self.batch.forward(ids)

    def observation(self) -> np.ndarray:
        return np.hstack([self.hand[:, :2], self.qpos, self.qvel])

    def pose(self) -> tuple[np.ndarray, np.ndarray]:
        return self.hand, np.tile([1.0, 0, 0, 0], (self.envs, 1))

    def controls(self) -> np.ndarray:
        return (self.qpos[:, : self.action_size] + TOP_SPEED * self.action / self.control_hz).clip(ARM_LOW, ARM_HIGH)

    def draw(self, observations: np.ndarray) -> np.ndarray:
        return self.camera.draw(observations[:, QPOS : QPOS + self.model.nq])

    def goal_input(self, positions: np.ndarray) -> Tensor:
        goals = self.start.copy()
        for goal, (number,) in zip(goals, positions, strict=True):
            start, values = list(CHORES.values())[number]
            goal[_goal_columns(start, values)] = values
        return as_tensor(goals)

    def gaps(self, goals: np.ndarray) -> np.ndarray:
        return np.take_along_axis(chore_gaps(self.observation()), goals, axis=1)[:, 0]

    def validation_goals(self) -> np.ndarray:
        return np.arange(self.envs)[:, None] % len(CHORES)

    def eval_goals(self, count: int, seed: int = 0) -> np.ndarray:
        return np.arange(len(CHORES))[:count, None]

    def coverage(self) -> RecentChores:
        return RecentChores(lambda states: chore_gaps(states) < self.reach)
