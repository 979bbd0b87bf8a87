"""How far any point is from a map's walls, and how well a scan fits them."""

import numpy as np
from scipy import ndimage

from tldr_robot.navigation.lidar.scan import placed
from tldr_robot.navigation.pose import Pose
from tldr_robot.robot.occupancy import FREE, OCCUPIED, Occupancy

ON_WALL = 0.1
"""Metres from a wall's face within which a point is on it."""
_FARTHEST = 0.5  # Metres. A point that is further from every wall is simply not on one.
_DEPTH = 3  # Cells. A surveyed wall is a band about this thick, and the real one runs along its middle.
_SOFTNESS = 0.06  # Metres from a wall at which a point's pull is halved.
_CONVERGED = 0.001
_BEYOND, _SAMPLES = 0.4, 48  # A ray has passed through a wall if it ends this many metres beyond it.


class Walls:
    """The distance field of a map. A wall's face is any cell that is not free, and is beside one that is.

    Attributes:
        eye: The lidar's height in metres, which matters only if there are `layers` in place of the map's cells.
    """

    def __init__(self, plan: Occupancy, layers: np.ndarray | None = None) -> None:
        margin = int(_FARTHEST / plan.resolution) + 2
        layers = np.pad(
            plan.cells[None] if layers is None else layers, [(0,), (margin,), (margin,)], constant_values=-1
        )
        x, y = plan.to_map(np.full(2, -margin)).tolist()
        self._plan, self.eye = Occupancy(layers[0], plan.resolution, (x, y, plan.origin[2])), 0.0
        self._blocked, self._field = layers != FREE, np.zeros(layers.shape, np.float32)
        for cells, field in zip(layers, self._field, strict=True):
            rim, deeper = (ndimage.binary_dilation(cells == FREE, np.ones((3, 3), bool), n) for n in (1, _DEPTH))
            faces = (rim & (cells != FREE)) | (deeper & (cells == OCCUPIED))
            field[:] = np.minimum(ndimage.distance_transform_edt(~faces) * plan.resolution, _FARTHEST)

    def blocked(self, points: np.ndarray) -> np.ndarray:
        """Whether each point (x, y) is in a wall."""
        return self._plan.look_up(self._blocked, points, True, self._layers(points))

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point (x, y) to the face of the nearest wall, to within a cell, and up to about 0.5."""
        return self._plan.look_up(self._field, points, _FARTHEST, self._layers(points)) - self._plan.resolution / 2

    def misfits(self, points: np.ndarray, pose: Pose, spots: np.ndarray) -> np.ndarray:
        """The summed distance to the walls of a robot's `points`, when its pose is moved by each of `spots`, (S, 2)."""
        plan, steps = self._plan, np.array([1, self._plan.cells.shape[1]])
        shifts = np.rint(plan.to_grid(spots) - plan.to_grid(np.zeros(2))).astype(int) @ steps
        cells = plan.to_grid(placed(points, pose)).astype(int) @ steps + self._layers(points) * plan.cells.size
        return self._field.take(shifts[:, None] + cells, mode="clip").sum(1)

    def align(self, points: np.ndarray, iterations: int, guess: Pose, stiffness: float) -> Pose:
        """The pose near `guess` that lays a robot's `points` on the walls, by Gauss-Newton with a Cauchy loss.

        `stiffness` holds it to the guess as that many points would, which matters along a bare corridor.
        """
        pose = np.array(guess)
        for _ in range(iterations):
            there = placed(points, Pose(*pose))
            distance, slope = self._interpolate(there, self._layers(points))
            distance -= min(float(np.median(distance)), self._plan.resolution / 2)  # A face is not a cell's centre.
            x, y = (there - pose[:2]).T
            jacobian = np.column_stack([slope, slope[:, 1] * x - slope[:, 0] * y])
            weighted = jacobian.T / (1 + (distance / _SOFTNESS) ** 2)
            pull = weighted @ distance + stiffness * (pose - guess)
            step = np.linalg.solve(weighted @ jacobian + stiffness * np.eye(3), pull)
            pose -= step
            if abs(step).max() < _CONVERGED:
                break
        return Pose(*pose.tolist())

    def fit(self, points: np.ndarray, pose: Pose) -> tuple[float, float]:
        """The share of a robot's `points` that are on a wall, and the share that it would have seen through one."""
        there, lengths = np.hstack([placed(points, pose), points[:, 2:]]), np.hypot(*points.T[:2])
        on, lidar = self.distance(there) < ON_WALL, (pose.x, pose.y, self.eye)[: points.shape[1]]
        shares = np.linspace(0, 1 - _BEYOND / np.maximum(lengths[~on], _BEYOND), _SAMPLES)
        through = self.blocked(lidar + shares[..., None] * (there[~on] - lidar)).any(axis=0)
        return float(on.mean()), float(through.sum() / len(points))

    def _layers(self, points: np.ndarray) -> np.ndarray:
        return np.array(0)

    def _interpolate(self, points: np.ndarray, layers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the centres of the faces' cells, and its gradient in the map's frame."""
        grid = (self._plan.to_grid(points) - 0.5).clip(0, np.array(self._field.shape[:0:-1]) - 1.001)
        (column, row), (u, v) = grid.astype(int).T, (grid % 1).T
        a, b, c, d = (self._field[layers, row + i, column + j] for i in (0, 1) for j in (0, 1))
        below, above = a + u * (b - a), c + u * (d - c)
        slope = np.column_stack([b - a + v * (d - c - b + a), above - below]) / self._plan.resolution
        return below + v * (above - below), placed(slope, Pose(0, 0, self._plan.origin[2]))
