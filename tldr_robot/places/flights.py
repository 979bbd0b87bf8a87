"""Straight flights of stairs: finding them in a scene, and trying each way along them at several speeds."""

import math
from collections.abc import Generator
from contextlib import suppress
from itertools import product

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.navigation.routing.ledges import find_ledges
from tldr_robot.navigation.routing.roadmap import STOREY
from tldr_robot.navigation.routing.route import DESCENT_SPEED, SPACING, Flight
from tldr_robot.places.scouts import Scouts
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import heading_quaternion, tilt
from tldr_robot.robot.scene import Scene

_LEADS = (0.75, 0.6)  # A flight's line ends this many of the robot's lengths past its steps; the second if it must.
_INSET = 4  # Its outline leaves out this many points at each end.
_LEAST_RISE, _LEAST_STEPS = 0.04, 3  # Metres, and a count. Anything less is explored as other ground is.
_PROBE, _JOINED, _STRAIGHT = 0.025, 0.08, 0.04  # Metres: between probes, between points of an edge, and off its line.
_SPEEDS = (DESCENT_SPEED, 0.6, 0.8, 1.0)  # m/s
_OFF = (0.1, 0.1, math.radians(12))  # How far from the line's beginning, and from its direction, a try may begin.
_STUCK_SECONDS, _STUCK_METRES, _MOST_STUCK = 4.0, 0.15, 0.25  # The last is a share of the tries.


def outline(flight: Flight) -> np.ndarray:
    """Points all over its steps and a little beyond them, as `Ledges` takes them, shape (L, 4)."""
    line, (x, y) = flight.line[_INSET:-_INSET], flight.direction
    across = np.outer(np.linspace(-0.5, 0.5, 2 + int(flight.width / SPACING)) * flight.width, (-y, x, 0))
    points = (line + across[:, None]).reshape(-1, 3)
    return np.column_stack([points, points[:, 2] - STOREY])


def find_flights(scene: Scene, robot: Robot, step: float) -> list[Flight]:
    """Those with rises of up to `step` metres, and with room for the robot to stand at both ends."""
    points, size = find_ledges(scene, _LEAST_RISE, probes=(1,)), footprint(robot)
    points = points[points[:, 2] - points[:, 3] <= step]
    tree = KDTree(points)
    count, labels = csgraph.connected_components(tree.sparse_distance_matrix(tree, _JOINED))
    flights: list[Flight] = []
    edges = sorted((points[labels == label] for label in range(count)), key=len)  # The narrowest step counts.
    for edge, lead in product(edges, _LEADS):
        centre = edge[:, :3].mean(axis=0)
        axes = np.linalg.eigh(np.cov(edge[:, :2].T, ddof=0))[1].T
        across, along = axes @ (edge[:, :2] - centre[:2]).T
        if np.ptp(along) < 2 * size.width or across.std() > _STRAIGHT:
            continue
        if any(KDTree(flight.line).query(centre)[0] < flight.width / 2 for flight in flights):
            continue
        line = _line(scene, centre, axes[0], step, lead * size.length)
        with suppress(InputError):
            ends = [scene.stand(robot, (x, y, math.atan2(*axes[0, ::-1]), z))[0][2] - z for x, y, z in line[[0, -1]]]
            if len(line) > 1 and np.allclose(ends, robot.standing_height, 0, _LEAST_RISE):
                flights.append(Flight(line, float(np.ptp(along))))
    return flights


def _line(scene: Scene, edge: np.ndarray, normal: np.ndarray, step: float, lead: float) -> np.ndarray:
    """The line through a point of a step's `edge`, up and down for as long as more steps follow; or that point."""
    before, after = scene.ground(edge[:2] + np.outer((-2 * _LEAST_RISE, 2 * _LEAST_RISE), normal), edge[2] + _PROBE)
    up, heights, risers = normal if after > before else -normal, {}, []
    for sense in (1, -1):
        height, last, metres = min(before, after) if sense > 0 else max(before, after), 0.0, -2 * _PROBE * sense
        while abs(metres - last) < 2 * lead:  # A shorter landing has no room to turn, and is part of the flight.
            metres += sense * _PROBE
            point = edge[None, :2] + metres * up
            rise = sense * (scene.ground(point, height + step, _PROBE / 2)[0] - height)
            if not -_LEAST_RISE < rise <= step or scene.inside(np.append(point, height + 1.5 * step)[None])[0]:
                break
            heights[metres] = height = height + sense * rise
            if rise > _LEAST_RISE:
                risers.append(last := metres)
    if len(risers) <= _LEAST_STEPS:  # The edge itself was met twice.
        return edge[None]
    first, last = min(risers) - lead, max(risers) + lead
    marks = np.linspace(first, last, 1 + round((last - first) / SPACING))
    probed, ground = np.array(sorted(heights.items())).T
    under_feet = np.interp(marks[:, None] + lead * np.linspace(-0.4, 0.4, 5), probed, ground).mean(axis=1)
    return np.column_stack([edge[:2] + np.outer(marks, up), under_feet])


def try_flight(
    scouts: Scouts, bundle: Bundle, flight: Flight, random: np.random.Generator
) -> Generator[int, None, Flight]:
    """Send every scout along a flight's line. It yields the number that walked after each control step.

    Returns:
        The flight with the speeds at which none fell and few were stuck. The safest had fewest stuck, and leaned least.
    """
    manifest, count, direction = bundle.manifest, len(scouts.states), flight.direction
    choices = np.unique(np.minimum(_SPEEDS, scouts.top_speed)) if manifest.speed_range else np.array(_SPEEDS[-1:])
    speeds, metres = np.resize(choices, count), math.dist(*flight.line[[0, -1], :2])
    for robot, (x, y, turn) in enumerate(random.uniform(-1, 1, (count, 3)) * _OFF):
        position = np.add(flight.line[0], (x, y, bundle.robot.standing_height))
        scouts.restore(robot, scouts.standing(position, heading_quaternion(math.atan2(*direction[::-1]) + turn)), None)
    come, best, idle, lean = np.zeros((4, count))
    while len(robots := np.flatnonzero(~scouts.fallen & (come < metres) & (idle < _STUCK_SECONDS))):
        targets = [flight.target(scouts.states[robot, :2], speeds[robot]) for robot in robots]
        scouts.step(robots, targets - scouts.states[robots, :2], speeds[robots])
        come[robots] = (scouts.states[robots, :2] - flight.line[0, :2]) @ direction
        lean[robots] = np.maximum(lean[robots], tilt(scouts.states[robots, 3:7]))
        idle[robots] += 1 / manifest.control_hz
        further = come > best + _STUCK_METRES
        best[further], idle[further] = come[further], 0
        yield len(robots)
    outcomes = np.column_stack([scouts.fallen, come < metres, lean])
    ranked = sorted((*outcomes[speeds == speed].mean(axis=0), speed) for speed in choices.tolist())
    return flight._replace(speeds=tuple(speed for fell, stuck, _, speed in ranked if not fell and stuck <= _MOST_STUCK))
