"""Weighing a robot by its legs: what its feet carry, beyond what the robot needs with no payload."""

from typing import NamedTuple

import mujoco
import numpy as np
from scipy.ndimage import uniform_filter1d

from tldr_robot.fitting.motion import LONGEST_GAP, Motion, mean_between, sample
from tldr_robot.fitting.motors import legs
from tldr_robot.robot.description import Payload, Robot
from tldr_robot.robot.frames import GRAVITY, rotation_matrix
from tldr_robot.sim.model import build_spec, compile_spec, foot_name

STEP, BLOCK = 0.01, 10
"""A log is cut into steps of this many seconds, and this many of them make a block."""
_SLIDING = 0.05  # A joint that turns at this many rad/s has most of its dry friction.
_NEAR_STOP = 0.15  # An end stop may take some of the load of a joint that is within this many radians of it.
_CROUCH = 0.6  # Below this part of the standing height, the belly or the knees may be on the floor.
_STEPPING = 2.0  # Legs with a joint that turns at this many rad/s are taking steps.
_FOOTFALLS = np.repeat([3.0, 0.3], 3)  # However long it walks, footfalls leave a wrench unknown by these N and N·m.
_ROLLING = 0.02  # The feet's rolling friction is unknown by this many metres.
_DOUBTS = {"friction": 0.5, "damping": 0.3, "armature": 0.02}  # So is a joint's value by this much, in SI units.


class Balance(NamedTuple):
    """B blocks of S steps. A wrench is a force and a torque about the trunk's origin, in the trunk's frame."""

    wrench: np.ndarray
    """What the feet give beyond what the bare robot needs, B×S×6."""
    trunk: np.ndarray
    """Its acceleration as an accelerometer has it, its spin, and the rate of that, B×S×3×3."""
    doubts: np.ndarray
    """What each of D unknowns in the legs would add to `wrench` if it were off by its usual amount, B×S×6×D."""


def balance(robot: Robot, motion: Motion) -> Balance:
    """The inverse dynamics of those blocks in which the robot is on its feet. A hanging robot has none."""
    blocks = int((motion.time[-1] - motion.time[0]) / (STEP * BLOCK))
    edges = motion.time[0] + STEP * np.arange(blocks * BLOCK + 1)
    before = np.searchsorted(motion.time, edges[:-1] + STEP / 2) - 1
    angles, up = sample(motion.time, motion.angle, edges), rotation_matrix(motion.imu[before, :4])[:, 2]
    angle, speed = (angles[1:] + angles[:-1]) / 2, np.diff(angles, axis=0) / STEP
    spin, acceleration = np.split(mean_between(motion.time, motion.imu[:, 4:], edges), 2, axis=1)
    # A robot ends no faster than it began, so whatever the accelerometer's mean has besides gravity is its own error.
    stepping = uniform_filter1d(np.abs(speed).max(axis=1), 2 * BLOCK)[:, None] > _STEPPING
    for part in filter(np.any, (stepping[:, 0], ~stepping[:, 0])):  # Sampling in time with the steps adds to that.
        acceleration[part] -= (acceleration - GRAVITY * up)[part].mean(axis=0)
    velocity = np.hstack([0 * spin, spin, speed])
    change = np.hstack([acceleration, np.gradient(velocity[:, 3:], STEP, axis=0)])
    needed, points, linear, angular = _inverse_dynamics(robot, angle, velocity, change, up)

    commands = mean_between(motion.command_time + robot.delay, motion.command.reshape(len(motion.command), -1), edges)
    target, kp, kd = np.split(commands, 3, axis=1)
    torque = np.clip(kp * (target - angle), -robot.max_torque, robot.max_torque) - kd * speed
    if motion.torque is not None:
        torque = mean_between(motion.time, motion.torque, edges)
    sliding = np.tanh(speed / _SLIDING)
    unexplained = needed[:, 6:] - torque + robot.per_joint("damping") * speed + robot.per_joint("friction") * sliding
    jacobian = linear.reshape(len(angle), -1, velocity.shape[1]).swapaxes(1, 2)
    to_forces = np.linalg.pinv(jacobian[:, 6:])
    to_wrench = jacobian[:, :6] @ to_forces
    wrench = np.matvec(to_wrench, unexplained) - needed[:, :6]
    loads = np.matvec(np.matvec(to_forces, unexplained).reshape(points.shape), up)

    turning = np.matvec(angular, velocity[:, None])
    resisted = -loads[..., None] * turning / np.hypot(np.linalg.norm(turning, axis=-1, keepdims=True), _SLIDING)
    rolling = _ROLLING * np.vecmat(resisted, angular).sum(axis=1)
    stuck = (1 - np.abs(sliding)) * robot.per_joint("friction") / np.sqrt(3)  # It may act either way, or not at all.
    unsure = [
        stuck,
        *(size * part for size, part in zip(_DOUBTS.values(), (sliding, speed, change[:, 6:]), strict=True)),
    ]
    _, place = legs(robot)
    doubts = [np.matvec(to_wrench, torques * (place == twins)) for torques in unsure for twins in np.unique(place)]
    rolled = np.matvec(to_wrench, rolling[:, 6:]) - rolling[:, :6]
    doubts += [rolled * ~stepping, rolled * stepping, *(stepping * bias for bias in np.diag(_FOOTFALLS))]

    free = (np.abs(angle[:, None] - robot.joint_range) > _NEAR_STOP).all(axis=(1, 2))
    carried = uniform_filter1d(loads.sum(axis=1) * free, 5 * BLOCK) > 0.5 * robot.mass * GRAVITY
    tall = -np.matvec(points, up).min(axis=1) > _CROUCH * robot.standing_height
    known = (np.diff(motion.time)[before] <= LONGEST_GAP) & kp.all(axis=1)
    kept = (carried & tall & known & (up[:, 2] > 0.8)).reshape(blocks, BLOCK).all(axis=1)
    parts = wrench, np.stack([acceleration, spin, change[:, 3:6]], axis=1), np.stack(doubts, axis=-1)
    return Balance(*(part.reshape(blocks, BLOCK, *part.shape[1:])[kept] for part in parts))


def _inverse_dynamics(
    robot: Robot, angle: np.ndarray, velocity: np.ndarray, change: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, ...]:
    """In each step: the forces that the motion needs, each foot's lowest point, and the Jacobians of that point.

    All are in the trunk's frame, in which gravity is a part of the acceleration. The angular one is of x and y.
    """
    model = compile_spec(build_spec(robot.model_copy(update={"payload": Payload()})))
    model.opt.gravity[:], model.dof_damping[:] = 0, 0
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data, feet = mujoco.MjData(model), [model.site(foot_name(body)) for body in robot.feet]
    data.qpos[:3] = 0
    needed, points = np.zeros_like(velocity), np.zeros((len(angle), len(feet), 3))
    linear, angular = np.zeros((2, *points.shape, model.nv))
    for k in range(len(angle)):
        data.qpos[7:], data.qvel[:], data.qacc[:] = angle[k], velocity[k], change[k]
        mujoco.mj_inverse(model, data)
        needed[k] = data.qfrc_inverse
        for f, foot in enumerate(feet):
            points[k, f] = data.site_xpos[foot.id] - foot.size[0] * up[k]
            mujoco.mj_jac(model, data, linear[k, f], angular[k, f], points[k, f], foot.bodyid[0])
    return needed, points, linear, angular[..., :2, :]
