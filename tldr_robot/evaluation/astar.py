"""The classical baseline in a place: A* on the map, inflated by the robot's width."""

import numpy as np

from tldr_robot.physics.clearance import centres, clearance
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.routing.experience import DIRECTIONS
from tldr_robot.routing.graph import Digraph
from tldr_robot.routing.roadmap import Roadmap

CELL = 0.1
"""Metres. A finer map is sampled at about this spacing."""
_SLACK = (0.02, 0.5)  # The least and the most, in metres, as in a place.


def inflated_roadmap(plan: Occupancy, width: float) -> Roadmap | None:
    """The cells that are `width` metres from every wall, each joined to its eight neighbours. None if there is none.

    Edges cost their length. It is followed as a place's roadmap is, but at full speed throughout.
    """
    stride = max(1, round(CELL / plan.resolution))
    room, sampled = clearance(plan), np.zeros(plan.cells.shape, bool)
    sampled[::stride, ::stride] = True
    free = sampled & (room >= width)
    if not free.any():
        return None
    points, cells = centres(plan, free), np.argwhere(free) // stride + 1
    count = len(points)
    numbers = np.full(cells.max(axis=0) + 2, -1)
    numbers[tuple(cells.T)] = np.arange(count)
    targets = np.concatenate([numbers[tuple((cells + step).T)] for step in DIRECTIONS])
    sources = np.tile(np.arange(count), len(DIRECTIONS))[targets >= 0]
    targets = targets[targets >= 0]
    lengths = np.hypot(*(points[targets] - points[sources]).T)
    graph = Digraph(np.pad(points, ((0, 0), (0, 1))), sources, targets, lengths, lengths)
    slack, level = np.clip(room[free] - width, *_SLACK), np.zeros(count, bool)
    walls = np.pad(centres(plan, (room > 0) & (room < plan.resolution)), ((0, 0), (0, 1)))
    return Roadmap(graph, stride * plan.resolution, room[free], slack, np.ones(count), level, walls)
