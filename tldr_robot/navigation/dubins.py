"""Paths between two poses for a walker that goes forward and has a tightest turn: an arc, a line and an arc."""

import math

import numpy as np

from tldr_robot.navigation.pose import Pose

SPACING = 0.05
"""The most metres between the points of a path."""
_NO_TURN = 1e-6  # Rounding must not make a full circle of a turn by nothing.


def dubins_paths(start: Pose, end: Pose, radius: float) -> list[np.ndarray]:
    """The two to four such paths with arcs of `radius` metres, shortest first. Each has shape (K, 2)."""
    found = []
    for first, last in ((1, 1), (-1, -1), (1, -1), (-1, 1)):  # 1 turns left, and −1 right.
        one, other = _centre(start, first * radius), _centre(end, last * radius)
        apart, offset = math.dist(one, other), (first - last) * radius
        if apart < abs(offset):
            continue
        direction = start.heading
        if apart > _NO_TURN:
            direction = math.atan2(other[1] - one[1], other[0] - one[0]) + math.asin(offset / apart)
        leaving = _arc(one, first * radius, start.heading, direction)
        joining = _arc(other, last * radius, direction, end.heading)
        found.append(np.concatenate([leaving[:-1], line(leaving[-1], joining[0])[:-1], joining]))
    return sorted(found, key=lambda path: distances_along(path)[-1])


def line(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Points from `start` to `end`, both included, shape (K, 2)."""
    count = math.ceil(math.dist(start, end) / SPACING)
    return start + np.arange(count + 1)[:, None] / max(count, 1) * (end - start)


def distances_along(path: np.ndarray) -> np.ndarray:
    """Metres from the first point of `path` to each, shape (K,)."""
    return np.concatenate([[0.0], np.hypot(*(path[1:] - path[:-1]).T).cumsum()])


def _centre(pose: Pose, to_left: float) -> tuple[float, float]:
    return pose.x - to_left * math.sin(pose.heading), pose.y + to_left * math.cos(pose.heading)


def _arc(centre: tuple[float, float], to_left: float, start: float, end: float) -> np.ndarray:
    """The points on the way from heading `start` to heading `end`, round a centre that is `to_left` metres away."""
    side = math.copysign(1, to_left)
    turn = (side * (end - start) + _NO_TURN) % math.tau - _NO_TURN
    count = max(1, math.ceil(turn * abs(to_left) / SPACING))
    headings = start + side * turn / count * np.arange(count + 1)
    return centre + to_left * np.stack([np.sin(headings), -np.cos(headings)], axis=1)
