"""From what exploring found to a roadmap. It reads the robot's experience, and of the scene its ledges and stairs."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.navigation.routing.experience import DIRECTIONS
from tldr_robot.navigation.routing.graph import Digraph
from tldr_robot.navigation.routing.roadmap import NO_SLACK, STOREY, Roadmap
from tldr_robot.navigation.routing.route import Flight
from tldr_robot.places.frontier import RISE, Frontier

# The room at a node is given in widths of the robot. At 0.5 its side touches a wall.
_COMFORT = 1.5  # With less room than this an edge is dearer.
_CUTTING = 1.3  # A corner is cut only as far as leaves this much.
_CENTRED = 1.3  # With less than this, a node is moved to where there is more.
_DEAREST = 6.0  # The factor on an edge's cost at 0.5.
_SLOWEST, _FASTEST, _LOWEST_SHARE = 0.8, 1.5, 0.4  # Between these two rooms the speed rises from its lowest share.
_MOST_ROOM, _MOST_SLACK = 5.0, 1.6


def survey(frontier: Frontier) -> Roadmap:
    experience, width = frontier.experience, frontier.width
    uneven = frontier.uneven[: len(experience)]
    measure = _Room(frontier, uneven)
    room = measure(experience.positions, uneven)
    easy = _easy_moves(frontier, uneven, room)
    positions, room = _centred(frontier, uneven, room, measure)
    tightness = np.clip((_COMFORT - room / width) / (_COMFORT - 0.5), 0, 1)
    graph = experience.graph(1 + (_DEAREST - 1) * tightness**2, easy, positions)
    slack = np.where(uneven, NO_SLACK, np.clip(room - _CUTTING * width, NO_SLACK, _MOST_SLACK * width))
    share = np.interp(room / width, (_SLOWEST, _FASTEST), (_LOWEST_SHARE, 1))
    sources, targets = experience.neighbours(3)
    by_steps = uneven[targets] & (abs(positions[sources, 2] - positions[targets, 2]) < STOREY)
    share[sources[by_steps]] = share[uneven] = 1  # Steps were explored at full speed, and are taken at it.
    return Roadmap(graph, experience.cell, room, slack, share, uneven, np.zeros((len(graph), 4)))


def with_flight(roadmap: Roadmap, flight: Flight, width: float) -> Roadmap:
    """The roadmap with a line of nodes one way along a flight, joined at each end to the even ground within a width."""
    graph, line, count = roadmap.graph, flight.line, len(flight.line)
    positions, nodes, even = np.vstack([graph.positions, line]), len(graph) + np.arange(count), ~roadmap.uneven
    near = np.linalg.norm(graph.positions - line[[0, -1], None], axis=2) < width
    before, after = (np.flatnonzero(row & even & ~roadmap.on_flight) for row in near)
    sources = np.concatenate([before, nodes[:-1], np.full_like(after, nodes[-1])])
    targets = np.concatenate([np.full_like(before, nodes[0]), nodes[1:], after])
    seconds = np.hypot(*(positions[sources] - positions[targets]).T[:2]).clip(min=roadmap.cell / 10) / flight.speeds[0]
    edges = {"sources": sources, "targets": targets, "seconds": seconds, "costs": _DEAREST * seconds}
    graph = Digraph(positions, **{name: np.append(getattr(graph, name), new) for name, new in edges.items()})
    own: dict[str, Any] = {"room": np.full(count, flight.width / 2), "slack": np.full(count, NO_SLACK)}
    own["share"], own["uneven"] = np.ones(count), (abs(line[:, 2] - line[[0, -1], 2:]) > RISE / 2).all(axis=0)
    own["speeds"] = np.tile(np.append(flight.speeds, np.zeros(4))[:4], (count, 1))
    own = {name: np.concatenate([getattr(roadmap, name), new]) for name, new in own.items()}
    return replace(roadmap, graph=graph, **own)


class _Room:
    """Measures the distance to the nearest hazard, or to where the robot has not shown that its body fits."""

    def __init__(self, frontier: Frontier, uneven: np.ndarray) -> None:
        positions, self._width = frontier.experience.positions, frontier.width
        hazards = np.array(frontier.hazards).reshape(-1, 3)
        passed, _ = KDTree(positions * (1, 1, 0.5)).query(hazards * (1, 1, 0.5))
        self._hazards = KDTree(hazards[passed > 0.4 * self._width])  # It has walked over the others.
        self._rim, self._uneven = KDTree(_rim(frontier, uneven)), KDTree(positions[uneven])

    def __call__(self, points: np.ndarray, uneven: np.ndarray) -> np.ndarray:
        far = _MOST_ROOM * self._width
        trees = self._hazards, self._rim, self._uneven
        hazard, rim, step = (tree.query(points, distance_upper_bound=far)[0] for tree in trees)
        beyond = np.minimum(rim, np.where(uneven, np.inf, step)) + self._width / 2
        return np.minimum(np.minimum(hazard, beyond), far)


def _rim(frontier: Frontier, uneven: np.ndarray) -> np.ndarray:
    """The centres of the cells beside a node that the robot has not been in at about that height, shape (R, 3)."""
    experience = frontier.experience
    cells, positions = experience.cells, experience.positions
    sources, targets = experience.neighbours(1)
    rise = abs(positions[sources, 2] - positions[targets, 2])
    beside = rise <= np.where(uneven[sources] | uneven[targets], experience.cell, RISE)
    known = np.zeros((len(cells), 3, 3), bool)
    known[(sources[beside], *(cells[targets[beside]] - cells[sources[beside]] + 1).T)] = True
    rim = []
    for across, up in DIRECTIONS:
        nodes = ~known[:, across + 1, up + 1]
        rim.append(np.column_stack([(cells[nodes] + (across, up) + 0.5) * experience.cell, positions[nodes, 2]]))
    return np.unique(np.vstack(rim).round(2), axis=0)


def _easy_moves(frontier: Frontier, uneven: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Moves on even ground: those walked either way, those within a body's width, and longer ones with room."""
    experience, width = frontier.experience, frontier.width
    sources, targets = experience.neighbours(2)
    cells, strides = experience.cells, experience.positions[targets] - experience.positions[sources]
    lengths, count = np.hypot(*strides[:, :2].T), len(experience)
    moves = np.array(list(experience.moves), int).reshape(-1, 2)
    walked = np.isin(sources * count + targets, [moves @ (count, 1), moves @ (1, count)])
    roomy = np.minimum(room[sources], room[targets]) >= (width + lengths) / 2 + experience.cell / 2
    roomy &= np.gcd(*(cells[targets] - cells[sources]).T) == 1  # The rest repeat a shorter move.
    easy = ~(uneven[sources] | uneven[targets]) & (abs(strides[:, 2]) <= RISE) & (walked | roomy | (lengths <= width))
    return sources[easy], targets[easy]


def _centred(frontier: Frontier, uneven: np.ndarray, room: np.ndarray, measure: _Room) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and their room, with each tight one moved to its cell's roomiest point, such as a door's middle."""
    experience = frontier.experience
    positions, room = experience.positions.copy(), room.copy()
    tight = np.flatnonzero(~uneven & (room < _CENTRED * frontier.width))
    cells = experience.cells[tight]
    for offset in product(np.linspace(0.05, 0.95, 5), repeat=2):
        moved = np.column_stack([(cells + offset) * experience.cell, positions[tight, 2]])
        found = measure(moved, uneven[tight])
        better = found > room[tight]
        positions[tight[better]], room[tight[better]] = moved[better], found[better]
    return positions, room
