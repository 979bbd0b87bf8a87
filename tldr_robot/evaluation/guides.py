"""What steers a walk in a place: its routes, or the classical baseline of the shortest way on an inflated map."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.evaluation.protocol import Trip
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.navigation.routing.graph import Digraph
from tldr_robot.navigation.routing.guide import RouteGuide
from tldr_robot.navigation.routing.place import Place
from tldr_robot.navigation.routing.roadmap import Roadmap
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.sim.clearance import centres, clearance

CELL = 0.1
"""Metres. A finer map is sampled at about this spacing."""
_SLACK = (0.02, 0.5)  # The least and the most, in metres, as in a place.


class Guides:
    def __init__(self, folder: str, bundle: Bundle) -> None:
        self.place, self._size = Place.open(folder, bundle), footprint(bundle.robot)

    def guide(self, trip: Trip, goal: tuple[float, float]) -> RouteGuide | None:
        """A new one for `trip`, or None to walk straight. Raises InputError if the baseline has no route."""
        if trip.steering != "astar":
            return self.place.guide() if trip.steering == "place" else None
        guide = RouteGuide(self._inflated, replace(self.place.scene, map=self.place.occupancy), self._size)
        guide.check_journey(trip.start, [goal])
        while guide.route is None:  # The baseline plans before the clock starts.
            guide.steer(Pose(*trip.start), Goal(*goal), 1.0)
        return guide

    @cached_property
    def _inflated(self) -> Roadmap:
        return inflated_roadmap(self.place.occupancy, self._size.width)


def inflated_roadmap(plan: Occupancy, width: float) -> Roadmap:
    """The cells that are `width` metres from every wall, each joined to its eight neighbours.

    Edges cost their length. It is followed as a place's roadmap is, but at full speed throughout.
    """
    stride = max(1, round(CELL / plan.resolution))
    room, sampled = clearance(plan), np.zeros(plan.cells.shape, bool)
    sampled[::stride, ::stride] = True
    free = sampled & (room >= width)
    if not free.any():
        raise InputError("The inflated map has no free cell.")
    points = centres(plan, free)
    pairs = KDTree(points).query_pairs(1.5 * stride * plan.resolution, output_type="ndarray")
    count, (sources, targets) = len(points), np.vstack([pairs, pairs[:, ::-1]]).T
    lengths = np.hypot(*(points[targets] - points[sources]).T)
    graph = Digraph(np.pad(points, ((0, 0), (0, 1))), sources, targets, lengths, lengths)
    slack, level = np.clip(room[free] - width, *_SLACK), np.zeros(count, bool)
    return Roadmap(graph, stride * plan.resolution, room[free], slack, np.ones(count), level, np.zeros((count, 4)))
