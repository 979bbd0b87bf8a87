"""What is in the robot's way and is not on its map, and which floor it has seen to be clear."""

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.navigation.lidar.scan import Rays, squares, thinned
from tldr_robot.navigation.routing.roadmap import STOREY

REACH = 4.5
"""Metres from the lidar within which obstacles are noted."""
STAYING_SECONDS = 1.0
"""What has been seen in one place for this long has stayed. Anything else may be moving, and is waited for."""
LASTING_SECONDS = 3.0
"""What has stayed is gone round this long after it was first seen. Someone who turns about seems to stay for less."""
_CELL, _SQUARE = 0.08, 512  # Grids wrap round after this many cells, which is much further than the robot sees.
_GLIMPSE_SECONDS, _MEMORY_SECONDS = 2.0, 300.0  # How long what may be moving, and what stays, is kept out of sight.
_CLEAR_SECONDS, _TRODDEN_SECONDS = 10.0, 30.0  # How long floor that was seen, or stood on, counts as clear.
_SHORT = 0.15  # Metres before its end at which a ray stops proving that space is clear.
_WHOLE = 0.3  # Metres. What has stayed is not cleared while the lidar meets something strange this near to it.
_OVER = 0.03  # Metres. A ray that passes more than this above a point may have passed over the thing.
_KNEE = 0.65  # Metres. A ray that passes higher says nothing of the floor under it.
_FELT = -1.0  # The height given to what the robot has walked into. No ray passes that low, so none clears it.


class Obstacles:
    """At most one point in each small square of the goals' frame. It is kept until a ray passes through it."""

    def __init__(self) -> None:
        self._lowest = np.full((2, _SQUARE**2), np.inf, np.float32)
        self._ground = 0.0
        self.reset()

    def reset(self) -> None:
        self._clear_until = np.zeros(_SQUARE**2)
        # x, y, the height above the robot's ground, when it was first and last seen, and the height of that ground.
        self._rows = self._elsewhere = np.zeros((0, 6))

    @property
    def points(self) -> np.ndarray:
        """Each one's x and y, shape (K, 2)."""
        return self._rows[:, :2]

    @property
    def staying(self) -> np.ndarray:
        """Whether each has stayed where it is, shape (K,)."""
        return self._rows[:, 4] - self._rows[:, 3] >= STAYING_SECONDS

    def on_all_floors(self, time: float, ground: float) -> np.ndarray:
        """What has lasted: x, y and its floor's height. From now on `points` are those of the floor at `ground`."""
        rows, self._ground = np.vstack([self._rows, self._elsewhere]), ground
        here = abs(rows[:, 5] - ground) < STOREY
        self._rows, self._elsewhere = rows[here], rows[~here & (rows[:, 4] >= time - _MEMORY_SECONDS)]
        rows = rows[rows[:, 4] - rows[:, 3] >= STAYING_SECONDS]
        points = rows[:, [0, 1, 5]]
        old = KDTree(points[rows[:, 3] <= time - LASTING_SECONDS])  # A side of these counts as soon as it has stayed.
        return points[np.isfinite(old.query(points, distance_upper_bound=2 * _WHOLE)[0])]

    @property
    def last_seen(self) -> np.ndarray:
        """When each was, shape (K,)."""
        return self._rows[:, 4]

    def see(self, time: float, rays: Rays, strange: np.ndarray) -> None:
        """Take in `rays`, which are in the goals' frame. Those that are `strange` met something not on the map."""
        way = rays.ends - rays.starts
        lengths = np.maximum(np.hypot(way[:, 0], way[:, 1]), 1e-6)
        counts = (np.clip(lengths - _SHORT, 0, REACH) / _CELL).astype(int)
        steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        x, y, z = np.repeat(rays.starts.T, counts, 1) + steps * np.repeat(way.T * _CELL / lengths, counts, 1)
        cells, returned = _index(x, y), np.repeat(rays.returned, counts)
        self._clear_until[cells[returned & (z < _KNEE)]] = time + _CLEAR_SECONDS
        # A ray with no return may have met something dark, so it clears only what has not been seen for a while.
        passed, lowest = cells + _SQUARE**2 * returned, self._lowest.reshape(-1)
        np.minimum.at(lowest, passed, z.astype(np.float32))
        by_unreturned, by_returned = self._lowest[:, _index(*self.points.T)] < self._rows[:, 2]
        lowest[passed], unseen = np.inf, self.last_seen < time - _GLIMPSE_SECONDS
        gone = by_returned | (unseen & (by_unreturned | ~self.staying))
        # Rays graze the sides of a thing that is still there, and must not whittle it away.
        doubted = np.flatnonzero(gone & self.staying)
        gone[doubted] = np.isinf(KDTree(rays.ends[strange, :2]).query(self.points[doubted], 1, 0, 2, _WHOLE)[0])
        hit = strange & (lengths < REACH)
        # A level scanner seldom looks lower than itself, so what it met by tilting down is cleared by a level ray.
        heights = np.maximum(rays.ends[hit, 2], rays.starts[hit, 2] if rays.flat else 0)
        self._add(time, rays.ends[hit, :2], heights + _OVER, gone)

    def feel(self, time: float, points: np.ndarray) -> None:
        """The robot has met something at `points` that it cannot see."""
        felt = np.column_stack([points, np.tile([_FELT, -np.inf, time, self._ground], (len(points), 1))])
        self._rows = np.vstack([self._rows, felt])

    def forget(self, before: float) -> None:
        """Drop what was last seen before a time, and what was only felt."""
        self._rows = self._rows[(self.last_seen >= before) & (self._rows[:, 2] != _FELT)]
        self._elsewhere = self._elsewhere[self._elsewhere[:, 4] >= before]

    def tread(self, time: float, points: np.ndarray) -> None:
        """The robot stands on `points`. Old obstacles lapse here, since a blind robot has no scans."""
        self._rows = self._rows[self.last_seen >= time - _MEMORY_SECONDS]
        self._clear_until[_index(*points.T)] = time + _TRODDEN_SECONDS

    def known_clear(self, time: float, points: np.ndarray) -> np.ndarray:
        """Whether a ray or the robot has lately passed over each of `points`."""
        return self._clear_until[_index(*points.T)] > time

    def _add(self, time: float, points: np.ndarray, heights: np.ndarray, gone: np.ndarray) -> None:
        """A square that is hit again keeps its age, even if another ray has passed through a corner of it."""
        new = np.column_stack([points, heights, np.tile([time, time, self._ground], (len(points), 1))])
        new = new[thinned(new, _CELL)]
        _, again, before = np.intersect1d(squares(new, _CELL), squares(self._rows, _CELL), return_indices=True)
        new[again, 3], gone[before] = self._rows[before, 3], True
        self._rows = np.vstack([self._rows[~gone], new])


def _index(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    column, row = (np.floor(values / _CELL).astype(int) & (_SQUARE - 1) for values in (x, y))
    return row * _SQUARE + column
