"""How a walk between two points of a place is steered: by the place's routes, or as one of two baselines."""

from functools import cached_property

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.evaluation.astar import inflated_roadmap
from tldr_robot.evaluation.protocol import Trip
from tldr_robot.robot.footprint import footprint
from tldr_robot.routing.guide import RouteGuide
from tldr_robot.routing.place import Place
from tldr_robot.routing.roadmap import Roadmap


class Guides:
    def __init__(self, folder: str, bundle: Bundle) -> None:
        self.place, self._size = Place.open(folder, bundle), footprint(bundle.robot)

    def guide(self, trip: Trip, goal: tuple[float, float]) -> RouteGuide | None:
        """A new one for `trip`, or None to walk straight. Raises InputError if the baseline has no route."""
        if trip.steering != "astar":
            return self.place.guide() if trip.steering == "place" else None
        if self._inflated is None:
            raise InputError("The inflated map has no free cell.")
        guide = RouteGuide(self._inflated, self.place.occupancy, self._size)
        guide.check_journey(trip.start, [goal])
        while guide.route is None:  # The baseline plans before the clock starts.
            guide.steer(trip.start, goal, 1.0)
        return guide

    @cached_property
    def _inflated(self) -> Roadmap | None:
        return inflated_roadmap(self.place.occupancy, self._size.width)
