"""A graph, with what a robot must know at each node to follow routes through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tldr_robot.routing.graph import Graph

_MOST_CELLS = 50_000_000
_LEVEL_WEIGHT = 0.4  # Of a difference in height, against one in position, when the node for a point is chosen.


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Each array but the last two has one entry for each node of `graph`.

    Attributes:
        graph: Where the robot can go.
        cell: The spacing of the nodes in metres.
        room: Metres to the nearest wall, or to where the robot has not been.
        slack: Metres by which the robot may cut a corner there.
        share: The share of the speed limit to use there, above 0 and up to 1.
        uneven: Whether the robot's feet were at different heights there, so that only some moves may be possible.
        landmarks: From `measure_landmarks`.
        hazards: Where the robot touched a wall, fell or was stopped: x, y and its ground's height, shape (H, 3).
    """

    graph: Graph
    cell: float
    room: np.ndarray
    slack: np.ndarray
    share: np.ndarray
    uneven: np.ndarray
    landmarks: np.ndarray
    hazards: np.ndarray

    def node_at(self, point: np.ndarray, height: float | None = None) -> tuple[int, float]:
        """The node that stands for the point (x, y), and its distance in metres.

        Of floors above one another it takes the one nearest to `height`, or else the lowest.
        """
        distances = self.graph.distances(point)
        near = np.flatnonzero(distances <= distances.min() + self.cell)
        heights = self.graph.positions[near, 2]
        rise = abs(heights - (heights.min() if height is None else height))
        node = int(near[(distances[near] + _LEVEL_WEIGHT * rise + self.cell / 2 * self.uneven[near]).argmin()])
        return node, float(distances.min())

    def room_at(self, points: np.ndarray) -> np.ndarray:
        """About how much room there is at each point (x, y), shape (K, 2) to (K,). It is 0 where no node is."""
        corner, grid = self._grid
        column, row = np.clip(np.asarray(points) / self.cell - corner, 0, np.array(grid.shape) - 1).astype(int).T
        return grid[column, row]

    def is_near(self, point: np.ndarray, metres: float) -> bool:
        """Whether any node is within about `metres` of the point (x, y) along each axis."""
        corner, grid = self._grid
        ends = (np.asarray(point) + np.array([[-metres], [metres]])) / self.cell - corner
        (left, bottom), (right, top) = np.clip(ends, 0, grid.shape).astype(int).tolist()
        return bool(grid[left : right + 1, bottom : top + 1].any())

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The column and row of a grid's first cell, and the room in each of its cells. Its border is empty."""
        cells = np.floor(self.graph.positions[:, :2] / self.cell).astype(int)
        corner = cells.min(axis=0) - 1
        grid = np.zeros(cells.max(axis=0) + 2 - corner, np.float32)
        np.maximum.at(grid, tuple((cells - corner).T), np.maximum(self.room, 1e-3))
        return corner, grid

    def arrays(self) -> dict[str, np.ndarray]:
        per_node = {name: getattr(self, name) for name in ("room", "slack", "share", "uneven", "landmarks")}
        return self.graph.arrays() | per_node | {"cell": np.array(self.cell), "hazards": self.hazards}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Roadmap":
        """The inverse of `arrays`. Raises KeyError, TypeError or ValueError if they are not a roadmap."""
        graph, cell = Graph.from_arrays(arrays), float(arrays["cell"])
        room, slack, share, marks = (arrays[k].astype(np.float32) for k in ("room", "slack", "share", "landmarks"))
        uneven, hazards = arrays["uneven"].astype(bool), arrays["hazards"].astype(float)
        if not (
            room.shape == slack.shape == share.shape == uneven.shape == marks.shape[1:] == (len(graph),)
            and all(np.isfinite(values).all() for values in (room, slack, marks, cell, hazards))
            and hazards.shape[1:] == (3,)
            and ((share > 0) & (share <= 1)).all()
            and cell > 0
            and np.prod(np.ptp(graph.positions[:, :2], axis=0) / cell + 3) < _MOST_CELLS
        ):
            raise ValueError("the roadmap is not valid")
        return cls(graph, cell, room, slack, share, uneven, marks, hazards)
