"""From clicks and drags in the live view to goals."""

import math
from collections.abc import Callable

import numpy as np
import viser

from tldr_robot.navigation.pose import Goal
from tldr_robot.robot.drawing import Drawing
from tldr_robot.viewer.watcher import Frame

MAX_CLICK = 20.0
"""Metres from the robot. Near the horizon, one pixel is a long walk."""
LEAST_DRAG = 0.1
"""A drag of fewer metres than this gives no heading."""
_GROUND_NORMAL = 0.7  # A surface whose normal points up by less than this is a wall.
_ON_GROUND = 0.05  # metres from the level at which the robot would stand
_SAME_SPOT = 0.005  # of the view's width or height


def ground_point(origin: np.ndarray, direction: np.ndarray, drawing: Drawing) -> np.ndarray | None:
    """The point (x, y, z) that a ray shows, if that is ground to stand on: not a wall, a table's top or the sky."""
    vertices, faces = drawing.scene.triangles()
    corners = vertices[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(sides[:, 0], sides[:, 1])
    facing = normals @ direction < -1e-12
    corners, sides, normals = corners[facing], sides[facing], normals[facing]
    along = ((corners[:, 0] - origin) * normals).sum(axis=1) / (normals @ direction)
    inward = np.cross(sides, origin + along[:, None, None] * direction - corners)
    hit = (along > 0) & (np.einsum("fci,fi->fc", inward, normals) >= -1e-12).all(axis=1)
    found = list(zip(along[hit], normals[hit, 2] / np.linalg.norm(normals[hit], axis=1), strict=True))
    if origin[2] > drawing.scene.floor and direction[2] < 0:
        found.append(((drawing.scene.floor - origin[2]) / direction[2], 1.0))
    if not found or min(found)[1] < _GROUND_NORMAL:
        return None
    point = origin + min(found)[0] * direction
    return point if abs(drawing.lifted([point[:2]])[0, 2] - point[2]) < _ON_GROUND else None


class Pointer:
    """A click is a goal. A drag is a goal where it began, with the heading in which it went.

    viser ends a drag in the same way whether it was finished or cancelled. So a drag counts only if the page also says,
    through `drop`, that the button was let go at the spot where it ended.

    Attributes:
        frame: The newest frame from the loop.
        offset: Add this to a point on the page to get it in the goals' frame.
        dragged: The goal that a drag would give if it were finished now.
    """

    def __init__(self, drawing: Drawing, on_goal: Callable[[Goal], None], on_refusal: Callable[[str], None]) -> None:
        self._drawing, self._on_goal, self._on_refusal = drawing, on_goal, on_refusal
        self.frame: Frame | None = None
        self.offset = np.zeros(3)
        self.dragged: Goal | None = None
        self._began: np.ndarray | None = None
        self._ended: tuple[tuple[float, float], Goal | None] | None = None
        self._dropped: tuple[float, float] | None = None

    def click(self, event: viser.SceneClickEvent) -> None:
        point = ground_point(self.offset + event.ray_origin, np.array(event.ray_direction), self._drawing)
        self._send(None if point is None else Goal(*point[:2]))

    async def drag(self, event: viser.SceneNodeDragEvent) -> None:
        """This is a coroutine only because viser then keeps the events of a drag in order, in the thread of `drop`."""
        eye = event.client.camera.position
        origin, direction = self.offset + eye, event.end_position - eye
        if event.phase == "start":
            self._began = ground_point(origin, event.start_position - eye, self._drawing)
            self.dragged = None if self._began is None else Goal(*self._began[:2])
        if self._began is not None and self.dragged and direction[2] < 0:
            x, y, _ = origin + direction * (self._began[2] - origin[2]) / direction[2] - self._began
            self.dragged = self.dragged._replace(heading=math.atan2(y, x) if math.hypot(x, y) >= LEAST_DRAG else None)
        if event.phase == "end":
            self._ended, self.dragged = (event.end_screen_pos, self.dragged), None
            self._finish()

    def drop(self, x: float, y: float) -> None:
        """A Shift-drag was finished at this spot, in shares of the view from its top left."""
        self._dropped = x, y
        self._finish()

    def _finish(self) -> None:
        if self._ended and self._dropped and math.dist(self._ended[0], self._dropped) < _SAME_SPOT:
            goal, self._ended, self._dropped = self._ended[1], None, None
            self._send(goal)

    def _send(self, goal: Goal | None) -> None:
        if not (self.frame and self.frame.takes_goals):
            self._on_refusal("The robot takes goals once it stands and has been started from the terminal.")
        elif goal is None:
            self._on_refusal("That is not the floor. Click where the robot could stand.")
        elif math.dist(goal.point, self.frame.snapshot.pose[:2]) > MAX_CLICK:
            self._on_refusal(f"Click the floor within {MAX_CLICK:g} m of the robot.")
        else:
            self._on_goal(Goal(round(goal.x, 2), round(goal.y, 2), goal.heading and round(goal.heading, 3)))
