"""Seconds of a hanging robot's log, each played again from its own first sample, in a model with its trunk fixed."""

from typing import NamedTuple

import mujoco
import numpy as np
from mujoco.batch import Batch

from tldr_robot.cores import usable_cores
from tldr_robot.fitting.motion import LONGEST_GAP, Motion, mean_between, sample
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix
from tldr_robot.sim.model import build_spec, compile_spec

SECONDS = 1.0
"""The length of a window."""
_COMPARED = np.arange(0.1, SECONDS - 0.005, 0.01)  # By the first of these times, an error in the first speed has faded.
_NEAR = 0.01  # The first speed is the mean over this many seconds each way.


class Window(NamedTuple):
    """A part of a log that has no gap, and in which the motors' gains are constant."""

    motion: Motion
    samples: np.ndarray
    """The first sample, and then those that are compared."""
    gains: np.ndarray
    """kp and kd, 2×J."""


def windows(motion: Motion) -> list[Window]:
    """All in which every motor is stiff."""
    found, time = [], motion.time
    for start in np.arange(time[0], time[-1] - SECONDS + 1e-6, SECONDS):
        samples = np.searchsorted(time, start + np.append(0, _COMPARED) - 1e-6)
        first, last = np.searchsorted(motion.command_time, [start, start + SECONDS], "right")
        gains = motion.command[max(0, first - 1) : max(1, last), 1:]
        whole = np.diff(time[max(0, samples[0] - 1) : samples[-1] + 1]).max(initial=0) <= LONGEST_GAP
        if whole and samples[-1] > samples[0] and gains[0, 0].all() and np.allclose(gains, gains[0], rtol=0.01):
            found.append(Window(motion, samples, gains[0]))
    return found


class Replay:
    """W windows, of a robot with J joints.

    Attributes:
        time: When each is compared, in seconds from its start, W×S.
        logged: The angles at those times, W×S×J.
        targets: The targets at those times, W×S×J.
    """

    def __init__(self, robot: Robot, parts: list[Window]) -> None:
        spec = build_spec(robot)
        for element in [spec.joints[0], *spec.keys]:
            spec.delete(element)
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        model = compile_spec(spec)
        model.actuator_ctrllimited[:] = False
        self._parts, self._batch, self._step = parts, Batch(model, len(parts), usable_cores()), model.opt.timestep
        times = np.array([motion.time[samples] for motion, samples, _ in parts])
        angles = np.array([motion.angle[samples] for motion, samples, _ in parts])
        self._starts, self.time = times[:, 0], times[:, 1:] - times[:, :1]
        self._first_angle, self.logged = angles[:, 0], angles[:, 1:]
        around = [sample(m.time, m.angle, m.time[samples[0]] + np.array([-_NEAR, _NEAR])) for m, samples, _ in parts]
        self._first_speed = np.diff(around, axis=1)[:, 0] / (2 * _NEAR)
        kp, self._kd = np.stack([part.gains for part in parts], axis=1)
        field = self._batch.expand
        field("actuator_gainprm")[..., 0], field("actuator_biasprm")[..., 1] = kp, -kp
        up = [rotation_matrix(motion.imu[samples, :4])[:, 2].mean(axis=0) for motion, samples, _ in parts]
        field("opt.gravity")[:] = -GRAVITY * np.array(up)
        self._edges = self._step * np.arange(self.time.max() // self._step + 2)
        self._controls: dict[float, np.ndarray] = {}
        self.targets = self._at_samples(self._control(0))

    def errors(self, motors: np.ndarray, ranges: np.ndarray, delay: float) -> np.ndarray:
        """Simulated less logged angles, W×S×J, given armature, friction and damping (3×J), ranges (2×J) and delay."""
        batch, (armature, friction, damping) = self._batch, motors
        fields = {"dof_armature": armature, "dof_frictionloss": friction, "dof_damping": self._kd + damping}
        for name, values in (fields | {"jnt_range": ranges.T}).items():
            batch.expand(name)[:] = values
        batch.set_const()
        batch.reset(stage=0)
        batch.qpos, batch.qvel = self._first_angle, self._first_speed
        angles = batch.rollout(len(self._edges) - 1, self._control(delay))["qpos"]
        return self._at_samples(np.concatenate([self._first_angle[:, None], angles], axis=1)) - self.logged

    def _control(self, delay: float) -> np.ndarray:
        """The mean target in each step of physics, so that the delay need not be a whole number of steps."""
        if delay not in self._controls:
            means = []
            for (motion, _, _), start in zip(self._parts, self._starts, strict=True):
                edges = start + self._edges - delay
                first, last = np.searchsorted(motion.command_time, edges[[0, -1]])
                near = slice(max(0, first - 1), last + 1)
                means.append(mean_between(motion.command_time[near], motion.command[near, 0], edges))
            self._controls = {delay: np.array(means)}
        return self._controls[delay]

    def _at_samples(self, steps: np.ndarray) -> np.ndarray:
        edges = self._edges[: steps.shape[1]]
        return np.array([sample(edges, values, time) for values, time in zip(steps, self.time, strict=True)])
