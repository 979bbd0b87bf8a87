"""The messages of a log that Foxglove's 3D panel draws: the robot, its goal and its route.

The robot's shapes are sent once, each locked to its body's frame, and transforms then move those frames.
Each part of the scene has a topic of its own, because after a seek Foxglove reads only a topic's last message.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tldr_robot.robot.description import Shape
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.frames import compose, heading_quaternion, rotation_matrix
from tldr_robot.runtime.watch import Snapshot

Message = dict[str, Any]
TOPICS = {"/tf": "foxglove.FrameTransform"} | dict.fromkeys(
    ("/scene/robot", "/scene/goal", "/scene/route"), "foxglove.SceneUpdate"
)
WORLD = "map"
_TRANSFORM_SECONDS = 0.05  # Foxglove interpolates between transforms, so not every step needs them.
_LINE_STRIP, _MATCHING_ID = 0, 0
_PRIMITIVES = ("arrows", "cubes", "spheres", "cylinders", "lines", "triangles", "texts", "models")
_TRUNK, _LEG, _GOAL = (0.27, 0.39, 0.59, 1), (0.47, 0.49, 0.53, 1), (0.94, 0.43, 0.12, 1)


def is_drawable(snapshot: Snapshot) -> bool:
    if (reading := snapshot.reading) is None or not reading.orientation.any():
        return False
    return bool(np.isfinite(np.r_[snapshot.pose, reading.orientation, reading.joint_position]).all())


def _named(names: str, values: Any) -> dict[str, float]:
    return {name: round(float(value), 5) for name, value in zip(names, values, strict=True)}


def _unit(quaternion: Sequence[float]) -> np.ndarray:
    return np.array(quaternion) / np.linalg.norm(quaternion)


def _pose(position: Any, quaternion: Any = (1, 0, 0, 0)) -> Message:
    return {"position": _named("xyz", position), "orientation": _named("wxyz", quaternion)}


def _time(nanoseconds: int) -> dict[str, int]:
    return dict(zip(("sec", "nsec"), divmod(nanoseconds, 10**9), strict=True))


def _primitives(shapes: Sequence[Shape], colour: Sequence[float]) -> dict[str, list[Message]]:
    """Foxglove has no capsule, so that is a cylinder with a sphere at each end. Its sizes are diameters."""
    found: dict[str, list[Message]] = {"cubes": [], "spheres": [], "cylinders": []}

    def add(kind: str, pose: Message, half_size: Sequence[float], **more: float) -> None:
        size = _named("xyz", 2 * np.array(half_size))
        found[kind].append({"pose": pose, "size": size, "color": _named("rgba", colour), **more})

    for shape in shapes:
        pose, radius = _pose(shape.position, _unit(shape.orientation)), shape.size[0]
        if shape.type == "box":
            add("cubes", pose, shape.size)
        elif shape.type == "sphere":
            add("spheres", pose, [radius] * 3)
        else:
            add("cylinders", pose, (radius, *shape.size), bottom_scale=1, top_scale=1)
        if shape.type == "capsule":
            along = shape.size[1] * rotation_matrix(np.array(shape.orientation))[:, 2]
            for end in (along, -along):
                add("spheres", _pose(shape.position + end), [radius] * 3)
    return found


def _entity(stamp: int, name: str, frame: str, primitives: dict[str, list[Message]]) -> Message:
    about = {"timestamp": _time(stamp), "frame_id": frame, "id": name, "lifetime": _time(0), "frame_locked": True}
    return about | {"metadata": []} | {kind: primitives.get(kind, []) for kind in _PRIMITIVES}


def _update(stamp: int, name: str, primitives: dict[str, list[Message]] | None) -> Message:
    """Replace the entity `name`, or with no `primitives` remove it."""
    if primitives is None:
        return {"deletions": [{"timestamp": _time(stamp), "type": _MATCHING_ID, "id": name}], "entities": []}
    return {"deletions": [], "entities": [_entity(stamp, name, WORLD, primitives)]}


class FoxgloveScene:
    """Turns each snapshot into the messages that have changed."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._bodies = drawing, drawing.robot.bodies
        self._frames = {None: WORLD} | {body.name: f"robot/{body.name}" for body in self._bodies}
        self._jointed = [number for number, body in enumerate(self._bodies) if body.joint]
        self._fixed = np.array([_unit(body.orientation) for body in self._bodies])
        self._shapes = [_primitives(drawing.shapes(body), _LEG if body.parent else _TRUNK) for body in self._bodies]
        self._posed_at = -math.inf
        self._goal: tuple[Any, Any] = (None, None)
        self._route: np.ndarray | None = None

    def messages(self, snapshot: Snapshot, stamp: int) -> Iterator[tuple[str, Message]]:
        """Each topic and its message. `stamp` is the snapshot's time in the log, in nanoseconds."""
        reading = snapshot.reading
        if reading and snapshot.time - self._posed_at >= _TRANSFORM_SECONDS and is_drawable(snapshot):
            yield from self._transforms(stamp, snapshot.pose, reading.orientation, reading.joint_position)
            if self._posed_at == -math.inf:
                parts = zip(self._bodies, self._shapes, strict=True)
                entities = [_entity(stamp, body.name, self._frames[body.name], shapes) for body, shapes in parts]
                yield "/scene/robot", {"deletions": [], "entities": entities}
            self._posed_at = snapshot.time
        if (goal := (snapshot.goal, snapshot.goal_heading)) != self._goal:
            self._goal = goal
            yield "/scene/goal", _update(stamp, "goal", snapshot.goal and self._marker(*goal))
        if (route := snapshot.route) is not self._route:
            self._route = route
            yield "/scene/route", _update(stamp, "route", None if route is None else self._line(route))

    def _transforms(
        self, stamp: int, pose: Sequence[float], orientation: np.ndarray, angles: np.ndarray
    ) -> Iterator[tuple[str, Message]]:
        turns = self._fixed.copy()
        turns[self._jointed] = compose(turns[self._jointed], self._drawing.joint_turns(angles))
        trunk, turns[0] = self._drawing.trunk(pose, orientation, angles)
        for body, turn in zip(self._bodies, turns.tolist(), strict=True):
            frames = {"parent_frame_id": self._frames[body.parent], "child_frame_id": self._frames[body.name]}
            place = {"translation": _named("xyz", body.position if body.parent else trunk)}
            yield "/tf", {"timestamp": _time(stamp), **frames, **place, "rotation": _named("wxyz", turn)}

    def _marker(self, goal: Any, heading: float | None) -> dict[str, list[Message]]:
        (point,) = self._drawing.lifted([goal])
        primitives = _primitives([Shape(type="cylinder", size=(0.15, 0.005), position=tuple(point))], _GOAL)
        if heading is not None:
            sizes = {"shaft_length": 0.35, "shaft_diameter": 0.04, "head_length": 0.15, "head_diameter": 0.12}
            pose = _pose(point, heading_quaternion(heading))
            primitives["arrows"] = [{"pose": pose, **sizes, "color": _named("rgba", _GOAL)}]
        return primitives

    def _line(self, route: np.ndarray) -> dict[str, list[Message]]:
        style = {"type": _LINE_STRIP, "thickness": 0.03, "scale_invariant": False, "color": _named("rgba", _GOAL)}
        points = [_named("xyz", point) for point in self._drawing.lifted(route).tolist()]
        return {"lines": [{"pose": _pose((0, 0, 0)), **style, "points": points, "colors": [], "indices": []}]}
