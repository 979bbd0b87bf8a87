"""Following one route: pure pursuit that looks as far ahead as the room allows."""

import math
from typing import NamedTuple

import numpy as np

from tldr_robot.navigation.routing.roadmap import Roadmap

AIM = 2.0
"""Metres to the point that the policy is given. It would slow down for a nearer one."""
DESCENT_AIM = 0.35
"""Metres. For so near a point the policy takes shorter steps than any speed limit makes it take."""
SPACING = 0.1
"""Metres between the points of a route."""
DESCENT_SPEED = 0.4
"""The speed limit in m/s on the way down. Faster, a blind robot's front feet miss a tread and it pitches over."""
_DESCENT = 0.04  # Metres by which the ground must fall, from `_BEHIND` points back to `_AHEAD` points on.
_BEHIND, _AHEAD = 4, 8
_NEAREST, _FARTHEST = 4, 25  # The robot heads for a point that is from this many to that many points ahead.
_BRAKING = 6  # It keeps to the lowest speed of this many points ahead.
_PURSUIT = 0.6  # Metres along a flight's middle line that the robot heads for.
_GATE = 2  # It has reached a flight's line this many points before that begins.
_PASSED = np.arange(1, _FARTHEST + 1)[None] < np.arange(1, _FARTHEST + 1)[:, None]
_PASSED[:, : _NEAREST - 2] = False  # The robot is already beside these, however far off they are.


class Flight(NamedTuple):
    """One way along a flight of stairs, from level ground to level ground.

    Attributes:
        line: Along its middle: x, y and the height of the ground in metres, shape (N, 3).
        width: In metres.
        speeds: Those in m/s at which it is safe, the safest first.
    """

    line: np.ndarray
    width: float
    speeds: tuple[float, ...] = ()

    @property
    def direction(self) -> np.ndarray:
        return (self.line[-1] - self.line[0])[:2] / math.dist(*self.line[[0, -1], :2])

    def target(self, position: np.ndarray, speed: float) -> np.ndarray:
        """The point to give the policy of a robot at (x, y). `explore` tries a flight just as `run` takes it."""
        behind, direction = self.line[0, :2] - position, self.direction
        way = behind + (_PURSUIT - behind @ direction) * direction
        short = speed <= DESCENT_SPEED and self.line[-1, 2] < self.line[0, 2]
        return position + way * (DESCENT_AIM if short else AIM) / np.hypot(*way)


class Route:
    """A line from a position through nodes to a goal, and how far along it the robot has come.

    Attributes:
        points: Its x and y in metres, `SPACING` apart, shape (K, 2).
        metres: Its length.
        index: The point that the robot is beside.
    """

    def __init__(self, roadmap: Roadmap, nodes: list[int], position: np.ndarray, goal: np.ndarray) -> None:
        nodes = nodes if len(nodes) > 1 else 2 * nodes
        nodes = nodes[:1] * int(roadmap.on_flight[nodes[0]]) + nodes  # The line of a flight stays where it is.
        corners = roadmap.graph.positions[nodes]
        corners[0, :2], corners[-1, :2] = position, goal
        along = np.append(0, np.hypot(*np.diff(corners[:, :2], axis=0).T).cumsum())
        self.metres = float(along[-1])
        marks = np.linspace(0, self.metres, 1 + max(1, round(self.metres / SPACING)))
        columns = (*corners.T, roadmap.slack[nodes], roadmap.share[nodes])
        x, y, self._heights, self._slack, self._share = (np.interp(marks, along, column) for column in columns)
        self.points, self._left, self.index = np.column_stack([x, y]), self.metres - marks, 0
        drops = np.diff(-self._heights).clip(min=0)
        self._flights: list[tuple[int, int, Flight]] = []  # Each has its first and its last point.
        for first, after in np.flatnonzero(np.diff(roadmap.on_flight[nodes], prepend=0, append=0)).reshape(-1, 2):
            node, (begin, end) = nodes[first], marks.searchsorted(along[[first, after - 1]]).tolist()
            line, speeds = roadmap.graph.positions[nodes[first:after]], tuple(filter(None, roadmap.speeds[node]))
            self._flights.append((begin, end, Flight(line, 2 * roadmap.room[node], speeds)))
            drops[begin:end] = 0  # A flight has a speed of its own.
        self._off, self._descended = 0.0, np.append(0, drops.cumsum())

    def advance(self, position: np.ndarray) -> None:
        """Note where the robot is. The properties below then hold for that position."""
        first = max(0, self.index - _NEAREST)
        gaps = np.hypot(*(self.points[first : self.index + 2 * _NEAREST] - position).T)
        self.index, self._off = first + int(gaps.argmin()), float(gaps.min())

    @property
    def astray(self) -> float:
        """Metres by which the robot is further from the route than cutting a corner would explain."""
        return self._off - float(self._slack[self.index])

    @property
    def height(self) -> float:
        """Of the ground, in metres."""
        return float(self._heights[self.index])

    @property
    def share(self) -> float:
        """Of the speed limit."""
        return float(self._share[self.index : self.index + _BRAKING].min())

    @property
    def descending(self) -> bool:
        """Whether the ground falls under the robot, or is about to."""
        descended = self._descended[max(0, self.index - _BEHIND) : self.index + _AHEAD + 1]
        return bool(descended[-1] - descended[0] > _DESCENT)

    @property
    def flight(self) -> Flight | None:
        """The flight of stairs that the robot is on, or is just in front of."""
        return next((found for first, last, found in self._flights if first - _GATE <= self.index < last - 1), None)

    @property
    def before_flight(self) -> bool:
        """Whether the robot must brake for a flight."""
        return any(0 <= first - self.index <= _BRAKING + _GATE for first, _, _ in self._flights)

    def metres_left(self, position: np.ndarray) -> float:
        return max(float(self._left[self.index]), math.dist(position, self.points[-1]))

    def target(self, position: np.ndarray) -> tuple[np.ndarray, bool]:
        """The farthest point ahead to which a straight line stays within the slack, and whether that is the goal."""
        ahead = slice(self.index + 1, self.index + 1 + _FARTHEST)
        x, y = (self.points[ahead] - position).T
        count = len(x)
        if count <= _NEAREST:
            return self.points[-1], True
        sideways = abs(np.outer(x, y) - np.outer(y, x))  # Of each point from each line, times the line's length.
        cuts = (sideways > np.outer(np.hypot(x, y), self._slack[ahead])) & _PASSED[:count, :count]
        blocked = np.flatnonzero(cuts[_NEAREST:].any(axis=1))
        chosen = self.index + (_NEAREST + int(blocked[0]) if len(blocked) else count)
        chosen = min([chosen, *(first for first, _, _ in self._flights if first > self.index)])  # No corner is cut.
        return self.points[chosen], chosen == len(self.points) - 1
