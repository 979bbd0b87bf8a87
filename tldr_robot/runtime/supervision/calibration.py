"""The supervisor of a hanging robot whose motors are being measured, and the motion that measures them."""

from dataclasses import replace

import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.backend import Backend, Command
from tldr_robot.runtime.mission import Mission
from tldr_robot.runtime.supervision.limits import Guards, Limits
from tldr_robot.runtime.supervision.phases import Trigger
from tldr_robot.runtime.supervision.posture import LYING_INWARD, MOTOR_TURN, Posture
from tldr_robot.runtime.supervision.supervisor import Supervisor

KP, KD = 20.0, 0.5
"""These gains are soft, so that a joint's own friction and damping show in its motion."""
SWEEP_SECONDS, STEP_SECONDS = 18.0, 14.0
_SPLAY = 0.2  # Hips that are turned out by this many radians keep the left and right legs apart.
_REACH = np.array([0.2, 0.25, 0.35])  # The radians by which a hip, a thigh and a calf move each way.
_SLOWEST, _FASTEST = 0.3, np.array([6.0, 7.0, 8.0])  # Hz. They differ, so that a leg's joints can be told apart.
_SPEED, _LEAST_REACH = 2.5, 0.12  # A fast sweep shrinks to this speed in rad/s, but still overcomes friction.
_STEP, _STEP_HOLD = 0.1, 0.4  # A step goes up to this many radians from the middle, and lasts this many seconds.
_BLOCKED, _BLOCKED_SECONDS = 0.25, 0.3  # A free joint is never this many radians from its target for this long.
_ALIKE = np.array([0.05, 0.15, 0.05])  # Hips, thighs and calves that hang alike differ by fewer radians.
_HANG = "Hang the robot by its trunk, with nothing in reach of its legs"


def _signs(robot: Robot) -> np.ndarray:
    """Which way each joint moves, F×3. The hips mirror each other and the rest trot, so the trunk hardly swings."""
    ahead, left, _ = np.sign([body.position for body in robot.bodies if body.joint][::3]).T
    return np.stack([left, ahead * left, ahead * left], axis=1)


def middle_pose(robot: Robot) -> np.ndarray:
    return robot.home_pose + (_signs(robot) * (_SPLAY, 0, 0)).ravel()


def sweeps(robot: Robot) -> np.ndarray:
    """The targets for each control step: a wide sweep from slow to fast, steps, and a narrow sweep back to slow."""
    hz = robot.control.hz
    time = np.arange(0, SWEEP_SECONDS, 1 / hz)[:, None]
    frequency = _SLOWEST * (_FASTEST / _SLOWEST) ** (time / SWEEP_SECONDS)
    reach = np.clip(_SPEED / (2 * np.pi * frequency), _LEAST_REACH, _REACH)
    fade = np.minimum(1, np.minimum(time, time[::-1]) / 0.5)
    sweep = fade * reach * np.sin(2 * np.pi * frequency.cumsum(axis=0) / hz)
    levels = np.random.default_rng(0).uniform(-_STEP, _STEP, (round(STEP_SECONDS / _STEP_HOLD), 3))
    offsets = np.concatenate([sweep, levels.repeat(round(_STEP_HOLD * hz), axis=0), 0.6 * sweep[::-1]])
    return middle_pose(robot) + (offsets[:, None] * _signs(robot)).reshape(len(offsets), -1)


class _HangingGuards(Guards):
    def unfit(self, reading: Reading) -> str | None:
        """The weight of hanging legs turns the hips inward, which the floor does not allow."""
        if cause := super().unfit(reading):
            return cause
        if np.median(reading.joint_position[::3] * _signs(self._robot)[:, 0]) < LYING_INWARD:
            return None
        return f"by its hips, its feet carry a load, or else it was switched on while it hung. {_HANG}"

    def posture(self, reading: Reading) -> Posture:
        """Friction holds a limp joint almost anywhere, and a worn one must not be refused for that.

        So a joint counts as misread only if it is just one turn of its motor from three twins that agree.
        """
        angles, wrong = reading.joint_position.reshape(-1, 3).copy(), []
        angles[:, 0] *= _signs(self._robot)[:, 0]
        for leg, own in enumerate(angles):
            twins = np.delete(angles, leg, axis=0)
            off = np.abs(np.abs(own - twins.mean(axis=0)) - MOTOR_TURN)
            for part in np.flatnonzero(np.maximum(off, np.ptp(twins, axis=0)) < _ALIKE):
                name = self._names[3 * leg + part]
                wrong.append(f"{name} reads a turn of its motor from its twins, and is misread if it looks like them")
        return Posture(True, wrong)


class Calibrator(Supervisor):
    """It has all of a run's stops. In place of standing up, it eases to the bundle's pose and sweeps the joints."""

    _begin, _task = Trigger.CALIBRATE, "swing the legs"

    def __init__(self, mission: Mission, backend: Backend, limits: Limits, no_remote: bool = False) -> None:
        super().__init__(mission, backend, limits, no_remote=no_remote)
        self._guards = _HangingGuards(self._robot, limits, self.hz, not no_remote)
        self._sweeps = (replace(self._moves.walk, target=target) for target in sweeps(self._robot))
        self._lag = np.zeros(len(self._names))

    def _calibrating(self, reading: Reading) -> Command:
        assert self._load
        self.summary.loaded = self._load.touching
        if self.summary.loaded:
            return self._lie_down(f"the foot of {list(self._robot.feet)[self._load.feet.argmax()]} has a load. {_HANG}")
        self._lag += (self._command.target - reading.joint_position - self._lag) / (self.hz * _BLOCKED_SECONDS)
        if np.abs(self._lag).max() > _BLOCKED:
            joint = self._names[np.abs(self._lag).argmax()]
            return self._lie_down(f"{joint} does not follow its target. {_HANG}{self._why_unmoved()}")
        return next(self._ramp, None) or next(self._sweeps, None) or self._fire(Trigger.FINISHED)

    _releasing = Supervisor._sinking
