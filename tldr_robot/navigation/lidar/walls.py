"""How far any point is from a map's walls, and how well a scan fits them."""

import numpy as np
from scipy import ndimage

from tldr_robot.navigation.lidar.scan import placed
from tldr_robot.navigation.pose import Pose
from tldr_robot.robot.occupancy import FREE, OCCUPIED, Occupancy

_FARTHEST = 0.5  # Metres. A point that is further from every wall is simply not on one.
_DEPTH = 3  # Cells. A surveyed wall is a band about this thick, and the real one runs along its middle.
_ON_WALL = 0.1  # Metres.
_SOFTNESS = 0.06  # Metres from a wall at which a point's pull is halved.
_CONVERGED = 0.001
_BEYOND, _SAMPLES = 0.4, 48  # A ray has passed through a wall if it ends this many metres beyond it.


class Walls:
    """The distance field of a map. A wall's face is any cell that is not free, and is beside one that is."""

    def __init__(self, plan: Occupancy) -> None:
        margin = int(_FARTHEST / plan.resolution) + 2
        cells = np.pad(plan.cells, margin, constant_values=-1)
        x, y = plan.to_map(np.full(2, -margin)).tolist()
        self.plan = Occupancy(cells, plan.resolution, (x, y, plan.origin[2]))
        rim, deeper = (ndimage.binary_dilation(cells == FREE, np.ones((3, 3), bool), n) for n in (1, _DEPTH))
        faces = (rim & (cells != FREE)) | (deeper & (cells == OCCUPIED))
        field = ndimage.distance_transform_edt(~faces) * plan.resolution
        self._field = np.minimum(field, _FARTHEST).astype(np.float32)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point (x, y) to the face of the nearest wall, to within a cell, and up to about 0.5."""
        return self.plan.look_up(self._field, points, _FARTHEST) - self.plan.resolution / 2

    def misfits(self, points: np.ndarray, spots: np.ndarray) -> np.ndarray:
        """For each of `spots`, shape (S, 2), the summed distance to the walls of `points` when moved that far."""
        steps = np.array([1, self._field.shape[1]])
        shifts = np.rint(self.plan.to_grid(spots) - self.plan.to_grid(np.zeros(2))).astype(int) @ steps
        return self._field.take(shifts[:, None] + self.plan.to_grid(points).astype(int) @ steps, mode="clip").sum(1)

    def align(self, points: np.ndarray, iterations: int, guess: Pose, stiffness: float) -> Pose:
        """The pose near `guess` that lays a robot's `points` on the walls, by Gauss-Newton with a Cauchy loss.

        `stiffness` holds it to the guess as that many points would, which matters along a bare corridor.
        """
        pose = np.array(guess)
        for _ in range(iterations):
            there = placed(points, Pose(*pose))
            distance, slope = self._interpolate(there)
            distance -= min(float(np.median(distance)), self.plan.resolution / 2)  # A face is not a cell's centre.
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
        there, lengths = placed(points, pose), np.hypot(*points.T)
        on = self.distance(there) < _ON_WALL
        shares = np.linspace(0, 1 - _BEYOND / np.maximum(lengths[~on], _BEYOND), _SAMPLES)
        through = self.plan.blocked(pose[:2] + shares[..., None] * (there[~on] - pose[:2])).any(axis=0)
        return float(on.mean()), float(through.sum() / len(points))

    def _interpolate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the centres of the faces' cells, and its gradient in the map's frame."""
        grid = (self.plan.to_grid(points) - 0.5).clip(0, np.array(self._field.shape[::-1]) - 1.001)
        (column, row), (u, v) = grid.astype(int).T, (grid % 1).T
        a, b, c, d = (self._field[row + i, column + j] for i in (0, 1) for j in (0, 1))
        below, above = a + u * (b - a), c + u * (d - c)
        slope = np.column_stack([b - a + v * (d - c - b + a), above - below]) / self.plan.resolution
        return below + v * (above - below), placed(slope, Pose(0, 0, self.plan.origin[2]))
