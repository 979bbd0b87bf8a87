"""A directed graph of points, whose edges cost seconds, and the cheapest routes through it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

_CROWDED = 6.0  # The factor on the cost of an edge that is all but closed.
_WAVE = 12  # One slice of a search goes as far as this many edges of the mean cost.


@dataclass(frozen=True, eq=False)
class Digraph:
    """N nodes and E edges. No two edges have the same source and target.

    Attributes:
        positions: Each node's x, y and height of the ground, in metres, shape (N, 3).
        sources: The node that each edge leaves, shape (E,).
        targets: The node that each edge leads to, shape (E,).
        seconds: How long each edge takes, shape (E,).
        costs: What routes minimise: the seconds, made dearer where there is little room, shape (E,).
    """

    positions: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    seconds: np.ndarray
    costs: np.ndarray

    def __len__(self) -> int:
        return len(self.positions)

    def matrix(self, weights: np.ndarray | None = None) -> csr_array:
        """For SciPy's `csgraph`: N×N, with the costs or other `weights` of the edges."""
        ends = self.sources.astype(np.int32), self.targets.astype(np.int32)
        return csr_array(((self.costs if weights is None else weights).astype(float), ends), shape=(len(self),) * 2)

    def with_edges(self, kept: np.ndarray) -> Self:
        """The same nodes, with the edges that are true in `kept`, shape (E,)."""
        return replace(self, **{k: getattr(self, k)[kept] for k in ("sources", "targets", "seconds", "costs")})

    def with_nodes(self, kept: np.ndarray) -> Self:
        """The part of the graph whose nodes are true in `kept`, shape (N,). They stay in order."""
        number, part = np.cumsum(kept) - 1, self.with_edges(kept[self.sources] & kept[self.targets])
        return replace(part, positions=self.positions[kept], sources=number[part.sources], targets=number[part.targets])

    def distances(self, point: np.ndarray | tuple[float, float]) -> np.ndarray:
        """Each node's distance in metres from the point (x, y), seen from above, shape (N,)."""
        x, y = self.positions[:, 0] - point[0], self.positions[:, 1] - point[1]
        return np.sqrt(x * x + y * y)

    def following(self) -> np.ndarray:
        """In row i and column j, the node after i on the cheapest route to j, or −1 if there is none. It is N×N."""
        return csgraph.dijkstra(self.matrix().T, return_predecessors=True)[1].T.clip(min=-1)

    @cached_property
    def tree(self) -> KDTree:
        """Of the nodes, seen from above."""
        return KDTree(self.positions[:, :2])

    @cached_property
    def space(self) -> KDTree:
        """Of the nodes, with their heights."""
        return KDTree(self.positions)

    @cached_property
    def regions(self) -> np.ndarray:
        """A number for each node, which is shared by those that have routes to each other, shape (N,)."""
        return csgraph.connected_components(self.matrix(), connection="strong")[1]

    def leads(self, start: int, goal: int) -> bool:
        """Whether there is a route from one node to another."""
        same = self.regions[start] == self.regions[goal]
        return same or goal in csgraph.breadth_first_order(self._with_origin[0], start, return_predecessors=False)

    def search(self, start: int, goal: int, crowding: np.ndarray | None = None) -> Iterator[list[int]]:
        """Dijkstra's search, in slices that are short enough for a control step.

        Args:
            start: The first node.
            goal: The last node.
            crowding: How near each node is to an obstacle, shape (N,). From 0 to 1 the edges to it grow dearer. Beyond
                1 they are closed, except to a robot that is on its way out.

        Yields:
            An empty list after each slice, and at last the nodes of the cheapest route, if there is one.
        """
        (shared, dearest, wave), count = self._with_origin, len(self)
        matrix = csr_array((shared.data.copy(), shared.indices, shared.indptr), shared.shape)
        if crowding is not None:
            edges = np.flatnonzero((crowding > 0)[shared.indices[:-count]])
            there, here = crowding[shared.indices[edges]], crowding[shared.indptr.searchsorted(edges, "right") - 1]
            dearer = 1 + (_CROWDED - 1) * np.minimum(there, 1) ** 2
            matrix.data[edges] *= np.where((there > 1) & (there >= here), np.inf, dearer)
            dearest = dearest * _CROWDED
        costs, parents, limit = np.full(count, np.inf), np.full(count, -1), 0.0
        costs[start] = 0
        while np.isinf(costs[goal]):
            front = np.where(costs + dearest >= limit, costs, np.inf)  # The nodes whose edges may lead on.
            if np.isinf(front).all():
                return
            if limit:
                yield []
            matrix.data[-count:], limit = front, limit + wave
            found, before = csgraph.dijkstra(matrix, indices=count, return_predecessors=True, limit=limit)
            new = np.flatnonzero(np.isinf(costs) & np.isfinite(found[:-1]))
            costs[new], parents[new] = found[new], before[new]
        route = [goal]
        while route[-1] != start:
            route.append(int(parents[route[-1]]))
        yield route[::-1]

    @cached_property
    def _with_origin(self) -> tuple[csr_array, np.ndarray, float]:
        """The matrix with one more node, whose edges to all others let a search resume; each node's dearest edge; and
        the cost that one slice of a search covers."""
        plain, count = self.matrix(), len(self)
        targets = np.append(plain.indices, np.arange(count, dtype=np.int32))
        arrays = np.append(plain.data, np.zeros(count)), targets, np.append(plain.indptr, np.int32(len(targets)))
        wave = _WAVE * float(self.costs.mean()) if self.costs.any() else 1.0
        return csr_array(arrays, shape=(count + 1,) * 2), plain.max(axis=1).toarray().ravel(), wave

    def arrays(self) -> dict[str, np.ndarray]:
        """The edges are in compressed sparse rows: node i's are those from `first[i]` to `first[i + 1]`."""
        part = self.with_edges(np.argsort(self.sources, kind="stable"))
        first = np.searchsorted(part.sources, np.arange(len(self) + 1))
        nodes = {"first": first.astype(np.int32), "targets": part.targets.astype(np.int32), "positions": self.positions}
        return nodes | {"seconds": part.seconds.astype(np.float32), "costs": part.costs.astype(np.float32)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `arrays`. Raises KeyError or ValueError if they are not a graph."""
        positions, seconds, costs = (arrays[name].astype(float) for name in ("positions", "seconds", "costs"))
        matrix = csr_array((costs, arrays["targets"], arrays["first"]), shape=(len(positions),) * 2)
        matrix.check_format()
        if positions.shape[1:] != (3,) or not len(positions) or seconds.shape != (matrix.nnz,) or (costs < 0).any():
            raise ValueError("the graph is not valid")
        return cls(positions, matrix.tocoo().row, matrix.indices, seconds, matrix.data)
