"""Gymnasium's ant and half-cheetah, and the ant in a maze. The observation is qpos and qvel."""

import mujoco
import numpy as np

from tldr_robot.observations.body import AntObservations, CheetahObservations
from tldr_robot.tasks.benchmarks.bodies import Body, installed_model
from tldr_robot.tasks.benchmarks.maze import CELL, WALL_HEIGHT

START_NOISE = 0.1
D4RL_SOLIMP = (0.8, 0.8, 0.01)


class GymnasiumBody(Body):
    substeps = 5
    file: str

    def describe_model(self) -> mujoco.MjSpec:
        return installed_model("gymnasium", f"envs/mujoco/assets/{self.file}")

    def restart(self, ids: np.ndarray) -> None:
        self.batch.reset(ids, stage=0)
        self.qpos[ids] += self.rng.uniform(-START_NOISE, START_NOISE, (len(ids), self.model.nq))
        self.qvel[ids] = START_NOISE * self.rng.standard_normal((len(ids), self.model.nv))


class Ant(GymnasiumBody):
    file, goal_range, fallen_below = "ant.xml", 50.0, 0.2

    def body_observations(self) -> AntObservations:
        return AntObservations(speed=2, joint_speed=5, extent=self.goal_range)


class AntMaze(Ant):
    """D4RL's ant: weaker, with longer steps."""

    def describe_model(self) -> mujoco.MjSpec:
        assert self.maze
        self.episode_steps = self.maze.episode_steps
        spec = super().describe_model()
        spec.option.timestep = 0.02
        for motor in spec.actuators:
            motor.gear[0] = 30
        size = [CELL / 2, CELL / 2, WALL_HEIGHT / 2]
        for x, y in self.maze.centres("#"):
            spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=[x, y, size[2]], size=size, conaffinity=1)
        for geom in spec.geoms:
            geom.solimp[:3] = D4RL_SOLIMP
        return spec

    def body_observations(self) -> AntObservations:
        return AntObservations(speed=1, joint_speed=2.5, extent=self.goal_range)


class HalfCheetah(GymnasiumBody):
    file, goal_range, fallen_below = "half_cheetah.xml", 100.0, 0.0
    position_columns = (0,)

    def body_observations(self) -> CheetahObservations:
        return CheetahObservations(self.goal_range)

    def pose(self) -> tuple[np.ndarray, np.ndarray]:
        x, z, pitch = self.qpos[:, :3].T
        height = z + self.model.body("torso").pos[2]
        return np.stack([x, 0 * x, height], 1), np.stack([np.cos(pitch / 2), 0 * x, np.sin(pitch / 2), 0 * x], 1)
