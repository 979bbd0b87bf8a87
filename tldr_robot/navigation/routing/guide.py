"""Leading a robot to goals through a roadmap: plan, follow, and plan again when it strays."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.errors import InputError
from tldr_robot.navigation.pose import Aim, Goal, Pose, wrap
from tldr_robot.navigation.routing.ledges import CLEAR, Ledges
from tldr_robot.navigation.routing.roadmap import Roadmap
from tldr_robot.navigation.routing.route import DESCENT_SPEED, Route
from tldr_robot.robot.footprint import Footprint
from tldr_robot.robot.occupancy import Occupancy

AIM = 2.0
"""Metres to the point that the policy is given. It would slow down for a nearer one."""
KNOWN = 0.3
"""Metres from a node within which a point counts as reached by exploring."""
FENCE = 1.0
"""Metres from the explored floor at which the fence is."""
ASTRAY = 0.4
"""Metres off its route at which the robot gets a new one."""
_DESCENT_AIM = 0.35  # Metres. For so near a point the policy takes shorter steps than any speed limit makes it take.
_BACKING_AIM, _BACKING_SPEED = 0.3, 0.3  # metres and m/s
_BEHIND = math.radians(120)  # A robot with no room to turn backs along a route that leads further round than this.
_SAME, _NEAR_ROUTE = 0.1, 1.2  # Metres. An obstacle is new if none was this near, and matters this near to the route.
_MOST_TURNS_BACK, _SHORT_CUT = 2, 3.0  # After this many reopened ways that save this many metres, it keeps its detour.
_AJAR = 0.7  # Scans are noisy, so a closed node opens only below this crowding, or when there is no other way.
_SHARP, _ARC_ROOM = math.radians(60), 0.4  # It pivots at a turn this sharp, unless it has this many metres to spare.
_SPARE = 0.4  # A goal is further from a ledge than the robot needs to turn there, by this many of its widths.
_BRINK = 0.3  # The robot stands if its nose is within this many widths of a ledge.

Point = tuple[float, float]


class RouteGuide:
    """The navigator's guide in a place. Points are (x, y) in metres in the map's frame.

    It plans in slices of a few milliseconds at most, one in each call of `steer`, so it needs no thread and a
    simulated run is the same every time. `check_goal` and `check_journey` change nothing, and may run in any thread.

    Attributes:
        pivots: Whether the policy can turn with no point to walk to. Otherwise it sweeps a small arc.
    """

    def __init__(self, roadmap: Roadmap, occupancy: Occupancy, size: Footprint) -> None:
        self._roadmap, self._occupancy, self._size = roadmap, occupancy, size
        self._obstacles, self._stale, self._failed = np.zeros((0, 2)), False, False
        self._turns_back, self._level = 0, roadmap.level
        self.pivots = False
        self._among = roadmap, np.zeros(len(roadmap.graph))
        self._goal: Point | None = None
        self._route: Route | None = None
        self._search: Iterator[list[int]] | None = None
        self._searched_from = np.full(2, np.inf)
        self._height: float | None = None
        self._here: np.ndarray | None = None
        self._ledges = Ledges(roadmap.ledges, size.width)
        self.contains((0, 0))  # These three build their tables now rather than in a control step.
        roadmap.graph.leads(0, 0)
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
    def blocked(self) -> bool:
        """Whether obstacles have left the robot with no route."""
        return self._failed and len(self._obstacles) > 0

    def avoid(self, points: np.ndarray) -> None:
        """Go round the obstacles at `points`, shape (K, 2), instead of those that were given before."""
        new, gone = _far_from(points, self._obstacles, _SAME), _far_from(self._obstacles, points, _SAME)
        if len(new) or len(gone) or self._failed:
            ahead, self._obstacles = self.route_ahead, points
            (roadmap, crowding), before = self._roadmap.among(points, self._size.width), self._among[1]
            shut = (before > 1) & (crowding > _AJAR) & (not self._failed)
            self._among = roadmap, np.where(shut, np.maximum(crowding, before), crowding)
            reopened = len(gone) > 0 and self._turns_back < _MOST_TURNS_BACK
            self._stale |= ahead is None or reopened or len(_far_from(new, ahead, _NEAR_ROUTE)) < len(new)

    def steer(self, pose: Pose, goal: Goal, max_speed: float) -> tuple[Aim | None, float]:
        """Say where to head. Call this in every control step, with a goal that has passed `check_goal`.

        Returns:
            The aim, which is the goal itself once that is near, or None to stand; and the metres left along the route,
            which are infinite while there is none.
        """
        self._here = here = np.array(pose[:2], float)
        route = self._plan(here, goal.point)
        if route is None:
            return None, math.inf
        (target, last), left = route.target(here), route.metres_left(here)
        nose = pose.moved_by(Pose(self._size.length / 2, 0.0, 0.0))
        if self._ledges.distance(np.array([nose.x, nose.y, route.height])) < _BRINK * self._size.width:
            return None, left
        ahead, aside = pose.toward(*target).tolist()
        bearing, metres, speed = math.atan2(aside, ahead), AIM, route.share * max_speed
        turn: float | None = bearing
        if last:
            metres, turn = math.hypot(ahead, aside), goal.turn_from(pose)
        if route.descending:
            speed = min(speed, DESCENT_SPEED)
            if left > _DESCENT_AIM:
                metres, turn = _DESCENT_AIM, bearing
        elif abs(bearing) > _BEHIND and left > self._size.length and self._among[0].room_at(here) < self._size.radius:
            metres, turn, speed = _BACKING_AIM, wrap(bearing + math.pi), min(speed, _BACKING_SPEED)
        elif self.pivots and self._level and not last and abs(bearing) > _SHARP:
            metres = metres if self._among[0].room_at(here) >= self._size.radius + _ARC_ROOM else 0.0
        return Aim(metres * math.cos(bearing), metres * math.sin(bearing), turn, speed), left

    def check_goal(self, goal: Sequence[float]) -> None:
        """Raise InputError if `goal` is in a wall, by a ledge, or has no safe way from where the robot last was."""
        node = self._known("goal", goal)
        if self._here is not None:
            start, _ = self._roadmap.node_at(self._here, self._height)
            if not self._roadmap.graph.leads(start, node):
                raise InputError(_no_way("where the robot is", goal))

    def check_journey(self, start: Sequence[float], goals: Iterable[Sequence[float]]) -> float:
        """The length in metres of the routes from `start` to each of `goals` in turn. This may take a while.

        Raises:
            InputError: The start or a goal is in a wall, by a ledge or unexplored, or a goal has no safe way.
        """
        metres, roadmap = 0.0, self._roadmap
        walking = self._here is not None and math.dist(self._here, start[:2]) < KNOWN
        node = roadmap.node_at(np.array(start[:2]), self._height)[0] if walking else self._known("start", start)
        for goal in goals:
            nodes = next(filter(None, roadmap.graph.search(node, self._known("goal", goal))), None)
            if nodes is None:
                raise InputError(_no_way(f"({start[0]:g}, {start[1]:g})", goal))
            metres += Route(roadmap, nodes, np.array(start[:2]), np.array(goal[:2])).metres
            start, node = goal, nodes[-1]
        return metres

    def contains(self, position: Sequence[float]) -> bool:
        """Whether `position` is within `FENCE` of the explored floor."""
        return math.isfinite(position[0] + position[1]) and bool(
            self._roadmap.room_at(np.array(position[:2]), FENCE) >= 0
        )

    def _plan(self, here: np.ndarray, goal: Point) -> Route | None:
        """The route to follow. While a new one to the same goal is planned, that is still the old one."""
        roadmap, crowding = self._among
        if goal != self._goal:
            self._goal, self._route, self._search, self._searched_from = goal, None, None, np.full(2, np.inf)
            self._failed, self._turns_back = False, 0
        if self._route:
            self._route.advance(here)
            self._height = self._route.height
        lost = self._route is None or self._route.astray > ASTRAY
        if self._search is None and (self._stale or (lost and math.dist(here, self._searched_from) > ASTRAY / 2)):
            ends = roadmap.node_at(here, self._height)[0], roadmap.node_at(np.array(goal))[0]
            self._search, self._searched_from, self._stale = roadmap.graph.search(*ends, crowding), here, False
        if self._search and (nodes := next(self._search, None)) != []:
            before = self._route.metres_left(here) if self._route else 0.0
            self._search, self._route = None, Route(roadmap, nodes, here, np.array(goal)) if nodes else None
            self._failed = not nodes
            if self._route:
                self._turns_back += self._route.metres < before - _SHORT_CUT
                self._searched_from, self._height = np.full(2, np.inf), self._route.height
        return self._route

    def _known(self, what: str, point: Sequence[float]) -> int:
        """The node for a point that the robot can be at."""
        spot, graph = np.array(point[:2], float), self._roadmap.graph
        if not np.isfinite(spot).all():
            raise InputError(f"The {what} must be finite numbers.")
        node, distance = self._roadmap.node_at(spot)
        nearest = graph.positions[graph.distances(spot).argmin(), :2]
        blocked = self._occupancy.blocked(np.linspace(spot, nearest, 16))
        size = self._size
        least = size.radius + _SPARE * size.width if what == "goal" else CLEAR * size.width
        by_ledge = self._ledges.distance(np.append(spot, graph.positions[node, 2])) < least
        if distance <= KNOWN and not (blocked.any() or by_ledge):
            return node
        roomy = self._roadmap.room >= min(size.radius + _SPARE * size.width / 4, self._roadmap.room.max())
        x, y = graph.positions[np.where(roomy, graph.distances(spot), np.inf).argmin(), :2]
        problem = "is inside a wall, or outside the map" if blocked[0] else "was never reached while exploring"
        problem = f"is within {least:.2f} m of a ledge" if by_ledge else problem
        raise InputError(
            f"The {what} ({spot[0]:g}, {spot[1]:g}) {problem}. The nearest point that the robot knows, and has room "
            f"at, is ({x:z.2f}, {y:z.2f}), {math.dist(spot, (x, y)):.2f} m away."
        )


def _far_from(points: np.ndarray, others: np.ndarray, metres: float) -> np.ndarray:
    return points[np.isinf(KDTree(others).query(points, distance_upper_bound=metres)[0])]


def _no_way(start: str, goal: Sequence[float]) -> str:
    return f"The robot knows no safe way from {start} to the goal ({goal[0]:g}, {goal[1]:g})."
