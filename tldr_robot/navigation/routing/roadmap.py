"""A graph, with what a robot must know at each node to follow routes through it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from tldr_robot.navigation.routing.graph import Digraph
from tldr_robot.navigation.routing.ledges import CLEAR, Ledges

NO_SLACK = 0.02
"""Metres."""
STOREY = 1.0
"""Metres. Ground that differs in height by more than this is not of one floor."""
_LEAST_FLOOR, _LANDING = 1.5, 7.0  # m² of level ground. Less than the second, between two floors, is a landing.
_LEVEL_WEIGHT = 0.4  # Of a difference in height, against one in position, when the node for a point is chosen.
_SMALLEST_REGION = 6  # Nodes. A smaller region that leads to no other is a dead end.
_COMFORT, _DEAREST = 2.5, 8.0  # Within this many widths of a ledge an edge's cost rises, by up to this factor.
_SLOWEST_SHARE = 0.5  # Of the speed limit, on level ground at the least distance from a ledge.
_LEVEL, _FAR = 0.02, 1e4  # Metres.
_PASSING = (0.9, 2.2)  # In widths of the robot, from its centre: the least gap to an obstacle, and an ample one.
_BERTH = 1.7  # A corner is cut only as far as leaves this many widths to an obstacle.
_KEEP_OUT = 1.0  # Widths of the robot from its centre to a zone that it must keep out of.
_PER_NODE = ("room", "slack", "share", "uneven", "speeds")


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Each array but the last has one entry for each node of `graph`.

    Attributes:
        graph: Where the robot can go.
        cell: The spacing of the nodes in metres.
        room: Metres to the nearest wall, or to where the robot has not been or must not go.
        slack: Metres by which the robot may cut a corner there.
        share: The share of the speed limit to use there, above 0 and up to 1.
        uneven: Whether the robot's feet were at different heights there, so that only some moves may be possible.
        speeds: Those in m/s at which a flight of stairs was safe, the safest first, and then zeros, shape (N, 4).
            Each way along a flight is a run of nodes of its own, so that no route turns round on it.
        ledges: From `find_ledges`.
    """

    graph: Digraph
    cell: float
    room: np.ndarray
    slack: np.ndarray
    share: np.ndarray
    uneven: np.ndarray
    speeds: np.ndarray
    ledges: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))

    def node_at(self, point: np.ndarray, height: float | None = None, heading: float | None = None) -> int:
        """The node that stands for the point (x, y).

        Of grounds above one another it takes the one nearest to `height`, or else the lowest. It is on a flight only
        for a robot whose `heading` is that way.
        """
        distances, heights = self.graph.distances(point), self.graph.positions[:, 2]
        on_flight = np.flatnonzero(self.on_flight[:-1] & self.uneven[:-1])
        onward = (self.graph.positions[on_flight + 1] - self.graph.positions[on_flight])[:, :2]
        barred = self.on_flight.copy()
        barred[on_flight] = heading is None or onward @ (np.cos(heading), np.sin(heading)) <= 0
        distances += _FAR * barred
        if height is not None and self.stacked:
            distances += _FAR * (abs(heights - height) > STOREY)
        near = np.flatnonzero(distances <= distances.min() + self.cell)
        rise = abs(heights[near] - (heights[near].min() if height is None else height))
        uneven = self.uneven[near] & ~self.on_flight[near]
        return int(near[(distances[near] + _LEVEL_WEIGHT * rise + self.cell / 2 * uneven).argmin()])

    @cached_property
    def on_flight(self) -> np.ndarray:
        """Shape (N,)."""
        return np.asarray(self.speeds.any(axis=1))

    @cached_property
    def floors(self) -> list[float]:
        """The height of each floor in metres, from the lowest up. A floor is a height with much level ground."""
        heights = np.sort(self.graph.positions[~self.uneven | self.uneven.all(), 2])
        areas = np.ptp(heights.searchsorted([heights - self.cell / 4, heights + self.cell / 4]), axis=0) * self.cell**2
        found, largest = dict[float, float](), areas.max()
        while areas.max() >= min(_LEAST_FLOOR, largest):
            height = float(np.median(heights[abs(heights - heights[areas.argmax()]) <= self.cell / 4]))
            found[height], areas[abs(heights - height) <= STOREY] = areas.max(), 0
        return sorted(height for height in found if found[height] >= _LANDING or height in (min(found), max(found)))

    @cached_property
    def stacked(self) -> bool:
        """Whether some of its ground is a floor above other ground, so that x and y do not say where a point is."""
        positions = self.graph.positions
        nearest = self.graph.tree.query(positions[:, :2], [1, 2, 3])[1]
        return bool((np.ptp(positions[:, 2].take(nearest, mode="clip"), axis=1) > STOREY).any())

    def on_floor(self, floor: int) -> np.ndarray:
        """Which nodes to draw on the plan of a floor, shape (N,). All, unless floors are above one another."""
        return (abs(self.graph.positions[:, 2:] - self.floors).argmin(axis=1) == floor) | (not self.stacked)

    def only(self, kept: np.ndarray) -> Self:
        """The part whose nodes are true in `kept`, shape (N,)."""
        own = {name: getattr(self, name)[kept] for name in _PER_NODE}
        return replace(self, graph=self.graph.with_nodes(kept), **own)

    @property
    def level(self) -> bool:
        """Whether there are no steps or slopes."""
        return bool(np.ptp(self.graph.positions[:, 2]) < _LEVEL and not self.uneven.any())

    def among(self, points: np.ndarray, width: float) -> tuple[Self, np.ndarray]:
        """The roadmap with less room near obstacles at `points`; and the `crowding` for its search.

        A point is x and y, and perhaps the height of the floor on which it was seen, so the shape is (K, 2) or (K, 3).
        """
        gap, (least, most) = np.full(len(self.graph), np.inf), width * np.array(_PASSING)
        pairs = KDTree(points[:, :2]).sparse_distance_matrix(self.graph.tree, most + width, output_type="ndarray")
        pairs = pairs[(abs(points[pairs["i"], 2:] - self.graph.positions[pairs["j"], 2:]) < STOREY).all(axis=1)]
        np.minimum.at(gap, pairs["j"], pairs["v"])
        slack = np.minimum(self.slack, np.maximum(gap - _BERTH * width, NO_SLACK))
        crowding = np.maximum((most - gap) / (most - least), 0)
        share = np.minimum(self.share, np.maximum(1 - crowding * (1 - _SLOWEST_SHARE), _SLOWEST_SHARE))
        return replace(self, room=np.minimum(self.room, gap), slack=slack, share=share), crowding

    def at_most(self, speed: float) -> Self:
        """The roadmap for a robot with this speed limit in m/s, without the flights that were safe only above it."""
        speeds = np.where(self.speeds <= speed, self.speeds, 0)
        return replace(self, speeds=speeds).only(speeds.any(axis=1) | ~self.on_flight)

    def keeping_out(self, gap: np.ndarray, width: float) -> Self:
        """The roadmap for a robot that must not enter a zone, which is `gap` metres from each node."""
        graph, kept = self.graph, gap >= _KEEP_OUT * width
        lengths = np.hypot(*(graph.positions[graph.sources] - graph.positions[graph.targets]).T[:2])
        graph = graph.with_edges(gap[graph.sources] + gap[graph.targets] > lengths + width / 2)
        slack = np.minimum(self.slack, np.maximum(gap - _KEEP_OUT * width, NO_SLACK))
        return replace(self, graph=graph, slack=slack).only(kept)

    def clear_of(self, ledges: Ledges, width: float, step: float) -> Self:
        """The roadmap without the moves near a ledge or over one, and without the dead ends that this leaves."""
        graph, gap = self.graph, ledges.distance(self.graph.positions)
        ends = graph.positions[graph.sources], graph.positions[graph.targets]
        nearest = (
            np.min([gap[graph.sources], gap[graph.targets], ledges.distance(np.mean(ends, axis=0))], axis=0) / width
        )
        nearness = np.clip((_COMFORT - nearest) / (_COMFORT - CLEAR), 0, 1)
        graph = replace(graph, costs=graph.costs * (1 + (_DEAREST - 1) * nearness**2))
        graph = graph.with_edges((nearest >= CLEAR) & (abs(ends[0] - ends[1])[:, 2] <= step))
        sizes = np.bincount(graph.regions)
        large = np.flatnonzero(sizes[graph.regions] >= min(_SMALLEST_REGION, sizes.max()))
        kept = np.isfinite(csgraph.dijkstra(graph.matrix().T, indices=large, min_only=True))
        stretch = (1, 1, _COMFORT)  # The top of a wall, far above every node, is not worth keeping.
        beside, _ = KDTree(graph.positions * stretch).query(ledges.points[:, :3] * stretch, 1, 0, 2, 4 * width)
        share = np.where(self.uneven, 1, np.interp(gap / width, (CLEAR, _COMFORT), (_SLOWEST_SHARE, 1)))
        return replace(
            self,
            graph=graph,
            room=np.minimum(self.room, gap - width / 2),
            slack=np.minimum(self.slack, np.maximum(gap - _COMFORT * width, NO_SLACK)),
            share=np.minimum(self.share, share),
            ledges=ledges.points[np.isfinite(beside)],
        ).only(kept)

    def arrays(self) -> dict[str, np.ndarray]:
        own = {name: np.asarray(getattr(self, name)) for name in (*_PER_NODE, "cell", "ledges")}
        return self.graph.arrays() | own

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `arrays`. Raises KeyError, TypeError or ValueError if they are not a roadmap."""
        graph, cell = Digraph.from_arrays(arrays), float(arrays["cell"])
        room, slack, share, uneven = (arrays[name].reshape(len(graph)) for name in _PER_NODE[:4])
        if cell <= 0 or not ((share > 0) & (share <= 1)).all():
            raise ValueError("the roadmap is not valid")
        speeds = arrays.get("speeds", np.zeros((len(graph), 4))).reshape(len(graph), 4)
        ledges = arrays.get("ledges", np.zeros(0)).reshape(-1, 4)
        return cls(graph, cell, room, slack, share, uneven.astype(bool), speeds, ledges)


def describe_floors(heights: list[float]) -> str:
    return ", ".join(f"floor {number} at a height of {height:z.2f} m" for number, height in enumerate(heights))
