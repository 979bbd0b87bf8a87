"""Many copies of a legged robot, which do not meet, stepped together. Training and exploring both run on this."""

from collections.abc import Sequence

import mujoco
import numpy as np
from mujoco.batch import Batch, SimulationError

from tldr_robot.robot.description import Robot
from tldr_robot.sim.dynamics import Dynamics, own_unless, write_gains
from tldr_robot.sim.model import foot_name

MAX_TRUNK_SPEED, MAX_ANY_SPEED = 15.0, 200.0  # m/s and rad/s; only a solver that has blown up goes faster
SCENERY = np.array([1, 0, 0, 0, 0, 0])
"""The groups of geoms that a ray can meet."""


def stop_profiling() -> None:
    """MuJoCo reads the clock around each stage of a step, from when an `MjData` is made. That is 5% of the work."""
    mujoco.set_mjcb_time(None)


class Simulation:
    """B simulations of a robot with J joints. Another engine would have to give these members, and no more.

    Attributes:
        qpos: The trunk's position and quaternion wxyz, and the joints' angles, B×(7 + J). It may be written to.
        qvel: The trunk's velocity in the world and its spin in its own frame, and the joints' speeds, B×(6 + J).
        sensors: What the model's sensors read after the last step.
        torque: Each motor's pull toward its target in each substep of the last step, without damping, B×`substeps`×J.
        timestep: Seconds in a substep.
        substeps: How many make one control step.
    """

    def __init__(self, robot: Robot, model: mujoco.MjModel, count: int, threads: int) -> None:
        self.batch, self.timestep = Batch(model, count, threads), model.opt.timestep
        self._feet = [model.geom(foot_name(body)).id for body in robot.feet]
        self._damping = robot.per_joint("damping")
        self.qpos, self.qvel, self.sensors = map(self.batch.bind, ("qpos", "qvel", "sensordata"))
        self.substeps = round(1 / (robot.control.hz * self.timestep))
        self.torque = np.zeros((count, self.substeps, len(robot.joints)))
        self._damp_implicitly(np.arange(count))
        stop_profiling()

    def _damp_implicitly(self, ids: np.ndarray) -> None:
        """Do for a model that has switched it off what MuJoCo's integrator would: add a step's damping to the inertia.

        MuJoCo does so only after it has solved the contacts, which in a long step then fail to hold a light leg.
        """
        if self.batch.model.opt.disableflags & mujoco.mjtDisableBit.mjDSBL_EULERDAMP:
            self.batch.expand("dof_armature")[ids] += self.timestep * self.batch.expand("dof_damping")[ids]
        self.batch.set_const(ids)

    def reset(self, ids: np.ndarray) -> None:
        """Stand these robots at the origin in their home pose."""
        self.batch.reset(ids, keyframe=0, stage=0)

    def set_dynamics(self, ids: np.ndarray, dynamics: Dynamics, kp: np.ndarray, kd: np.ndarray) -> None:
        """Give these robots other dynamics, and gains of shape (len(ids), J)."""
        dynamics.write(self.batch.model, self._feet, self.batch.expand, ids)
        write_gains(self.batch.expand, kp, kd + own_unless(dynamics.damping, self._damping), ids)
        self._damp_implicitly(ids)

    def shapes(self, name: str) -> np.ndarray:
        """Each simulation's `pos`, `quat` or `size` of every shape, B×G×3 or 4. Writing to it moves the ground."""
        return self.batch.expand(f"geom_{name}")

    def set_models(self, models: Sequence[mujoco.MjModel]) -> None:
        """Give each robot surroundings of its own: a model that differs from the first only in its solids."""
        self.batch.set_models(models)

    def sense(self, ids: np.ndarray) -> None:
        """Bring `sensors` up to date, after `qpos` was written to."""
        self.batch.forward(ids)

    def depth(self, points: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Metres from one point (x, y, z) for each of these robots straight down to the ground, or −1 with none."""
        return self.batch.ray(points[:, None], (0, 0, -1), SCENERY, ids=ids)[0][:, 0]

    def step(self, targets: np.ndarray, ids: np.ndarray | None = None) -> np.ndarray:
        """Take one control step, with all robots or some, toward joint targets N×`substeps`×J or N×1×J.

        Returns:
            Which of the B have diverged. They are put back as `reset` leaves them, so that nothing is NaN.
        """
        diverged, out = np.zeros(len(self.qpos), bool), {"actuator_force": self.torque} if ids is None else {}
        try:
            self.batch.rollout(self.substeps, targets, record=list(out), ids=ids, out=out)
        except SimulationError as error:
            diverged[error.ids] = True
        speeds = np.abs(self.qvel)
        sane = (speeds[:, :3].max(1) < MAX_TRUNK_SPEED) & (speeds.max(1) < MAX_ANY_SPEED)
        diverged |= self.batch.warning.reshape(len(sane), -1).any(1) | ~sane | ~np.isfinite(self.qpos.sum(1))
        if diverged.any():
            self.batch.reset(np.flatnonzero(diverged), keyframe=0)
            self.torque[diverged] = 0
        return diverged
