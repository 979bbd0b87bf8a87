"""The plug-in point for whatever knows the way round walls."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from tldr_robot.runtime.navigation.pose import Pose

Point = tuple[float, float]


class Guide(Protocol):
    """Leads the navigator along routes. Every point is (x, y) in metres in the map's frame.

    Each method is called on the control thread, so none may block for a noticeable part of a control step.
    """

    @property
    def route(self) -> np.ndarray | None:
        """The route being followed, shape (K, 2), or None. A new route is a new array: an old one never changes."""

    def steer(self, position: Pose, goal: Point, max_speed: float) -> tuple[Point | np.ndarray, float, float]:
        """Say where to head. It is called in every control step in which there is a goal.

        Args:
            position: Where the robot is, and its heading.
            goal: Where it is going. It has passed `check_goal`, and may differ from the last call's.
            max_speed: The speed limit in m/s.

        Returns:
            The point to aim at, which is the goal itself once that is near. Then the speed to keep
            to, in m/s; at 0 the robot stands, for example while a route is being planned. Then the metres that
            are left along the route, or infinity if there is no route yet.
        """

    def check_goal(self, goal: Point) -> object:
        """Raise InputError, with a message for the user, if no route can end at `goal`. The result is ignored."""

    def check_journey(self, start: Point, goals: Sequence[Point]) -> float:
        """The metres from `start` through `goals`, or an InputError. This and `check_goal` run in any thread."""

    def contains(self, position: Point) -> bool:
        """Whether `position` is inside the fence, which follows the place."""

    def is_clear(self, points: np.ndarray) -> bool:
        """Whether the robot is known to fit at all of `points`, shape (K, 2). It vets the turn to a final heading."""
