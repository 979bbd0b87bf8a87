"""Standing and lying poses by inverse kinematics, and limits for the joints that have none."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from tldr_robot.importing.links import Link

STANDING = (0.6216, 0.7, 0.8, 0.9, 0.5)
"""Hip heights to try, as fractions of the leg's length. The first is the A1's."""
LYING = (0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55)
FOLDED = 0.4
"""A pose in which the hips are lower than this is not one to walk in."""
KNEE_BEND = (0.6, 2.7)
SWING, SIDEWAYS = 1.9, 0.8
_CLEAR_OF_LIMIT = 0.04
_DOWN = np.array([0.0, 0, -1])


class Leg:
    """The chain of J hinges that ends in a foot.

    Angles have shape (J,) and are in rad, from the hip down. Points are in the trunk's frame, in m.
    """

    def __init__(self, shin: Link) -> None:
        assert shin.foot
        self.hinges = [link.hinge for link in shin.chain if link.hinge]
        self.radius = float(shin.foot.size[0])
        self._points = np.array([*(link.origin for link in shin.chain), shin.origin + shin.foot.position])
        pitch = [i for i, hinge in enumerate(self.hinges) if abs(hinge.axis[1]) > 0.9]
        self.upright = len(pitch) >= 2
        """Whether it has a hip and a knee that swing fore and aft, like a dog's and unlike an insect's."""
        self.hip, self.knee = pitch[:2] if self.upright else (0, 0)
        bones = np.diff(self._points[self.hip :], axis=0) * (1, not self.upright, 1)
        self.length = float(np.linalg.norm(bones, axis=1).sum())

    @property
    def home(self) -> np.ndarray:
        return np.array([hinge.home for hinge in self.hinges])

    def points(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each joint and then the foot is, of shape (J + 1, 3), and each joint's axis, of shape (J, 3)."""
        points, axes, rotation = [self._points[0]], [], np.eye(3)
        turns = Rotation.from_rotvec(angles[:, None] * [hinge.axis for hinge in self.hinges]).as_matrix()
        for hinge, turn, bone in zip(self.hinges, turns, np.diff(self._points, axis=0), strict=True):
            axes.append(rotation @ hinge.axis)
            rotation = rotation @ turn
            points.append(points[-1] + rotation @ bone)
        return np.array(points), np.array(axes)

    def foot(self, angles: np.ndarray) -> np.ndarray:
        return self.points(angles)[0][-1]

    def bend(self, angles: np.ndarray) -> float:
        """The knee's angle from straight: positive if the knee points backward."""
        points = self.points(angles)[0]
        thigh, shin = points[self.knee] - points[self.hip], points[-1] - points[self.knee]
        return float(np.arctan2(thigh[0] * shin[2] - thigh[2] * shin[0], thigh[::2] @ shin[::2]))

    def reach(self, target: np.ndarray, angles: np.ndarray) -> np.ndarray | None:
        """Angles within the limits that put the foot on `target`, by damped least squares from `angles`."""
        low, high = np.array([hinge.range or (-np.pi, np.pi) for hinge in self.hinges]).T
        for _ in range(40):
            angles = np.clip(angles, low + _CLEAR_OF_LIMIT, high - _CLEAR_OF_LIMIT)
            points, axes = self.points(angles)
            error = (target - points[-1]) / self.length
            if np.linalg.norm(error) < 1e-6:
                return angles
            jacobian = np.cross(axes, points[-1] - points[:-1]).T / self.length
            step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 1e-4 * np.eye(3), error)
            angles = angles + step / max(1, 2 * np.abs(step).max())
        return None

    def stand(self, floor: float) -> np.ndarray | None:
        """The foot under the hip, on a floor at height `floor`. The knee bends as it does at zero."""
        zero = np.zeros(len(self.hinges))
        target = np.array([self._points[self.hip, 0], self._points[-1, 1], floor + self.radius])
        way = -1 if self.bend(zero) < -0.15 else 1
        found = []
        for hip, knee in itertools.product((-1, 1), (-1.5, 1.5)):
            start = zero.copy()
            start[[self.hip, self.knee]] = hip, knee
            if (angles := self.reach(target, start)) is not None:
                found.append(angles)
        return min(found, key=lambda q: (self.bend(q) * way < 0, q @ q), default=None)

    def fold(self, floor: float) -> np.ndarray | None:
        """The foot where it is at home, on a floor at height `floor`."""
        return self.reach(np.array([*self.foot(self.home)[:2], floor + self.radius]), self.home)

    def floor(self, fraction: float) -> float:
        """The height of the floor when the hip is `fraction` of the leg's length above the foot."""
        return float(self._points[self.hip, 2]) - fraction * self.length - self.radius


def _floor(legs: list[Leg], fraction: float) -> float:
    return float(np.mean([leg.floor(fraction) for leg in legs]))


def _set_pose(legs: list[Leg], key: str, solve: Callable[[Leg, float], Any], floors: Iterable[float]) -> None:
    """Set each hinge's `key` to its angle on the first of `floors` that all the legs reach, if there is one."""
    for floor in floors:
        poses = [solve(leg, floor) for leg in legs]
        if all(pose is not None for pose in poses):
            for hinge, angle in zip((h for leg in legs for h in leg.hinges), np.concatenate(poses), strict=True):
                setattr(hinge, key, round(angle, 3))
            return


def find_home(legs: list[Leg]) -> None:
    """Set the legs' `home` to a level stance, if there is one. If not, leave it for the user to give."""
    if all(leg.upright for leg in legs):
        _set_pose(legs, "home", Leg.stand, (_floor(legs, fraction) for fraction in STANDING))


def is_folded(legs: list[Leg]) -> bool:
    return all(leg.upright for leg in legs) and standing_height(legs) < -_floor(legs, FOLDED)


def standing_height(legs: list[Leg]) -> float:
    """The height of the trunk's origin over the floor in the home pose, in m."""
    return float(np.mean([leg.radius - leg.foot(leg.home)[2] for leg in legs]))


def fill_limits(legs: list[Leg]) -> None:
    """Give the joints that turn freely a range like the A1's around `home`."""
    for leg in legs:
        for index, hinge in enumerate(leg.hinges):
            if hinge.range:
                continue
            offsets = np.array([-1, 1]) * (SWING if leg.upright and index == leg.hip else SIDEWAYS)
            if leg.upright and index == leg.knee:  # A knee must not snap through straight.
                bend = leg.bend(leg.home)
                more = -np.sign(hinge.axis[1]) * (np.sign(bend) or 1)
                offsets = more * (np.array(KNEE_BEND) - abs(bend))
            hinge.range = round(hinge.home + min(*offsets, -0.1), 2), round(hinge.home + max(*offsets, 0.1), 2)


def find_rest(legs: list[Leg], trunk: Link) -> None:
    """Set the legs' `rest` as low as they fold, with the feet in place and the belly off the floor."""
    belly = max(solid.reach(_DOWN) for solid in trunk.solids)
    floors = (_floor(legs, fraction) for fraction in LYING)
    _set_pose(legs, "rest", Leg.fold, (floor for floor in floors if belly < -floor < standing_height(legs)))
