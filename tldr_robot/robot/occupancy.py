"""A floor plan as a grid of cells, laid out as in ROS's `nav_msgs/OccupancyGrid`."""

from dataclasses import dataclass

import numpy as np

from tldr_robot.robot.frames import to_heading_frame

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Every cell that is not free is a wall, and so is everything outside the grid.

    Attributes:
        cells: int8 of shape (rows, columns), with the first row at the bottom: 0 is free, 100 is occupied and −1 is
            unknown. Values from 1 to 99 come from maps in the modes `scale` and `raw`.
        resolution: A cell's side in metres.
        origin: The x and y in metres of the outer corner of cell (0, 0), and the grid's yaw in radians.
    """

    cells: np.ndarray
    resolution: float
    origin: tuple[float, float, float]

    def to_map(self, grid: np.ndarray) -> np.ndarray:
        """Points given as (column, row), shape (..., 2), in the map's frame. A cell's centre is at its index + 0.5."""
        return to_heading_frame(np.asarray(grid) * self.resolution, -self.origin[2]) + self.origin[:2]

    def to_grid(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `to_map`."""
        return to_heading_frame(np.asarray(points, float)[..., :2] - self.origin[:2], self.origin[2]) / self.resolution

    def look_up(self, values: np.ndarray, points: np.ndarray, outside: float, *layers: np.ndarray) -> np.ndarray:
        """The entries of `values`, which has the shape of `cells`, at points of the map's frame, shape (..., 2).

        With `layers`, `values` is a stack of such grids, and each point is looked up in its own.
        """
        grid = self.to_grid(points)
        inside = np.asarray(((grid >= 0) & (grid < self.cells.shape[::-1])).all(axis=-1))
        index = np.where(inside[..., None], grid, 0).astype(int)
        return np.where(inside, values[*layers, index[..., 1], index[..., 0]], outside)

    def blocked(self, points: np.ndarray) -> np.ndarray:
        """Whether each point of the map's frame, shape (..., 2), is in a wall."""
        return self.look_up(self.cells, points, UNKNOWN) != FREE

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return {f"{prefix}cells": self.cells, f"{prefix}frame": np.array([self.resolution, *self.origin])}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], prefix: str) -> "Occupancy":
        """The inverse of `arrays`. Raises KeyError or ValueError if they are not as it gives them."""
        cells, frame = arrays[f"{prefix}cells"], arrays[f"{prefix}frame"]
        resolution, x, y, yaw = map(float, frame)
        if (
            cells.ndim != 2
            or cells.dtype != np.int8
            or not (cells.size and np.isfinite(frame).all() and resolution > 0)
        ):
            raise ValueError("the occupancy grid is not valid")
        return cls(cells, resolution, (x, y, yaw))
