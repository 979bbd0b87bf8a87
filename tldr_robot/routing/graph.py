"""A directed graph of points, whose edges cost seconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Graph:
    """N nodes and E edges, in compressed sparse rows: node i's edges are those from `first[i]` to `first[i + 1]`.

    Attributes:
        positions: Each node's x, y and height of the ground, in metres, shape (N, 3).
        first: Shape (N + 1,).
        targets: The node that each edge leads to, shape (E,).
        seconds: How long each edge takes, shape (E,).
        costs: What routes minimise: the seconds, made dearer by risk, shape (E,).
    """

    positions: np.ndarray
    first: np.ndarray
    targets: np.ndarray
    seconds: np.ndarray
    costs: np.ndarray

    @classmethod
    def from_edges(
        cls, positions: np.ndarray, sources: np.ndarray, targets: np.ndarray, seconds: np.ndarray, costs: np.ndarray
    ) -> "Graph":
        """The graph with these edges, which may be in any order."""
        order = np.argsort(sources, kind="stable")
        first = np.searchsorted(sources[order], np.arange(len(positions) + 1))
        times = (np.asarray(values, np.float32)[order] for values in (seconds, costs))
        return cls(np.asarray(positions, float), first.astype(np.int32), targets[order].astype(np.int32), *times)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def sources(self) -> np.ndarray:
        """The node that each edge leaves, shape (E,)."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first))

    @cached_property
    def reversed(self) -> "Graph":
        """The same graph with every edge turned round."""
        return Graph.from_edges(self.positions, self.targets, self.sources, self.seconds, self.costs)

    def keeping(self, kept: np.ndarray) -> "Graph":
        """The part of the graph whose nodes are true in `kept`, shape (N,). They stay in order."""
        number, sources = np.cumsum(kept) - 1, self.sources
        edges = kept[sources] & kept[self.targets]
        ends = number[sources[edges]], number[self.targets[edges]]
        return Graph.from_edges(self.positions[kept], *ends, self.seconds[edges], self.costs[edges])

    def distances(self, point: np.ndarray | tuple[float, float]) -> np.ndarray:
        """Each node's distance in metres from the point (x, y), seen from above, shape (N,)."""
        x, y = self.positions[:, 0] - point[0], self.positions[:, 1] - point[1]
        return np.sqrt(x * x + y * y)

    def spread(self, origins: int | np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cheapest routes from the nearest of `origins` to every node.

        For the routes from every node to a goal, call this on `reversed`: each node's parent is then its next node.

        Returns:
            Each route's cost and its seconds, which are infinite where there is none, and each node's parent on its
            route, which is −1 there and at an origin. All have shape (N,).
        """
        costs, seconds, parents = np.full(len(self), np.inf), np.full(len(self), np.inf), np.full(len(self), -1)
        waiting = np.unique(origins)
        costs[waiting] = seconds[waiting] = 0
        band = 2 * float(self.costs.mean()) if len(self.costs) else 0
        while len(waiting):  # This is Δ-stepping: all nodes within a band of the cheapest are expanded at once.
            now = costs[waiting] <= costs[waiting].min() + band
            nodes = waiting[now]
            counts = self.first[nodes + 1] - self.first[nodes]
            edges = np.repeat(self.first[nodes] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            sources, targets = np.repeat(nodes, counts), self.targets[edges]
            offers = costs[sources] + self.costs[edges]
            better = np.flatnonzero(offers < costs[targets])
            better = better[np.argsort(offers[better], kind="stable")]
            improved, best = np.unique(targets[better], return_index=True)
            best = better[best]
            costs[improved], parents[improved] = offers[best], sources[best]
            seconds[improved] = seconds[sources[best]] + self.seconds[edges[best]]
            waiting = np.union1d(waiting[~now], improved)
        return costs, seconds, parents

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("positions", "first", "targets", "seconds", "costs")}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Graph":
        """The inverse of `arrays`. Raises KeyError or ValueError if they are not a graph."""
        positions = arrays["positions"].astype(float)
        first, targets = (arrays[name].astype(np.int32) for name in ("first", "targets"))
        seconds, costs = (arrays[name].astype(np.float32) for name in ("seconds", "costs"))
        if not (
            positions.shape[1:] == (3,)
            and len(positions)
            and first.shape == (len(positions) + 1,)
            and targets.shape == seconds.shape == costs.shape == (first[-1],)
            and first[0] == 0
            and (np.diff(first) >= 0).all()
            and ((targets >= 0) & (targets < len(positions))).all()
            and all(np.isfinite(values).all() for values in (positions, seconds, costs))
            and (costs >= 0).all()
        ):
            raise ValueError("the graph is not valid")
        return cls(positions, first, targets, seconds, costs)
