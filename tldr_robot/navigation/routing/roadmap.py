"""A graph, with what a robot must know at each node to follow routes through it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from tldr_robot.navigation.routing.graph import Digraph
from tldr_robot.navigation.routing.ledges import CLEAR, STEP, Ledges

NO_SLACK = 0.02
"""Metres."""
_LEVEL_WEIGHT = 0.4  # Of a difference in height, against one in position, when the node for a point is chosen.
_SMALLEST_REGION = 6  # Nodes. A smaller region that leads to no other is a dead end.
_COMFORT, _DEAREST = 2.5, 8.0  # Within this many widths of a ledge an edge's cost rises, by up to this factor.
_SLOWEST_SHARE = 0.5  # Of the speed limit, on level ground at the least distance from a ledge.
_LEVEL = 0.02  # Metres.
_PASSING = (0.9, 2.2)  # In widths of the robot, from its centre: the least gap to an obstacle, and an ample one.
_BERTH = 1.7  # A corner is cut only as far as leaves this many widths to an obstacle.
_KEEP_OUT = 1.0  # Widths of the robot from its centre to a zone that it must keep out of.
_PER_NODE = ("room", "slack", "share", "uneven")


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Each array but the last two has one entry for each node of `graph`.

    Attributes:
        graph: Where the robot can go.
        cell: The spacing of the nodes in metres.
        room: Metres to the nearest wall, or to where the robot has not been or must not go.
        slack: Metres by which the robot may cut a corner there.
        share: The share of the speed limit to use there, above 0 and up to 1.
        uneven: Whether the robot's feet were at different heights there, so that only some moves may be possible.
        hazards: Where the robot touched a wall, fell or was stopped: x, y and its ground's height, shape (H, 3).
        ledges: From `find_ledges`.
    """

    graph: Digraph
    cell: float
    room: np.ndarray
    slack: np.ndarray
    share: np.ndarray
    uneven: np.ndarray
    hazards: np.ndarray
    ledges: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))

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

    def room_at(self, points: np.ndarray, within: float | None = None) -> np.ndarray:
        """The room at the node nearest to each point (x, y), or −1 with none `within` some metres, or else a cell."""
        distances, nodes = self.graph.tree.query(points, distance_upper_bound=within or self.cell)
        return np.where(np.isfinite(distances), self.room.take(nodes, mode="clip"), -1)

    def ground_at(self, points: np.ndarray, nodes: int = 4) -> np.ndarray:
        """The height of the highest of the few nodes that are nearest to each point (x, y), shape (N, 2) to (N,)."""
        nearest = self.graph.tree.query(points, list(range(1, nodes + 1)))[1]
        return self.graph.positions[:, 2].take(nearest, mode="clip").max(axis=1)

    @property
    def level(self) -> bool:
        """Whether there are no steps or slopes."""
        return bool(np.ptp(self.graph.positions[:, 2]) < _LEVEL and not self.uneven.any())

    def among(self, points: np.ndarray, width: float) -> tuple[Self, np.ndarray]:
        """The roadmap with less room near obstacles at `points`, shape (K, 2); and the `crowding` for its search."""
        gap, (least, most) = np.full(len(self.graph), np.inf), width * np.array(_PASSING)
        pairs = KDTree(points).sparse_distance_matrix(self.graph.tree, most + width, output_type="ndarray")
        np.minimum.at(gap, pairs["j"], pairs["v"])
        slack = np.minimum(self.slack, np.maximum(gap - _BERTH * width, NO_SLACK))
        crowding = np.maximum((most - gap) / (most - least), 0)
        share = np.minimum(self.share, np.maximum(1 - crowding * (1 - _SLOWEST_SHARE), _SLOWEST_SHARE))
        return replace(self, room=np.minimum(self.room, gap), slack=slack, share=share), crowding

    def keeping_out(self, gap: np.ndarray, width: float) -> Self:
        """The roadmap for a robot that must not enter a zone, which is `gap` metres from each node."""
        graph, kept = self.graph, gap >= _KEEP_OUT * width
        lengths = np.hypot(*(graph.positions[graph.sources] - graph.positions[graph.targets]).T[:2])
        graph = graph.with_edges(gap[graph.sources] + gap[graph.targets] > lengths + width / 2)
        own = {name: getattr(self, name) for name in _PER_NODE}
        own["slack"] = np.minimum(self.slack, np.maximum(gap - _KEEP_OUT * width, NO_SLACK))
        return replace(self, graph=graph.with_nodes(kept), **{name: values[kept] for name, values in own.items()})

    def clear_of(self, ledges: Ledges, width: float) -> Self:
        """The roadmap without the moves near a ledge or over one, and without the dead ends that this leaves."""
        graph, gap = self.graph, ledges.distance(self.graph.positions)
        ends = graph.positions[graph.sources], graph.positions[graph.targets]
        nearest = (
            np.min([gap[graph.sources], gap[graph.targets], ledges.distance(np.mean(ends, axis=0))], axis=0) / width
        )
        nearness = np.clip((_COMFORT - nearest) / (_COMFORT - CLEAR), 0, 1)
        graph = replace(graph, costs=graph.costs * (1 + (_DEAREST - 1) * nearness**2))
        graph = graph.with_edges((nearest >= CLEAR) & (abs(ends[0] - ends[1])[:, 2] <= STEP * width))
        sizes = np.bincount(graph.regions)
        large = np.flatnonzero(sizes[graph.regions] >= min(_SMALLEST_REGION, sizes.max()))
        kept = np.isfinite(csgraph.dijkstra(graph.matrix().T, indices=large, min_only=True))
        stretch = (1, 1, _COMFORT)  # The top of a wall, far above every node, is not worth keeping.
        beside, _ = KDTree(graph.positions * stretch).query(ledges.points[:, :3] * stretch, 1, 0, 2, 4 * width)
        share = np.where(self.uneven, 1, np.interp(gap / width, (CLEAR, _COMFORT), (_SLOWEST_SHARE, 1)))
        return replace(
            self,
            graph=graph.with_nodes(kept),
            room=np.minimum(self.room, gap - width / 2)[kept],
            slack=np.minimum(self.slack, np.maximum(gap - _COMFORT * width, NO_SLACK))[kept],
            share=np.minimum(self.share, share)[kept],
            uneven=self.uneven[kept],
            ledges=ledges.points[np.isfinite(beside)],
        )

    def arrays(self) -> dict[str, np.ndarray]:
        own = {name: np.asarray(getattr(self, name)) for name in (*_PER_NODE, "cell", "hazards", "ledges")}
        return self.graph.arrays() | own

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `arrays`. Raises KeyError, TypeError or ValueError if they are not a roadmap."""
        graph, cell = Digraph.from_arrays(arrays), float(arrays["cell"])
        room, slack, share, uneven = (arrays[name].reshape(len(graph)) for name in _PER_NODE)
        if cell <= 0 or not ((share > 0) & (share <= 1)).all():
            raise ValueError("the roadmap is not valid")
        marks = arrays["hazards"].reshape(-1, 3), arrays.get("ledges", np.zeros(0)).reshape(-1, 4)
        return cls(graph, cell, room, slack, share, uneven.astype(bool), *marks)
