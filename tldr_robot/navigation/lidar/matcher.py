"""Finding the robot on a map from its scans, and knowing when that has failed."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from tldr_robot.navigation.lidar.scan import thinned
from tldr_robot.navigation.lidar.walls import Walls
from tldr_robot.navigation.pose import Pose, wrap


class Window(NamedTuple):
    """How far from a guess the robot may be."""

    metres: float
    radians: float


AT_START = Window(1.5, math.radians(40))
WHEN_LOST = Window(5.0, math.pi)
LEAST_POINTS = 12
_MISFITS_UNTIL_LOST = 8  # Scans in a row.
# A score is the share of points on walls, less twice the share seen through them: a thing that is not on the map
# can shorten a ray, but cannot lengthen one. A lost robot must be sure, and its pose must beat any other by the margin.
_GOOD, _SURE, _MARGIN = 0.4, 0.75, 0.12
_SPACING, _TURN = 0.2, math.radians(4)  # Between the poses that a search tries.
_DRIFT = Window(0.25, 0.3)  # How far odometry may stray for each metre walked, or radian turned.
_TO_ALIGN, _TO_JUDGE = (0.03, 400), (0.15, 150)  # The spacing of the points in metres, and the most of them.
_SEARCH_POINTS, _RANGE = 60, 25.0
_LOOK_UPS = 150_000  # In one slice of a search.
_CANDIDATES, _DISTINCT = 6, 0.5
_STIFFNESS, _ITERATIONS, _ROUGH_ITERATIONS = 3.0, 10, 4  # Of a wide search's candidates, only the best is refined.


class ScanMatcher:
    """Tracks the pose from scan to scan. It searches round its guess at the start, and further when it is lost.

    Attributes:
        found: Whether the robot has been found since the start, or since it was last lost.
        lost: Whether its scans have stopped fitting the map, or have never begun to.
    """

    def __init__(self, walls: Walls) -> None:
        self._walls = walls
        self.restart()

    def restart(self) -> None:
        """The next guess is someone's rough word."""
        self.found = self.lost = False
        self._misfits = 0
        self._last: Pose | None = None

    def match(self, guess: Pose, points: np.ndarray) -> Iterator[Pose | None]:
        """Match `points`, N×2 in the robot's frame, in slices of a few milliseconds.

        Yields:
            None after each slice, and at last the pose, if the scan fits. Too few points say nothing either way.
        """
        points = points[np.hypot(*points.T[:2]) < _RANGE]
        points, sparse = (_at_most(points[thinned(points, cell)], most) for cell, most in (_TO_ALIGN, _TO_JUDGE))
        if len(sparse) < LEAST_POINTS:
            return
        window, scored = self._window(guess), []
        starts = [guess] if self.found else []
        if window.radians >= _TURN:
            starts += yield from self._search(guess, _at_most(sparse, _SEARCH_POINTS), window)
        for start in starts:
            effort = (points, _ITERATIONS) if self.found else (sparse, _ROUGH_ITERATIONS)
            pose = self._walls.align(*effort, start, _STIFFNESS if len(starts) == 1 else _STIFFNESS / 10)
            on, through = self._walls.fit(sparse, pose)
            far = math.dist(pose[:2], guess[:2]) / max(window.metres, 1.0)
            scored.append((on - 2 * through - _MARGIN * far * (not self.lost), pose))
            if len(starts) > 1:
                yield None
        score, best = max(scored, default=(0.0, guess))
        rivals = [other for other, pose in scored if _apart(pose, best)]
        if score >= (max(_SURE, max(rivals, default=0) + _MARGIN) if self.lost else _GOOD):
            best = best if self.found else self._walls.align(points, _ITERATIONS, best, _STIFFNESS / 10)
            self.found, self.lost, self._misfits, self._last = True, False, 0, best
            yield best._replace(heading=wrap(best.heading))
            return
        self._misfits += 1
        if self._misfits >= _MISFITS_UNTIL_LOST:
            self.found, self.lost = False, True

    def _window(self, guess: Pose) -> Window:
        if not (self.found and self._last):
            return WHEN_LOST if self.lost else AT_START
        moved = math.dist(guess[:2], self._last[:2]) + abs(wrap(guess.heading - self._last.heading))
        return Window(*(min(drift * moved, most) for drift, most in zip(_DRIFT, AT_START, strict=True)))

    def _search(self, guess: Pose, points: np.ndarray, window: Window) -> Generator[None, None, list[Pose]]:
        """Try every pose of a coarse grid over the window, and return the best few that differ."""
        reach, turns = int(window.metres / _SPACING), int(window.radians / _TURN)
        steps = _SPACING * np.arange(-reach, reach + 1)
        spots = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        spots = spots[(np.hypot(*spots.T) <= window.metres) & ~self._walls.blocked(spots + guess[:2])]
        tried, work = [], 0
        for heading in guess.heading + _TURN * np.arange(-turns, turns + 1):
            misfits = self._walls.misfits(points, guess._replace(heading=heading), spots)
            for i in misfits.argsort()[:_CANDIDATES]:
                tried.append((misfits[i], Pose(guess.x + spots[i, 0], guess.y + spots[i, 1], heading)))
            if (work := work + len(spots) * len(points) + _LOOK_UPS // 20) > _LOOK_UPS:
                work = 0
                yield None
        best, most = list[Pose](), 1 if self.found else _CANDIDATES if self.lost else _CANDIDATES // 2
        for _, pose in sorted(tried):
            if len(best) < most and all(_apart(pose, other) for other in best):
                best.append(pose)
        return best


def _at_most(points: np.ndarray, count: int) -> np.ndarray:
    return points if len(points) <= count else points[np.linspace(0, len(points) - 1, count).astype(int)]


def _apart(one: Pose, other: Pose) -> bool:
    return math.dist(one[:2], other[:2]) + abs(wrap(one.heading - other.heading)) > _DISTINCT
