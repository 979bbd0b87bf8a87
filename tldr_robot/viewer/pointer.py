"""From clicks and drags in the live view to goals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import viser

from tldr_robot.config.goals import Goal, Waypoint
from tldr_robot.robot.scene import Scene as Surroundings

MAX_CLICK = 20.0
"""Metres from the robot. Near the horizon, one pixel is a long walk."""
LEAST_DRAG = 0.1
"""A drag of fewer metres than this gives no heading."""
_RAY_STEP = 0.02  # Metres between the points at which a click's ray is compared with the ground.


def floor_point(origin: Any, direction: Any) -> Goal | None:
    """Where a ray from above meets the floor."""
    if not (origin[2] > 0 > direction[2]):
        return None
    x, y = np.array(origin[:2]) - np.array(direction[:2]) * origin[2] / direction[2]
    return float(x), float(y)


def ground_point(origin: Any, direction: Any, surroundings: Surroundings) -> Goal | None:
    """Where a ray from above meets the ground, which may be raised. It passes through a map's walls."""
    origin, direction = np.array(origin, float), np.array(direction, float)
    end = floor_point(origin - (0, 0, surroundings.floor), direction)
    if end is None or surroundings.map or not surroundings.solids:
        return end
    last = np.array([*end, surroundings.floor])
    ray = np.linspace(origin, last, int(np.clip(np.linalg.norm(last - origin) / _RAY_STEP, 2, 5000)))
    x, y, _ = ray[surroundings.inside(ray) | (np.arange(len(ray)) == len(ray) - 1)][0].tolist()
    return x, y


class Pointer:
    """A click is a goal. A drag is a goal where it began, with the heading in which it went.

    Attributes:
        frame: The newest frame from the loop.
        offset: Add this to a point on the page to get it in the goals' frame.
        dragged: The goal that a drag would give if it ended now.
    """

    def __init__(self, surroundings: Surroundings, on_goal: Callable[[Waypoint], None]) -> None:
        self._surroundings, self._on_goal = surroundings, on_goal
        self.frame: dict[str, Any] = {"takes_goals": False}
        self.offset = np.zeros(3)
        self.dragged: Waypoint | None = None

    def click(self, event: viser.SceneClickEvent) -> None:
        self._send(event.client, ground_point(self.offset + event.ray_origin, event.ray_direction, self._surroundings))

    async def drag(self, event: viser.SceneNodeDragEvent) -> None:
        """This is a coroutine only because viser then keeps the events of a drag in order."""
        eye = event.client.camera.position

        def under(point: Any) -> Goal | None:
            return ground_point(self.offset + eye, point - eye, self._surroundings)

        if event.phase == "start":
            self.dragged = under(event.start_position)
        if self.dragged and (end := under(event.end_position)):
            x, y = self.dragged[:2]
            far = math.dist((x, y), end) >= LEAST_DRAG
            self.dragged = (x, y, math.atan2(end[1] - y, end[0] - x)) if far else (x, y)
        if event.phase == "end":
            goal, self.dragged = self.dragged, None
            self._send(event.client, goal)

    def _send(self, client: viser.ClientHandle, goal: Any) -> None:
        frame = self.frame
        if not frame["takes_goals"]:
            problem = "The robot takes goals once it stands and has been started from the terminal."
        elif goal is None or not math.dist(goal[:2], frame["pose"][:2]) <= MAX_CLICK:
            problem = f"Click the floor within {MAX_CLICK:g} m of the robot."
        else:
            self._on_goal((round(goal[0], 2), round(goal[1], 2), *(round(angle, 3) for angle in goal[2:])))
            return
        client.add_notification("No goal was set", problem, auto_close_seconds=4)
