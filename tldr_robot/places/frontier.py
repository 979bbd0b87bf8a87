"""What exploring has found so far, and which states are worth returning to."""

import math
from collections import Counter, defaultdict
from functools import cache

import numpy as np

from tldr_robot.navigation.routing.experience import DIRECTIONS, Cell, Experience, grown
from tldr_robot.navigation.routing.ledges import Ledges
from tldr_robot.navigation.routing.roadmap import STOREY

RISE = 0.025
"""Metres. Ground is even where the heights of the robot's feet differ by no more than this."""
NEAREST = 0.8
"""Exploring comes no nearer to a ledge than this many widths of the robot."""
_TRIES_AT_A_CELL, _TRIES_FROM_A_NODE = 4, 2
_AHEAD = math.cos(math.radians(50))


class Frontier:
    """The robot's experience, a state to return to at each node, and the moves that have not been tried.

    Args:
        cell: A cell's side in metres.
        width: The robot's, in metres.
        bounds: The lowest and the highest x and y to explore, shape (2, 2).
        ledges: What to keep clear of.
        state_size: The length of a state.

    Attributes:
        states: For each node, the state nearest to its cell's centre. Rows past the last node are spare.
        uneven: For each node, whether the robot's feet were at different heights in that state.
        open: For each node, whether it may still have a move to try.
        hazards: Where the robot touched a wall, fell or was stopped: x, y and the height of its ground.
    """

    def __init__(self, cell: float, width: float, bounds: np.ndarray, ledges: Ledges, state_size: int) -> None:
        self.experience, self.width, self.bounds, self.ledges = Experience(cell, RISE), width, bounds, ledges
        self.states = np.zeros((0, state_size), np.float32)
        self.uneven, self.open = np.zeros(0, bool), np.zeros(0, bool)
        self.hazards: list[tuple[float, float, float]] = []
        self._touched: dict[Cell, list[tuple[float, float, float]]] = defaultdict(list)
        self._by_ledge = cache(lambda *point: ledges.distance(np.array(point)) < NEAREST * width)
        self._exits: dict[int, set[int]] = defaultdict(set)
        self._tries_at: Counter[tuple[Cell, int]] = Counter()
        self._tries_from: Counter[tuple[int, int]] = Counter()

    def add(self, states: np.ndarray, footing: np.ndarray, period: float, timed: np.ndarray) -> np.ndarray:
        """Note a walk: its states (T, S), its feet's heights (T, F), and which steps count toward the pace.

        Returns:
            The node of each step.
        """
        known, path = len(self.experience), np.column_stack([states[:, :2], footing.mean(axis=1)])
        nodes = self.experience.add(path, period, timed)
        while len(self.open) < len(self.experience):
            self.states, self.uneven, self.open = map(grown, (self.states, self.uneven, self.open))
        best = (self.experience.positions[nodes] == path).all(axis=1)
        self.states[nodes[best]], self.uneven[nodes[best]] = states[best], np.ptp(footing[best], axis=1) > RISE
        self.open[known : len(self.experience)] = True
        for step in np.flatnonzero(np.diff(nodes)).tolist():
            self._exits[int(nodes[step])].add(int(nodes[step + 1]))
        return nodes

    def add_hazard(self, x: float, y: float, height: float, wall: bool) -> None:
        self.hazards.append((x, y, height))
        if wall:
            self._touched[self._cell(x, y)].append((x, y, height))

    def untried(self, node: int) -> list[int]:
        """The `DIRECTIONS` in which it is not yet known whether the robot can go on from a node."""
        x, y, height = self.experience.positions[node].tolist()
        (column, row), level = self._cell(x, y), round(height / self.width)
        directions = []
        for direction, (across, up) in enumerate(DIRECTIONS):
            cell, diagonal = (column + across, row + up), bool(across and up)
            if self.uneven[node]:
                wanted = not (diagonal or self._tries_from[node, direction] or self._has_exit(node, direction))
            elif self._tries_from[node, direction] >= _TRIES_FROM_A_NODE:
                wanted = False
            elif others := self._nodes_near(cell, height):
                wanted = not (diagonal or any(self._joined(node, other) for other in others))
            else:
                wanted = self._tries_at[cell, level] < _TRIES_AT_A_CELL
            if wanted and self._may_be_free(cell, height):
                directions.append(direction)
        self.open[node] = bool(directions)
        return directions

    def attempt(self, node: int, direction: int) -> np.ndarray:
        """Count a try, and return the centre of the cell that it is at."""
        x, y, height = self.experience.positions[node].tolist()
        column, row = np.add(self._cell(x, y), DIRECTIONS[direction]).tolist()
        self._tries_at[(column, row), round(height / self.width)] += 1
        self._tries_from[node, direction] += 1
        return (np.array([column, row]) + 0.5) * self.experience.cell

    def _cell(self, x: float, y: float) -> Cell:
        return math.floor(x / self.experience.cell), math.floor(y / self.experience.cell)

    def _nodes_near(self, cell: Cell, height: float) -> list[int]:
        """Those of other floors do not count."""
        heights = self.experience.positions[:, 2]
        return [node for node in self.experience.nodes_in.get(cell, ()) if abs(heights[node] - height) < STOREY]

    def _joined(self, node: int, other: int) -> bool:
        if other in self._exits[node]:
            return True
        here, there = self.experience.positions[[node, other]].tolist()
        level = not self.uneven[other] and abs(here[2] - there[2]) <= RISE
        return level and (math.dist(here, there) <= self.width or node in self._exits[other])

    def _has_exit(self, node: int, direction: int) -> bool:
        positions = self.experience.positions
        strides = positions[list(self._exits[node]), :2] - positions[node, :2]
        return bool((strides @ DIRECTIONS[direction] > _AHEAD * np.hypot(*strides.T)).any())

    def _may_be_free(self, cell: Cell, height: float) -> bool:
        """False outside the bounds, by a ledge, and where a touched wall leaves no room at the cell's centre."""
        x, y = ((index + 0.5) * self.experience.cell for index in cell)
        (left, bottom), (right, top) = self.bounds.tolist()
        if not (left < x < right and bottom < y < top):
            return False
        if len(self.ledges.points) and self._by_ledge(x, y, round(height, 1)):
            return False
        touches = (p for a, b in ((0, 0), *DIRECTIONS) for p in self._touched.get((cell[0] + a, cell[1] + b), ()))
        return all(math.dist((x, y, height), touch) > self.width / 2 for touch in touches)
