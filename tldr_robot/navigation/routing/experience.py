"""What a robot has walked, gathered into cells as it comes, and the graph that follows from it."""

from enum import IntEnum
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.navigation.routing.graph import Digraph

DIRECTIONS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
"""From a cell to its neighbours, anticlockwise. The tallies are kept for each."""
BUMP_SECONDS, STALL_SECONDS = 0.15, 20.0
"""What an edge costs extra if every try near it, in its direction, ended in a bump; or in a standstill."""
SAFE_SHARE = 0.1
"""A move is no edge if more than this share of the tries near it, in its direction, ended in a fall."""
_DOUBT = 50.0  # Below that, its cost is multiplied by 1 + this many times the share, so a safer way is preferred.
_PRIOR_CELLS = 3.0  # A node's pace starts from the mean pace, with the weight of a walk across this many cells.

Cell = tuple[int, int]


class Tally(IntEnum):
    SECONDS, METRES, TRIES, BUMPS, STALLS, FALLS = range(6)


def direction_of(vectors: np.ndarray) -> np.ndarray:
    """The index in `DIRECTIONS` that is nearest to each vector, shape (..., 2 or 3)."""
    return np.rint(np.arctan2(vectors[..., 1], vectors[..., 0]) / (np.pi / 4)).astype(int) % len(DIRECTIONS)


class Experience:
    """A node is a square cell of the floor at one height, and an edge is a move from one node to another.

    Args:
        cell: A cell's side in metres.
        rise: Visits to one cell belong to different nodes if their heights differ by more than this many metres.

    Attributes:
        nodes_in: The nodes of each cell (column, row) that has been visited.
        moves: The pairs of nodes (from, to) that have been walked.
    """

    def __init__(self, cell: float, rise: float = np.inf) -> None:
        self.cell, self.rise = cell, rise
        self.nodes_in: dict[Cell, list[int]] = {}
        self.moves: set[tuple[int, int]] = set()
        self._count = 0
        self._positions = np.zeros((0, 3))
        self._tallies = np.zeros((0, len(DIRECTIONS), len(Tally)))

    def __len__(self) -> int:
        return self._count

    @property
    def positions(self) -> np.ndarray:
        """Of all visits to each node, the one nearest to its cell's centre, shape (N, 3)."""
        return self._positions[: self._count]

    @property
    def cells(self) -> np.ndarray:
        """Each node's column and row, shape (N, 2)."""
        return np.floor(self.positions[:, :2] / self.cell).astype(int)

    def area(self, storey: float) -> float:
        """Of the visited cells in m². One counts again for each gap of over `storey` metres between its nodes."""
        several = (np.sort(self._positions[nodes, 2]) for nodes in self.nodes_in.values() if len(nodes) > 1)
        return (len(self.nodes_in) + sum(int((np.diff(heights) > storey).sum()) for heights in several)) * self.cell**2

    def add(self, path: np.ndarray, period: float, timed: np.ndarray | None = None) -> np.ndarray:
        """Note an unbroken walk, and return the node of each step, shape (T,).

        Args:
            path: The x and y, and perhaps the ground's height, in metres at each step, shape (T, 2) or (T, 3).
            period: Seconds from one step to the next.
            timed: Which steps count toward the pace, shape (T,). By default all do.
        """
        path = np.pad(np.asarray(path, float), ((0, 0), (0, 3 - np.shape(path)[1])))
        cells = np.floor(path[:, :2] / self.cell).astype(int)
        steps = zip(map(tuple, cells.tolist()), path[:, 2].tolist(), strict=True)
        nodes = np.array([self._node(cell, height) for cell, height in steps], int)
        if not len(nodes):
            return nodes
        centres = (cells + 0.5) * self.cell
        off_centre = np.hypot(*(path[:, :2] - centres).T)
        better = np.flatnonzero(off_centre < np.hypot(*(self._positions[nodes, :2] - centres).T))
        for step in better[np.argsort(-off_centre[better])].tolist():
            self._positions[nodes[step]] = path[step]
        for begin, end in pairwise([0, *(np.flatnonzero(np.diff(nodes)) + 1).tolist()]):
            node, stride = int(nodes[begin]), path[end] - path[begin]
            self.moves.add((node, int(nodes[end])))
            if timed is None or timed[begin:end].all():
                tally = self._tallies[node, direction_of(stride)]
                tally[Tally.SECONDS] += (end - begin) * period
                tally[Tally.METRES] += np.hypot(*stride[:2])
        return nodes

    def count(self, tally: Tally, nodes: np.ndarray, heading: np.ndarray) -> None:
        """Count one try, bump, stall or fall at each of `nodes`, for a walk along the vector `heading`."""
        self._tallies[np.unique(nodes), direction_of(heading), tally] += 1

    def neighbours(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """Every ordered pair of different nodes, at any heights, whose cells are at most `reach` apart on each axis."""
        pairs = KDTree(self.cells).query_pairs(reach, np.inf, output_type="ndarray")
        return np.append(*pairs.T), np.append(*pairs.T[::-1])

    def graph(
        self,
        dearer: np.ndarray | None = None,
        easy: tuple[np.ndarray, np.ndarray] | None = None,
        positions: np.ndarray | None = None,
    ) -> Digraph:
        """The graph of everything so far. Its nodes have the same numbers.

        An edge takes its length times the pace that was measured in its direction, in and next to its two nodes.

        Args:
            dearer: A factor on the cost of the edges at each node, shape (N,).
            easy: The sources and targets of moves that are taken to be safe, whether or not they were walked. Falls and
                standstills nearby, which had other causes, do not count against them.
            positions: Where to put the nodes, if not at `positions`.
        """
        positions, count = self.positions if positions is None else positions, len(self)
        walked = np.array(sorted(self.moves), int).reshape(-1, 2) @ (count, 1)
        safe = easy[0] * count + easy[1] if easy else walked[:0]
        keys = np.union1d(walked, safe)
        sources, targets = np.divmod(keys, max(count, 1))
        strides = positions[targets, :2] - positions[sources, :2]
        pooled, direction = self._pooled(), direction_of(strides)
        near = (pooled[sources, direction] + pooled[targets, direction]).T / 2
        total = self._tallies.sum(axis=(0, 1))
        prior = _PRIOR_CELLS * self.cell
        mean_pace = total[Tally.SECONDS] / total[Tally.METRES] if total[Tally.METRES] else 1.0
        pace = (near[Tally.SECONDS] + prior * mean_pace) / (near[Tally.METRES] + prior)
        seconds = pace * np.maximum(np.hypot(*strides.T), self.cell / 10)
        doubtful, tries = ~np.isin(keys, safe), np.maximum(near[Tally.TRIES], 1)
        costs = seconds * (1 if dearer is None else (dearer[sources] + dearer[targets]) / 2)
        costs += (BUMP_SECONDS * near[Tally.BUMPS] + STALL_SECONDS * near[Tally.STALLS] * doubtful) / tries
        falls = near[Tally.FALLS] * doubtful / tries
        costs *= 1 + _DOUBT * falls
        graph = Digraph(positions, sources, targets, seconds.astype(np.float32), costs.astype(np.float32))
        return graph.with_edges(falls <= SAFE_SHARE)

    def _pooled(self) -> np.ndarray:
        """The tallies, summed over neighbouring nodes and, at half weight, over neighbouring directions."""
        sources, targets = self.neighbours(1)
        same_floor = abs(self.positions[sources, 2] - self.positions[targets, 2]) < self.cell
        pooled = self._tallies.copy()
        np.add.at(pooled, sources[same_floor], self._tallies[targets[same_floor]])
        return pooled + (np.roll(pooled, 1, axis=1) + np.roll(pooled, -1, axis=1)) / 2

    def _node(self, cell: Cell, height: float) -> int:
        nodes = self.nodes_in.setdefault(cell, [])
        for node in nodes:
            if abs(self._positions[node, 2] - height) <= self.rise:
                return node
        if self._count == len(self._positions):
            self._positions, self._tallies = grown(self._positions), grown(self._tallies)
        self._positions[self._count] = np.inf, np.inf, height
        nodes.append(self._count)
        self._count += 1
        return nodes[-1]


def grown(array: np.ndarray) -> np.ndarray:
    """The array with rows of zeros added, so that it is about twice as long."""
    return np.concatenate([array, np.zeros((len(array) + 256, *array.shape[1:]), array.dtype)])
