"""Leading a robot to goals through a roadmap: plan, follow, and plan again when it strays."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.errors import InputError
from tldr_robot.navigation.pose import Aim, Goal, Pose, wrap
from tldr_robot.navigation.routing.ledges import CLEAR, Ledges
from tldr_robot.navigation.routing.roadmap import STOREY, Roadmap, describe_floors
from tldr_robot.navigation.routing.route import AIM, DESCENT_AIM, DESCENT_SPEED, Flight, Route
from tldr_robot.robot.footprint import Footprint
from tldr_robot.robot.scene import Scene

KNOWN = 0.3
"""Metres from a node within which a point counts as reached by exploring."""
FENCE = 1.0
"""Metres from the explored floor at which the fence is."""
ASTRAY = 0.4
"""Metres off its route at which the robot gets a new one."""
_SQUARE, _ASKEW = math.radians(12), math.radians(25)  # Before a flight, it pivots from the second to the first.
_BACKING_AIM, _BACKING_SPEED = 0.3, 0.3  # metres and m/s
_BEHIND = math.radians(120)  # A robot with no room to turn backs along a route that leads further round than this.
_SAME, _NEAR_ROUTE = 0.1, 1.2  # Metres. An obstacle is new if none was this near, and matters this near to the route.
_MOST_TURNS_BACK, _SHORT_CUT = 2, 3.0  # After this many reopened ways that save this many metres, it keeps its detour.
_AJAR = 0.7  # Scans are noisy, so a closed node opens only below this crowding, or when there is no other way.
_SHARP, _ARC_ROOM = math.radians(60), 0.4  # It pivots at a turn this sharp, unless it has this many metres to spare.
_SPARE = 0.4  # A goal is further from a ledge than the robot needs to turn there, by this many of its widths.
_BRINK = 0.3  # The robot stands if its nose is within this many widths of a ledge.


class RouteGuide:
    """The navigator's guide in a place. Points are (x, y) in metres in the map's frame.

    It plans in slices of a few milliseconds at most, one in each call of `steer`, so it needs no thread and a
    simulated run is the same every time. `check_goal` and `check_journey` change nothing, and may run in any thread.

    Attributes:
        pivots: Whether the policy can turn with no point to walk to. Otherwise it sweeps a small arc.
        height: Of the ground under the robot, in metres. It is followed from node to node, and so from floor to floor.
        knows_heights: False on a map.
    """

    def __init__(self, roadmap: Roadmap, scene: Scene, size: Footprint, height: float = 0.0) -> None:
        self._roadmap, self._scene, self._size = roadmap, scene, size
        self.height, self.knows_heights, self._node, self._squaring = height, not scene.map, 0, False
        self._home = self.height if roadmap.stacked else None  # The floor of a goal that names none.
        self._obstacles, self._stale, self._failed = np.zeros((0, 2)), False, False
        self._turns_back, self.pivots = 0, False
        self._among = roadmap, np.zeros(len(roadmap.graph))
        self._goal: Goal | None = None
        self._route: Route | None = None
        self._search: Iterator[list[int]] | None = None
        self._searched_from = np.full(2, np.inf)
        self._here: np.ndarray | None = None
        self._ledges = Ledges(roadmap.ledges, size.width)
        self.contains((0, 0))  # These build their tables now rather than in a control step.
        roadmap.graph.leads(0, roadmap.node_at(np.zeros(2)))
        list(roadmap.graph.search(0, 0))

    @property
    def route(self) -> np.ndarray | None:
        """The route being followed, shape (K, 2), or None. A new route is a new array."""
        return self._route.points if self._route else None

    @property
    def route_ahead(self) -> np.ndarray | None:
        """The part of `route` that the robot has not passed."""
        return self._route.points[self._route.index :] if self._route else None

    @property
    def level(self) -> bool:
        """Whether the ground is level all round the robot, and has no ledge."""
        positions = self._roadmap.graph.positions
        near = self._roadmap.graph.space.query_ball_point(positions[self._node], 1.5 * self._size.length)
        return not (self._roadmap.uneven[near].any() or self._ledges.distance(positions[self._node]) < FENCE)

    @property
    def blocked(self) -> bool:
        """Whether obstacles have left the robot with no route."""
        return self._failed and len(self._obstacles) > 0

    def avoid(self, points: np.ndarray) -> None:
        """Go round the obstacles at `points`, as `Roadmap.among` takes them, instead of those given before."""
        new, gone = _far_from(points, self._obstacles, _SAME), _far_from(self._obstacles, points, _SAME)
        if len(new) or len(gone) or self._failed:
            ahead, self._obstacles = self.route_ahead, points
            (roadmap, crowding), before = self._roadmap.among(points, self._size.width), self._among[1]
            shut = (before > 1) & (crowding > _AJAR) & (not self._failed)
            self._among = roadmap, np.where(shut, np.maximum(crowding, before), crowding)
            reopened = len(gone) > 0 and self._turns_back < _MOST_TURNS_BACK
            self._stale |= ahead is None or reopened or len(_far_from(new, ahead, _NEAR_ROUTE)) < len(new)

    def follow(self, pose: Pose) -> None:
        """Note where the robot is. Call this in every control step, whatever moves it."""
        here, roadmap = np.array(pose[:2], float), self._roadmap
        if self._here is None or math.dist(here, self._here) > KNOWN:
            self._node = roadmap.node_at(here, self.height, pose.heading)
        else:
            self._node = int(roadmap.graph.space.query((*here, self.height))[1])
        self._here, self.height = here, float(roadmap.graph.positions[self._node, 2])

    def steer(self, pose: Pose, goal: Goal, max_speed: float) -> tuple[Aim | None, float]:
        """Say where to head. Call this in every control step, with a goal that has passed `check_goal`.

        Returns:
            The aim, which is the goal itself once that is near, or None to stand; and the metres left along the route,
            which are infinite while there is none.
        """
        self.follow(pose)
        here, room = np.array(pose[:2], float), self._among[0].room[self._node]
        route = self._plan(here, pose.heading, goal)
        if route is None:
            return None, math.inf
        (target, last), left = route.target(here), route.metres_left(here)
        nose = pose.moved_by(Pose(self._size.length / 2, 0.0, 0.0))
        if self._ledges.distance(np.array([nose.x, nose.y, route.height])) < _BRINK * self._size.width:
            return None, left
        if flight := route.flight:
            return self._along(flight, pose, max_speed), left
        self._squaring = False
        ahead, aside = pose.toward(*target).tolist()
        bearing, metres, speed = math.atan2(aside, ahead), AIM, route.share * max_speed
        turn: float | None = bearing
        if last:
            metres, turn = math.hypot(ahead, aside), goal.turn_from(pose)
        if route.before_flight:
            speed = min(speed, DESCENT_SPEED)
        if route.descending:
            speed = min(speed, DESCENT_SPEED)
            if left > DESCENT_AIM:
                metres, turn = DESCENT_AIM, bearing
        elif abs(bearing) > _BEHIND and left > self._size.length and room < self._size.radius:
            metres, turn, speed = _BACKING_AIM, wrap(bearing + math.pi), min(speed, _BACKING_SPEED)
        elif self.pivots and not self._roadmap.uneven[self._node] and not last and abs(bearing) > _SHARP:
            metres = metres if room >= self._size.radius + _ARC_ROOM else 0.0
        return Aim(metres * math.cos(bearing), metres * math.sin(bearing), turn, speed), left

    def check_goal(self, goal: Sequence[Any]) -> None:
        """Raise InputError if `goal` is in a wall, by a ledge, or has no safe way from where the robot last was."""
        node = self._known("goal", goal := Goal.of(goal), self.height)
        if self._here is not None and not self._roadmap.graph.leads(self._node, node):
            raise InputError(f"The robot knows no safe way from where the robot is to the goal {goal}.")

    def check_journey(self, start: Sequence[Any], goals: Iterable[Sequence[Any]]) -> float:
        """The length in metres of the routes from `start` to each of `goals` in turn. This may take a while.

        Raises:
            InputError: The start or a goal is in a wall, by a ledge or unexplored, or a goal has no safe way.
        """
        metres, roadmap, last = 0.0, self._roadmap, Goal.of(start, "start")
        here = self._here is not None and not isinstance(start, Goal) and math.dist(self._here, last.point) < KNOWN
        walked = here and (self._goal is not None or abs(self.height - (self._home or 0)) > STOREY)
        node = self._node if walked else self._known("start", last)
        for goal in map(Goal.of, goals):
            end = self._known("goal", goal, roadmap.graph.positions[node, 2])
            if (nodes := next(filter(None, roadmap.graph.search(node, end)), None)) is None:
                raise InputError(f"The robot knows no safe way from {last._replace(heading=None)} to the goal {goal}.")
            metres += Route(roadmap, nodes, np.array(last.point), np.array(goal.point)).metres
            last, node = goal, end
        return metres

    def ground_of(self, goal: Goal, what: str = "goal") -> float:
        """The height in metres of the ground at `goal`. Raises InputError if the robot cannot be there."""
        return float(self._roadmap.graph.positions[self._known(what, goal), 2])

    def contains(self, position: Sequence[float]) -> bool:
        """Whether `position` is within `FENCE` of the explored floor."""
        point = position[0], position[1], self.height
        return math.isfinite(sum(point)) and bool(self._roadmap.graph.space.query(point)[0] <= FENCE)

    def _along(self, flight: Flight, pose: Pose, max_speed: float) -> Aim:
        """While its feet are still on level ground, the robot turns on the spot until it faces the flight."""
        here, speed = np.array(pose[:2]), min(flight.speeds[0], max_speed)
        ahead, aside = pose.toward(*flight.target(here, speed)).tolist()
        bearing, level = math.atan2(aside, ahead), not self._roadmap.uneven[self._node]
        self._squaring = self.pivots and level and abs(bearing) > (_SQUARE if self._squaring else _ASKEW)
        return Aim(turn=bearing, max_speed=speed) if self._squaring else Aim(ahead, aside, bearing, speed)

    def _plan(self, here: np.ndarray, heading: float, goal: Goal) -> Route | None:
        """The route to follow. While a new one to the same goal is planned, that is still the old one."""
        (roadmap, crowding), own = self._among, self._roadmap
        if (goal := goal._replace(heading=None)) != self._goal:
            self._goal, self._route, self._search, self._searched_from = goal, None, None, np.full(2, np.inf)
            self._failed, self._turns_back = False, 0
        if self._route:
            self._route.advance(here)
        lost = self._route is None or self._route.astray > ASTRAY or abs(self._route.height - self.height) > STOREY
        if self._search is None and (self._stale or (lost and math.dist(here, self._searched_from) > ASTRAY / 2)):
            ends = own.node_at(here, self.height, heading), own.node_at(np.array(goal.point), self._level_of(goal))
            self._search, self._searched_from, self._stale = own.graph.search(*ends, crowding), here, False
        if self._search and (nodes := next(self._search, None)) != []:
            before = self._route.metres_left(here) if self._route else 0.0
            self._search, self._route = None, Route(roadmap, nodes, here, np.array(goal.point)) if nodes else None
            self._failed = not nodes
            if self._route:
                self._turns_back += self._route.metres < before - _SHORT_CUT
                self._searched_from = np.full(2, np.inf)
        return self._route

    def _level_of(self, goal: Goal) -> float | None:
        """About how high the goal is, or None if its x and y say enough."""
        floors = self._roadmap.floors
        if goal.floor is not None and goal.floor < len(floors):
            return floors[goal.floor]
        return goal.height if goal.height is not None and self.knows_heights else self._home

    def _known(self, what: str, goal: Goal, coming_from: float | None = None) -> int:
        """The node for a point that the robot can be at, on its way from ground at some height."""
        roadmap, size, spot, level = self._roadmap, self._size, np.array(goal.point), self._level_of(goal)
        graph, node = roadmap.graph, roadmap.node_at(spot, level)
        height, floors = graph.positions[node, 2], f"The place has {describe_floors(roadmap.floors)}."
        heights = [level, goal.height if self.knows_heights else None]
        if (goal.floor or 0) >= len(roadmap.floors) or any(abs(h - height) > STOREY for h in heights if h is not None):
            raise InputError(f"The {what} {goal} was never reached at that height. {floors}")
        named = (goal.floor, goal.height) != (None, None)
        if roadmap.stacked and not named and coming_from is not None and abs(coming_from - height) > STOREY:
            raise InputError(f"The {what} {goal} must name its floor, as the robot comes from another. {floors}")
        distances = np.where(abs(graph.positions[:, 2] - height) <= STOREY, graph.distances(spot), np.inf)
        line = np.linspace(spot, graph.positions[nearest := distances.argmin(), :2], 16)
        line = np.column_stack([line, np.full(len(line), height + size.width)])
        blocked = self._scene.map.blocked(line) if self._scene.map else self._scene.inside(line)
        least = size.radius + _SPARE * size.width if what == "goal" else CLEAR * size.width
        if self._ledges.distance(np.append(spot, height)) < least:
            problem = f"is within {least:.2f} m of a ledge"
        elif roadmap.on_flight[nearest] and roadmap.uneven[nearest] and distances[nearest] < roadmap.room[nearest]:
            problem = "is on a flight of stairs, or too near to one"
        elif (
            blocked.any()
            or graph.distances(spot)[~roadmap.on_flight & np.isfinite(distances)].min(initial=np.inf) > KNOWN
        ):
            problem = "is inside a wall, or outside the map" if blocked[0] else "was never reached while exploring"
        else:
            return node
        room = np.where(np.isfinite(distances) & ~roadmap.on_flight, roadmap.room, -np.inf)
        roomy = room >= min(size.radius + _SPARE * size.width / 4, room.max())
        x, y = graph.positions[np.where(roomy, distances, np.inf).argmin(), :2]
        raise InputError(
            f"The {what} {goal._replace(heading=None)} {problem}. The nearest point that the robot knows, and has room "
            f"at, is ({x:z.2f}, {y:z.2f}), {math.dist(spot, (x, y)):.2f} m away."
            + f" If it is on another floor, name that. {floors}"
            * (roadmap.stacked and not named)
        )


def _far_from(points: np.ndarray, others: np.ndarray, metres: float) -> np.ndarray:
    return points[np.isinf(KDTree(others[:, :2]).query(points[:, :2], distance_upper_bound=metres)[0])]
