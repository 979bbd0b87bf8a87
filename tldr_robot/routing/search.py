"""A* with landmarks (Goldberg and Harrelson, 2005), in slices that are short enough for a control step."""

import math
from collections.abc import Generator
from heapq import heappop, heappush

import numpy as np

from tldr_robot.routing.graph import Graph

LANDMARKS = 8
GREED = 1.05
"""The estimate of the cost to go is multiplied by this, so that the search does not visit every equally good route."""
SLICE = 100
"""Nodes expanded between two pauses."""
_NO_WAY = 1e9  # Stands for an infinite cost, so that differences are never NaN.

Search = Generator[None, None, list[int] | None]


def measure_landmarks(graph: Graph) -> np.ndarray:
    """The potentials of nodes that lie far apart, shape (2 × `LANDMARKS`, N).

    Each row p is such that a route from node a to node b costs at least p[b] − p[a].
    """
    rows, gap = [], graph.distances(graph.positions[:, :2].mean(axis=0))
    for i in range(LANDMARKS):
        node = int(gap.argmax())
        away, back = graph.spread(node)[0], graph.reversed.spread(node)[0]
        rows += [np.minimum(away, _NO_WAY), -np.minimum(back, _NO_WAY)]
        gap = np.minimum(gap if i else np.inf, np.minimum(away, back))
    return np.array(rows, np.float32)


def search(graph: Graph, landmarks: np.ndarray, start: int, goal: int) -> Search:
    """Pauses after each slice. Returns the nodes of a route, both ends included, or None if there is none."""
    bound = np.zeros(len(graph), np.float32)
    for row in landmarks:
        np.maximum(bound, row[goal] - row, out=bound)
    # Python reads single numbers from a memoryview several times faster than from an array.
    ahead, first, targets, costs = (a.data for a in (GREED * bound, graph.first, graph.targets, graph.costs))
    best, parents, done = {start: 0.0}, {start: start}, set()
    queue: list[tuple[float, int]] = [(ahead[start], start)]
    while queue:
        estimate, node = heappop(queue)
        if estimate > _NO_WAY / 2:
            break
        if node == goal:
            route = [goal]
            while route[-1] != start:
                route.append(parents[route[-1]])
            return route[::-1]
        if node in done:
            continue
        done.add(node)
        spent, edges = best[node], slice(first[node], first[node + 1])
        for target, cost in zip(targets[edges], costs[edges], strict=True):
            if (total := spent + cost) < best.get(target, math.inf) and target not in done:
                best[target], parents[target] = total, node
                heappush(queue, (total + ahead[target], target))
        if len(done) % SLICE == 0:
            yield
    return None


def finish(searching: Search) -> list[int] | None:
    """Run a search to its end with no pause."""
    try:
        while True:
            next(searching)
    except StopIteration as end:
        return end.value


def cut_off(landmarks: np.ndarray, start: int, goal: int) -> bool:
    """Whether the landmarks alone show that no route leads from `start` to `goal`. They do not always."""
    return bool((landmarks[:, goal] - landmarks[:, start]).max() > _NO_WAY / 2)
