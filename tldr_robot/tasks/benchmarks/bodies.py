"""A benchmark whose body is another package's MuJoCo model, stepped as a batch."""

import warnings
from abc import abstractmethod
from importlib.util import find_spec
from pathlib import Path

import mujoco
import numpy as np
from mujoco.batch import Batch, SimulationError

from tldr_robot.errors import InputError, missing_extra
from tldr_robot.install import pip_install
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.safety.step import BodyStep
from tldr_robot.sim.simulation import stop_profiling
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Outcome
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.tasks.settings import TaskSettings

MAX_SPEED = 1000.0  # only a solver that has blown up goes faster


def installed_model(package: str, file: str, extra: str = "") -> mujoco.MjSpec:
    """The package is not imported, since dm_control would then look for OpenGL."""
    found = find_spec(package)
    if not found or not found.origin:
        if extra:
            raise missing_extra(package, extra)
        raise InputError(f"This task's model comes from {package}. Run: {pip_install(package)}")
    return mujoco.MjSpec.from_file(str(Path(found.origin).parent / file))


class Body(Benchmark):
    substeps: int
    fallen_below = -np.inf
    """The body has fallen when the vertical part of its up axis is below this."""
    stage = mujoco.mjtStage.mjSTAGE_NONE
    """What the observation needs computed after a step."""

    @abstractmethod
    def describe_model(self) -> mujoco.MjSpec:
        """The body and its world."""

    def set_up(self, spec: TaskSpec, settings: TaskSettings, threads: int) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*settotalmass")  # about the other package's file
            self.model = self.describe_model().compile()
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND  # There is one body, so they gain nothing.
        self.batch = Batch(self.model, self.envs, threads)
        self.qpos, self.qvel, self.ctrl = map(self.batch.bind, ("qpos", "qvel", "ctrl"))
        self.control_hz = 1 / (self.substeps * self.model.opt.timestep)
        self.observation_size, self.action_size = self.model.nq + self.model.nv, self.model.nu
        self.crashed = np.zeros(self.envs, bool)
        stop_profiling()

    def observation(self) -> np.ndarray:
        return np.concatenate([self.qpos, self.qvel], axis=1)

    def pose(self) -> tuple[np.ndarray, np.ndarray]:
        """The trunk's position and unit quaternion."""
        return self.qpos[:, :3], self.qpos[:, 3:7]

    def controls(self) -> np.ndarray:
        low, high = self.model.actuator_ctrlrange.T
        return (high + low) / 2 + (high - low) / 2 * self.action

    def simulate(self) -> None:
        self.ctrl[:], self.crashed[:] = self.controls(), False
        try:
            self.batch.step(nstep=self.substeps, stage=self.stage.value)
        except SimulationError as error:
            self.crashed[error.ids] = True

    def outcome(self) -> Outcome:
        warned = self.batch.warning.reshape(self.envs, -1).any(1)
        diverged = self.crashed | warned | ~(np.abs(self.qvel).max(1) < MAX_SPEED)
        if diverged.any():  # so that no safety reward meets a NaN
            self.batch.reset(np.flatnonzero(diverged))
        position, orientation = self.pose()
        up = rotation_matrix(orientation)[:, :, 2]
        safety = self.safety(BodyStep(position, orientation, up, self.action, self.previous_action))
        return Outcome(safety, up[:, 2] < self.fallen_below, diverged)
