"""The motors' values with which a replay follows a hanging robot best, and how sure each of them is."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from tldr_robot.fitting.replay import Replay
from tldr_robot.robot.description import MAX_DELAY, MotorValue, Robot

VALUES: tuple[MotorValue, ...] = ("armature", "friction", "damping")
STOP = 3
"""The row, after those of `VALUES`, that says by how many radians an end stop comes before the end of the range."""
STILL = 0.01
"""A joint is still if the standard deviation of its angle is less than this many radians."""
LEAST_ARMATURE = 0.0005
_SMALL, _SMALL_DELAY = np.array([0.005, 0.2, 0.1, 0.04]), 0.004  # Two motors of one model may differ by these.
_NEAR_STOP = 0.15  # rad
_OUTLIER = 0.01  # An error of more radians than this counts for less, since no model has a knock or a lost packet.
_NOISE = 0.003  # However well it fits, an angle is taken to be uncertain by this many radians.
_NUDGE = 0.03  # Derivatives are taken over this part of a small value.
_FAR = 1.8  # A value is far from its twins' at this ratio.


@dataclass(frozen=True)
class Motors:
    """The first three have a row for each of `VALUES` and one for `STOP`, and a column for each joint."""

    values: np.ndarray
    errors: np.ndarray
    """Standard errors. That of a value which is left alone is infinite."""
    measured: np.ndarray
    """Whether a value holds by itself. If not, it makes up for those that are left alone, or for the model."""
    ranges: np.ndarray
    """Each joint's, 2×J."""
    delay: float
    delay_error: float


def own_values(robot: Robot) -> np.ndarray:
    return np.array([robot.per_joint(value) for value in VALUES])


def legs(robot: Robot) -> tuple[np.ndarray, np.ndarray]:
    """Each joint's leg, and its place in that leg. Joints in the same place are twins."""
    starts = np.cumsum([body.parent == robot.bodies[0].name for body in robot.bodies])
    leg = starts[[body.joint is not None for body in robot.bodies]]
    return leg, np.arange(len(leg)) - np.searchsorted(leg, leg)


def _rows(vector: np.ndarray) -> np.ndarray:
    return vector[:-1].reshape(STOP + 1, -1)


class _Problem:
    """Least squares over a vector of the `values` of `Motors`, and then the delay. Only the `free` ones vary."""

    def __init__(self, robot: Robot, replay: Replay) -> None:
        self._replay, self._range, (self._leg, self._place) = replay, robot.joint_range, legs(robot)
        joints, outward = len(robot.joints), np.array([[-1], [1]])
        beyond = [outward * (angles.reshape(-1, 1, joints) - self._range) for angles in (replay.targets, replay.logged)]
        pressing = ((beyond[0] > -STILL) & (beyond[1] > -_NEAR_STOP)).mean(axis=0)
        pressed = pressing.argmax(axis=0) == np.arange(2)[:, None]  # Only one end of each joint is fitted.
        self._inward = -outward * pressed
        moves = replay.logged.std(axis=1).max(axis=0) > STILL
        self.free = np.append([moves, moves, moves, moves & (pressing.max(axis=0) > 0.01)], True)
        self.own = np.append([*own_values(robot), np.zeros(joints)], robot.delay)
        self.small = np.append(_SMALL.repeat(joints), _SMALL_DELAY)
        room = np.abs([robot.home_pose, robot.rest_pose] - self._range.T[pressed.T]).min(axis=0)
        self._low = np.append(np.repeat([LEAST_ARMATURE, 0, 0, -0.001], joints), 0)
        self._high = np.append([*np.full((STOP, joints), np.inf), np.minimum(room, 2 * _NEAR_STOP)], MAX_DELAY)

    def ranges(self, vector: np.ndarray) -> np.ndarray:
        return self._range + self._inward * _rows(vector)[STOP]

    def solve(self, start: np.ndarray) -> tuple[np.ndarray, OptimizeResult]:
        """The best vector, and SciPy's account of its free part."""
        best = least_squares(
            lambda free: self._errors(self._whole(free)).ravel(),
            np.clip(start, self._low + _NUDGE * self.small, self._high)[self.free],
            lambda free: self._jacobian(self._whole(free)).reshape(-1, len(free)),
            bounds=(self._low[self.free], self._high[self.free]),
            x_scale=self.small[self.free],
            loss="soft_l1",
            f_scale=_OUTLIER,
            ftol=0.01,
            xtol=0.003,
            max_nfev=25,
        )
        return self._whole(best.x), best

    def doubt(self, vector: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """It is below 1 for a value whose standard error is small, or that is clearly not the robot's own."""
        doubt = errors / np.max([self.small / 2, vector / 4, np.abs(vector - self.own) / 3], axis=0)
        doubt[vector > self._high - _NUDGE * self.small] = np.inf
        _rows(doubt)[STOP, _rows(vector)[STOP] < _SMALL[STOP] / 2] = np.inf  # This stop is where it should be.
        return doubt

    def _whole(self, free: np.ndarray) -> np.ndarray:
        vector = self.own.copy()
        vector[self.free] = free
        return vector

    def _errors(self, vector: np.ndarray) -> np.ndarray:
        return self._replay.errors(_rows(vector)[:STOP], self.ranges(vector), vector[-1])

    def _jacobian(self, vector: np.ndarray) -> np.ndarray:
        """W×S×J×free. Legs on a fixed trunk do not affect each other, so twins are nudged in one replay."""
        base, indices, nudge = self._errors(vector), np.arange(len(vector)), _NUDGE * self.small
        groups = [row[self._place == place] for row, place in product(_rows(indices), np.unique(self._place))]
        columns = {}
        for group in [*groups, indices[-1:]]:
            if self.free[group].any():
                change = self._errors(vector + nudge * np.isin(indices, group)) - base
                for index in group:
                    affected = index == indices[-1] or self._leg == self._leg[index % len(self._leg)]
                    columns[index] = affected * change / nudge[index]
        return np.stack([columns[index] for index in indices[self.free]], axis=-1)


def fit_motors(robot: Robot, replay: Replay) -> Motors:
    """Values that are not determined are left as the robot has them, and the rest are fitted again."""
    problem = _Problem(robot, replay)
    vector, best = problem.solve(problem.own + problem.small)
    tried, squares = problem.free.copy(), best.jac.T @ best.jac
    pulls = best.jac * (best.fun * (1 + (best.fun / _OUTLIER) ** 2) ** 0.25)[:, None]  # SciPy has weighted the rows.
    pulls = pulls.reshape(len(replay.time), -1, len(best.x)).sum(axis=1)

    def standard_errors() -> np.ndarray:
        """They come from how much the windows disagree, since errors within one window are not independent."""
        errors, kept = np.full(len(vector), np.inf), problem.free[tried]
        inverse = np.linalg.inv(squares[kept][:, kept] + 1e-9 * np.eye(kept.sum()))
        spread = len(pulls) * (pulls[:, kept] @ inverse).var(axis=0, ddof=1)
        errors[problem.free] = np.sqrt(spread + _NOISE**2 * np.abs(inverse.diagonal()))
        return errors

    first, measured = vector, problem.doubt(vector, standard_errors()) < 1
    problem.free[-1] = measured[-1]  # Slow motion shows the delay and the armature least, so those are given up first.
    for row in _rows(np.arange(len(vector)))[[STOP, 0, 2, 1]]:
        while (doubt := np.where(problem.free, problem.doubt(vector, standard_errors()), 0)[row]).max() >= 1:
            problem.free[row[doubt.argmax()]] = False
    if (problem.free != tried).any():
        vector = problem.solve(vector)[0] if problem.free.any() else problem.own
    errors = standard_errors()
    measured &= problem.free & (problem.doubt(first, np.abs(vector - first)) < 1)
    _rows(measured)[0] &= _rows(vector)[0] > 2 * LEAST_ARMATURE  # No rotor is that light, so something else moved.
    return Motors(_rows(vector), _rows(errors), _rows(measured), problem.ranges(vector), float(vector[-1]), errors[-1])


def far_from_twins(robot: Robot, motors: Motors) -> Iterator[str]:
    """A sentence for each value that is far above most of the same joint's on the other legs, or far below all."""
    leg, place = legs(robot)
    for (j, name), (row, kind) in product(enumerate(robot.joint_names), enumerate(VALUES)):
        known = motors.measured[row]
        value, twins = motors.values[row, j], motors.values[row, known & (place == place[j]) & (leg != leg[j])]
        if not known[j] or len(twins) < 2:
            continue
        usual, least_gap = np.median(twins), max(_SMALL[row], 3 * motors.errors[row, j])
        if abs(value - usual) > least_gap and (value > _FAR * usual or value < twins.min() / _FAR):
            verdict = "may be worn" if value > usual else "is unlike its twins"
            yield f"{name} {verdict}: its {kind} is {value:.2g}, and that of its twins about {usual:.2g}."
