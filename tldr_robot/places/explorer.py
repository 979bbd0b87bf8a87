"""Exploring: return to a state that TLDR's novelty ranks highly, walk on from it, and note what happens."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.navigation.routing.experience import DIRECTIONS, Tally
from tldr_robot.navigation.routing.ledges import CLEAR, Ledges, find_ledges, ledge_height
from tldr_robot.navigation.routing.route import AIM, Flight
from tldr_robot.places.flights import find_flights, outline, try_flight
from tldr_robot.places.frontier import NEAREST, RISE, Frontier
from tldr_robot.places.novelty import Novelty
from tldr_robot.places.scouts import Scouts
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import heading
from tldr_robot.robot.scene import Scene, Start

ROBOTS = 32
CELLS_PER_WIDTH = 1.5
"""The robot's body then overlaps itself in neighbouring cells, so no wall can be between them."""
MARGIN = 2.0
"""Metres that are explored round the solids of an MJCF scene."""
_CANDIDATES, _CHOSEN = 128, 48  # Of this many nodes with a move to try, the robots return to the most novel.
_LONGEST, _STUCK, _DOOMED, _BLAMED = 5.0, 2.0, 0.4, 0.6  # Seconds: see `Exploration`.
_LOOK = (0.0, 0.6, 1.2)  # Cells ahead of the robot.
_RANK_EVERY = 5  # Control steps, at the least.
_PURSUIT = 0.5  # Metres along its line that a robot heads for.
_ALIGNED = math.cos(math.radians(30))


class Exploration:
    """A leg is a straight walk from a saved state toward a cell beside it, and on from there.

    It ends at a wall, near a ledge, in a fall, after `_LONGEST` seconds, after `_STUCK` seconds within one cell's
    length, or on even ground when no new cell is just ahead. The last `_DOOMED` seconds before a fall are forgotten,
    and a bad end counts against the nodes of the last `_BLAMED` seconds before that.

    No leg goes onto a flight of stairs. When a floor has been explored, each flight that leads from it is tried both
    ways, and if the robot gets along it, legs begin at its other end.

    Attributes:
        frontier: Everything that has been found.
        ledges: What no route may come near. The ground falls by over `step_height` metres there.
        flights: Each way along a flight of stairs that was tried.
        steps: Control steps taken, over all robots.
        bumps: Legs that ended at a wall or at a standstill.
        falls: Legs that ended in a fall.
    """

    def __init__(self, bundle: Bundle, scene: Scene, start: Start, seed: int, workers: int) -> None:
        self._size, self._hz = footprint(bundle.robot), bundle.manifest.control_hz
        self._cell = round(self._size.width / CELLS_PER_WIDTH, 2)
        self._bundle, self._scene = bundle, scene
        self._scouts = scouts = Scouts(bundle, scene, ROBOTS, workers)
        ground = scene.stand(bundle.robot, start)[0] - (0, 0, bundle.robot.standing_height)
        width, self.step_height = self._size.width, ledge_height(self._size.width, bundle.manifest.stair_rise)
        self.ledges = Ledges(find_ledges(scene, self.step_height), width)
        if self.ledges.distance(ground) < CLEAR * width:
            raise InputError(f"The start is within {CLEAR * width:.2f} m of a ledge. Choose another --start.")
        self._untried = find_flights(scene, bundle.robot, self.step_height)
        barred = Ledges(np.vstack([self.ledges.points, *map(outline, self._untried)]), width)
        if barred.distance(ground) < NEAREST * width:
            raise InputError("The start is on a flight of stairs, or too near to one. Choose another --start.")
        self.frontier = Frontier(self._cell, width, bounds(scene, start), barred, scouts.states.shape[1])
        self.flights: list[Flight] = []
        self._trials: Iterator[int] = iter(())
        self.steps = self.bumps = self.falls = self._ticks = 0
        self._novelty, self._random = Novelty(bundle), np.random.default_rng(seed)
        self._returns: deque[int] = deque()
        self._seen: set[tuple[float, float]] = set()  # Cells of this floor, with those of legs that are under way.
        self._targets: dict[int, tuple[float, ...]] = {}
        self._history = np.zeros((ROBOTS, 1 + round(_LONGEST * self._hz), scouts.states.shape[1]), np.float32)
        self._brushes = np.zeros(self._history.shape[:2], bool)
        self._lines = np.zeros((ROBOTS, 2, 2))  # Where each leg began, and its direction.
        self._ages, self._busy = np.zeros(ROBOTS, int), np.zeros(ROBOTS, bool)
        self._spread_from(start)

    def close(self) -> None:
        """End the legs that are under way, and keep what they found."""
        for robot in np.flatnonzero(self._busy).tolist():
            self._end(robot, stuck=False)

    def step(self) -> bool:
        """Take one control step with every robot that has something to try. False if none has."""
        self._ticks += 1
        if walked := next(self._trials, 0):
            self.steps += walked
            return True
        if not self._busy.any():
            self._returns.clear()
        if not self._returns and (self._ticks % _RANK_EVERY == 0 or not self._busy.any()):
            self._rank()
        for robot in np.flatnonzero(~self._busy).tolist():
            self._send_off(robot)
        scouts, robots = self._scouts, np.flatnonzero(self._busy)
        if not len(robots):
            return self._take_a_flight()
        before, (origins, directions) = scouts.states[robots, :2], self._lines[robots].transpose(1, 0, 2)
        along = ((before - origins) * directions).sum(axis=1, keepdims=True)
        aims = origins + (along + _PURSUIT) * directions - before
        scouts.step(robots, AIM * aims / np.linalg.norm(aims, axis=1, keepdims=True))
        self.steps += len(robots)
        self._ages[robots] += 1
        ages, states = self._ages[robots], scouts.states[robots]
        self._history[robots, ages], self._brushes[robots, ages] = states, scouts.brushed[robots]

        after, hurt = states[:, :2], scouts.fallen[robots] | ~np.isnan(scouts.touches[robots, 0])
        known = np.zeros(len(robots), bool)
        for i in np.flatnonzero(
            (np.floor(after / self._cell) != np.floor(before / self._cell)).any(axis=1) & ~hurt
        ).tolist():
            ahead = [(x, y) for x, y in np.floor(after[i] / self._cell + np.outer(_LOOK, directions[i])).tolist()]
            known[i] = self._seen.issuperset(ahead)
            self._seen.add(ahead[0])
        known &= (np.ptp(states[:, scouts.footing], axis=1) <= RISE) & (along[:, 0] > self._cell / 4)
        window = round(_STUCK * self._hz)
        moved = np.linalg.norm(after - self._history[robots, np.maximum(ages - window, 0), :2], axis=1)
        stuck = (ages >= window) & (moved < self._cell) & (along[:, 0] > -self._cell) & self._facing(states, directions)
        outside = ((after < self.frontier.bounds[0]) | (after > self.frontier.bounds[1])).any(axis=1)
        ground = np.column_stack([after, states[:, scouts.footing].mean(axis=1)])
        outside |= self.frontier.ledges.distance(ground) < NEAREST * self._size.width
        over = (ages == self._history.shape[1] - 1) | known | outside
        for i in np.flatnonzero(hurt | stuck | over).tolist():
            self._end(int(robots[i]), bool(stuck[i]))
        return True

    def _spread_from(self, start: Start) -> None:
        state = self._scouts.standing(*self._scene.stand(self._bundle.robot, start))
        for robot, turn in enumerate(np.linspace(0, 2 * np.pi, 4, endpoint=False)):
            self._begin(robot, state, start[2] + turn, turned=False)

    def _take_a_flight(self) -> bool:
        """Begin to try a flight that has an end on explored ground. False if there is none."""
        for i, flight in enumerate(self._untried):
            ways = flight, flight._replace(line=flight.line[::-1])
            for there, back in (ways, ways[::-1]):
                if np.linalg.norm(self.frontier.experience.positions - there.line[0], axis=1).min() < self._size.width:
                    del self._untried[i]
                    self._trials = self._try_both_ways(there, back)
                    return True
        return False

    def _try_both_ways(self, there: Flight, back: Flight) -> Iterator[int]:
        for way in (back, there):
            self.flights.append((yield from try_flight(self._scouts, self._bundle, way, self._random)))
            self.falls += int(self._scouts.fallen.sum())
        if self.flights[-1].speeds:
            self._seen.clear()
            self._spread_from((*there.line[-1, :2], math.atan2(*there.direction[::-1]), there.line[-1, 2]))

    def _send_off(self, robot: int) -> None:
        frontier = self.frontier
        while self._returns:
            node = self._returns.popleft()
            if directions := self._free_directions(node):
                state = frontier.states[node].astype(float)
                target = frontier.attempt(node, directions[self._random.integers(len(directions))])
                x, y = target + self._random.uniform(-0.2, 0.2, 2) * self._cell - state[:2]
                self._begin(robot, state, math.atan2(y, x), turned=not frontier.uneven[node])
                self._targets[robot] = tuple((target // self._cell).tolist())
                return

    def _free_directions(self, node: int) -> list[int]:
        """The moves to try from a node, but for those into a cell that another robot is seeing to."""
        column, row = np.floor(self.frontier.experience.positions[node, :2] / self._cell).tolist()
        cells = {d: (column + DIRECTIONS[d][0], row + DIRECTIONS[d][1]) for d in self.frontier.untried(node)}
        if not self._busy.any():
            return list(cells)
        noted, taken = self.frontier.experience.nodes_in, self._targets.values()
        return [d for d, cell in cells.items() if cell not in taken and (cell in noted or cell not in self._seen)]

    def _rank(self) -> None:
        """Queue the most novel of some nodes that have a move to try."""
        frontier, candidates = self.frontier, []
        for node in self._random.permutation(np.flatnonzero(frontier.open)).tolist():
            if self._free_directions(node):
                candidates.append(node)
                if len(candidates) == _CANDIDATES:
                    break
        if candidates:
            states = frontier.states[: len(frontier.experience), : self._scouts.qvel.stop]
            novelty = self._novelty(states[candidates], frontier.experience.positions[candidates, 2], states)
            self._returns.extend(candidates[i] for i in np.argsort(-novelty, kind="stable")[:_CHOSEN])

    def _begin(self, robot: int, state: np.ndarray, angle: float, turned: bool) -> None:
        self._scouts.restore(robot, state, angle if turned else None)
        self._history[robot, 0] = self._scouts.states[robot]
        self._lines[robot] = state[:2], (math.cos(angle), math.sin(angle))
        self._ages[robot], self._busy[robot] = 0, True

    @staticmethod
    def _facing(states: np.ndarray, directions: np.ndarray) -> np.ndarray:
        angles = heading(states[:, 3:7])
        return np.cos(angles) * directions[..., 0] + np.sin(angles) * directions[..., 1] > _ALIGNED

    def _end(self, robot: int, stuck: bool) -> None:
        scouts, frontier, direction = self._scouts, self.frontier, self._lines[robot, 1]
        fell, (x, y) = bool(scouts.fallen[robot]), scouts.touches[robot].tolist()
        touched = not math.isnan(x)
        self._busy[robot] = False
        self._targets.pop(robot, None)
        self.falls += fell
        self.bumps += (touched or stuck) and not fell
        count = max(1, int(self._ages[robot]) + 1 - (round(_DOOMED * self._hz) if fell else touched))
        states = self._history[robot, :count].astype(float)
        footing, experience = states[:, scouts.footing], frontier.experience
        timed = self._facing(states, direction)
        timed[0] = False  # The first cell is crossed only in part.
        nodes = frontier.add(states, footing, 1 / self._hz, timed)
        experience.count(Tally.TRIES, nodes, direction)
        last = np.arange(count) >= count - _BLAMED * self._hz
        experience.count(Tally.BUMPS, nodes[self._brushes[robot, :count] | (last & touched)], direction)
        if fell or stuck or (touched and np.ptp(footing[-1]) > RISE):
            experience.count(Tally.FALLS if fell else Tally.STALLS, nodes[last], direction)
        if touched and not fell:
            frontier.add_hazard(x, y, footing[-1].mean(), wall=True)
        elif fell or stuck:
            x, y = states[-1, :2] + direction * self._size.length / 2
            frontier.add_hazard(x, y, footing[-1].mean(), wall=False)


def bounds(scene: Scene, start: Start) -> np.ndarray:
    """The lowest and the highest x and y to explore, shape (2, 2)."""
    if scene.map:
        rows, columns = scene.map.cells.shape
        points = scene.map.to_map(np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)]))
        return np.array([points.min(axis=0), points.max(axis=0)])
    finite = scene.boxes[[solid.kind != "plane" for solid in scene.solids], :, :2].reshape(-1, 2)
    points = np.vstack([finite, start[:2]])
    return np.array([points.min(axis=0) - MARGIN, points.max(axis=0) + MARGIN])
