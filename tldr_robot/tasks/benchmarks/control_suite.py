"""dm_control's humanoid and quadruped, with each action repeated twice. Neither needs OpenGL."""

from importlib.util import find_spec

import mujoco
import numpy as np
from scipy import ndimage

from tldr_robot.errors import InputError
from tldr_robot.install import pip_install
from tldr_robot.observations.body import EscapeObservations, FreeObservations
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import circle
from tldr_robot.tasks.benchmarks.bodies import Body, installed_model
from tldr_robot.tasks.settings import TaskSettings

TERRAIN_SEED, BUMP_METRES, LOWEST_BUMP = 0, 2, 0.15
SETTLING_STEPS = 50


def suite_model(name: str) -> mujoco.MjSpec:
    """Only dm_control's model files are read, so it can be installed without the packages that it asks for."""
    if not find_spec("dm_control"):
        raise InputError(
            "This task's model comes from dm_control, which is not installed. From Python 3.13 a plain install leaves "
            "it out, because its dependency labmaze has no wheel.\n"
            f"The task needs only its files. Run: {pip_install('--no-deps', 'dm_control')}"
        )
    return installed_model("dm_control", f"suite/{name}.xml")


class SuiteBody(Body):
    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        super().set_up(spec, settings, threads)
        self.scratch = mujoco.MjData(self.model)

    def touches(self, qpos: np.ndarray) -> bool:
        self.scratch.qpos = qpos
        mujoco.mj_kinematics(self.model, self.scratch)
        mujoco.mj_collision(self.model, self.scratch)
        return bool(self.scratch.ncon)


class Humanoid(SuiteBody):
    """The observation is qpos and qvel. It starts in the air, in any pose in which it touches nothing."""

    substeps, goal_range = 10, 40.0

    def describe_model(self) -> mujoco.MjSpec:
        spec = suite_model("humanoid")
        for sensor in spec.sensors:  # the pure state uses none
            spec.delete(sensor)
        return spec

    def body_observations(self) -> FreeObservations:
        return FreeObservations(21, speed=1, joint_speed=12, extent=self.goal_range)

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        super().set_up(spec, settings, threads)
        self._settled = np.full((self.envs, self.observation_size), np.nan)

    def goal_poses(self) -> np.ndarray:
        """A goal is the start after it has lain limp for a while. That is simulated only when a goal is asked for."""
        data, angles = mujoco.MjData(self.model), self.model.nq
        for sim in np.flatnonzero(np.isnan(self._settled[:, 0])):
            mujoco.mj_resetData(self.model, data)
            data.qpos, data.qvel = self.start[sim, :angles], self.start[sim, angles:]
            mujoco.mj_step(self.model, data, nstep=SETTLING_STEPS * self.substeps)
            self._settled[sim] = np.r_[data.qpos, data.qvel]
        return self._settled

    def restart(self, ids: np.ndarray) -> None:
        self.batch.reset(ids, stage=0)
        self._settled[ids] = np.nan
        for qpos in (self.qpos[sim] for sim in ids):
            while True:
                quaternion = self.rng.random(4)  # not all orientations alike, but as dm_control draws them
                qpos[3:7] = quaternion / np.linalg.norm(quaternion)
                qpos[7:] = self.rng.uniform(*self.model.jnt_range[1:].T)
                if not self.touches(qpos):
                    break


def bowl(points: int, metres: float) -> np.ndarray:
    """Heights from 0 to 1 on a square: a ring-shaped ridge, times smooth bumps that are the same every time."""
    across = np.linspace(-1, 1, points)
    ridge = np.sin(np.pi * np.hypot(across[:, None], across).clip(0.04, 1)) ** 2
    count = int(metres / BUMP_METRES)
    bumps = np.random.RandomState(TERRAIN_SEED).uniform(LOWEST_BUMP, 1, (count, count))
    return ridge * ndimage.zoom(bumps, points / count)


class Quadruped(SuiteBody):
    """It starts just off the floor."""

    substeps = 8

    def describe_model(self) -> mujoco.MjSpec:
        spec = suite_model("quadruped")
        walls = [geom for geom in spec.geoms if geom.name.startswith("wall_")]
        for part in [*walls, spec.body("ball"), spec.site("target")]:
            spec.delete(part)
        return spec

    def first_orientation(self) -> np.ndarray:
        """A quaternion of any length. By default every orientation is as likely."""
        return self.rng.standard_normal(4)

    def restart(self, ids: np.ndarray) -> None:
        self.batch.reset(ids, stage=0)
        for qpos in (self.qpos[sim] for sim in ids):
            quaternion = self.first_orientation()
            qpos[:7] = 0, 0, 0, *quaternion / np.linalg.norm(quaternion)
            while self.touches(qpos):
                qpos[2] += 0.01


class Escape(Quadruped):
    """The observation is dm_control's, then the torso's position."""

    goal_range = 10.0
    position_columns = (101, 102)
    stage = mujoco.mjtStage.mjSTAGE_VEL

    def describe_model(self) -> mujoco.MjSpec:
        spec = super().describe_model()
        spec.geom("floor").size = [40, 40, 0.5]
        # As sensors, the rangefinders would be computed in every substep. They are cast once, when observed.
        rays = [sensor for sensor in spec.sensors if sensor.type == mujoco.mjtSensor.mjSENS_RANGEFINDER]
        self.ray_names = [sensor.objname for sensor in rays]
        for ray in rays:
            spec.delete(ray)
        return spec

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        super().set_up(spec, settings, threads)
        model, kind = self.model, mujoco.mjtSensor
        model.hfield_data[:] = bowl(model.hfield_nrow[0], 2 * model.hfield_size[0, 0]).ravel()
        self.batch.set_models(model)
        self.observation_size, self.torso = 104, model.body("torso").id
        self.rays = [model.site(name).id for name in self.ray_names]
        self.sensors, self.act, self.xmat, self.site_xpos, self.site_xmat = map(
            self.batch.bind, ("sensordata", "act", "xmat", "site_xpos", "site_xmat")
        )
        self.velocity, self.imu, self.forces = (
            (model.sensor_adr[np.isin(model.sensor_type, kinds), None] + np.arange(3)).ravel()
            for kinds in (
                [kind.mjSENS_VELOCIMETER],
                [kind.mjSENS_ACCELEROMETER, kind.mjSENS_GYRO],
                [kind.mjSENS_FORCE, kind.mjSENS_TORQUE],
            )
        )
        self.ranges = np.ones((self.envs, len(self.rays)))

    def body_observations(self) -> EscapeObservations:
        return EscapeObservations(self.goal_range)

    def eval_goals(self, count: int, seed: int = 0) -> np.ndarray:
        return self.goal_range * circle(48)[:count]

    def restart(self, ids: np.ndarray) -> None:
        super().restart(ids)
        self.batch.forward(ids)
        self._cast(ids)

    def simulate(self) -> None:
        super().simulate()
        self._cast(np.flatnonzero(~self.crashed))

    def _cast(self, ids: np.ndarray) -> None:
        origins, directions = self.site_xpos[ids][:, self.rays], self.site_xmat[ids][:, self.rays, 2::3]
        metres = self.batch.ray(origins, directions, bodyexclude=self.torso, ids=ids)[0]
        self.ranges[ids] = np.where(metres < 0, 1, np.tanh(metres))

    def observation(self) -> np.ndarray:
        axes, position, sensors = self.xmat[:, self.torso].reshape(-1, 3, 3), self.qpos[:, :3], self.sensors
        own = [self.qpos[:, 7:], self.qvel[:, 6:], self.act]
        felt = [sensors[:, self.velocity], axes[:, 2, 2:], sensors[:, self.imu], np.arcsinh(sensors[:, self.forces])]
        return np.hstack([*own, *felt, -np.einsum("ni,nij->nj", position, axes), self.ranges, position])
