"""Slowing down for what is in the way, and stopping short of it."""

import math

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.navigation.lidar.obstacles import Obstacles
from tldr_robot.navigation.lidar.scan import placed
from tldr_robot.navigation.pose import NEAR_ASIDE, Aim, Pose
from tldr_robot.robot.footprint import Footprint
from tldr_robot.robot.frames import to_heading_frame

IN_THE_WAY = "something in its way"
MOVING = "something moving in its way"
UNSEEN = "no sight of the floor behind it"
_SIDE = 0.04  # Metres that are kept clear on each side of the robot.
_GAP, _BRAKING_SECONDS = 0.12, 0.35  # It stops this many metres short, and further by what it covers in this time.
_CRAWL, _SPEED_PER_METRE = 0.3, 0.5  # The speed in m/s at which it comes up to a thing, and what each metre adds.
_LOOK = 2.5  # Metres along the route.
_BERTH, _LANE, _ONCOMING = 0.6, 0.7, 1.0  # Metres from its nose: it stands for what moves this near, or in its lane.
_HIDDEN_SECONDS, _STRIDE = 1.2, 0.5  # It stands this long for what is out of sight, and up to this many metres sooner.
_PAUSE_SECONDS = 0.5
_WALKING = 1.0  # m/s. What moved and has gone out of sight is taken to be coming nearer at this speed.
_PART_OF = 0.25  # Metres. A new point this near to one that has stayed is more of the same thing.
_BACKING, _STILL = 0.3, 0.05  # Metres. It looks this far behind before it backs, and a nearer aim is a standstill.
_SEEN_SHARE = 0.8
_TURNING = math.radians(25)
_WANDER = 0.15  # Metres by which a turn on the spot drifts, or a leg swings out.
_STEPS = Footprint(0.3, 0.3).points(0.1)  # Where it may step to before it turns, in metres ahead and to the left.


class Governor:
    """Stands between the navigator and the policy."""

    def __init__(self, size: Footprint, obstacles: Obstacles) -> None:
        self._size, self._obstacles = size, obstacles
        self._walls, self._moving, self._unseen_for = np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0)
        self._paused_until = 0.0

    def see(self, time: float, scan: np.ndarray) -> None:
        """Call when the obstacles have taken in a scan, with all that it met."""
        points, staying = self._obstacles.points, self._obstacles.staying
        moving = ~staying & np.isinf(KDTree(points[staying]).query(points, distance_upper_bound=_PART_OF)[0])
        self._walls, self._moving, self._unseen_for = scan, points[moving], time - self._obstacles.last_seen[moving]

    def limit(
        self, time: float, aim: Aim, pose: Pose, speed: float, route: np.ndarray | None, by_hand: bool, level: bool
    ) -> tuple[Aim | None, str | None]:
        """The aim at a safe speed, or only its turn, or None to stand; and what holds the robot up, if anything.

        Args:
            time: In seconds.
            aim: What the navigator asks for.
            pose: Where the robot is.
            speed: How fast it goes, in m/s.
            route: What is left of its route, which keeps clear of the map's walls by itself.
            by_hand: Whether it follows a velocity.
            level: Whether it may step off its route, because no step or ledge is near.
        """
        metres, bearing = math.hypot(aim.ahead, aim.left), math.atan2(aim.left, aim.ahead)
        if (pivoting := metres < _STILL) and abs(aim.turn or 0) < _TURNING:
            return aim, None
        from_moving, come = self._from_moving(pose, None if pivoting else bearing), _WALKING * self._unseen_for
        if (from_moving <= np.minimum(come, _STRIDE))[self._unseen_for <= _HIDDEN_SECONDS].any():
            self._paused_until = time + _PAUSE_SECONDS
        if time < self._paused_until:
            return None, MOVING
        backing = aim.ahead < -_STILL and metres < NEAR_ASIDE
        things = self._obstacles.points
        things = np.vstack([things, self._walls]) if route is None or backing or pivoting else things
        near = to_heading_frame(things - pose[:2], pose.heading)
        near = near[(abs(near) < _LOOK + 1).all(axis=1)]
        may_step = level and route is not None and len(route) > 2  # At its goal it stays put.
        if pivoting:
            return (may_step and self._step_clear(time, pose, near, aim.turn)) or aim, None
        free = self._free_ahead(near, bearing)
        needed = min(_GAP + _BRAKING_SECONDS * speed, math.inf if by_hand else metres + _SIDE)
        if free < needed or (backing and not self.seen_behind(time, pose, bearing, math.inf if by_hand else metres)):
            can_turn = np.hypot(*near.T).min(initial=np.inf) > self._size.radius
            if not by_hand and abs(bearing) > _TURNING:
                if can_turn:
                    return Aim(turn=bearing, max_speed=_CRAWL), None
                if may_step and (step := self._step_clear(time, pose, near, bearing)):
                    return step, None
            turn = Aim(turn=aim.turn, max_speed=_CRAWL) if can_turn and by_hand else None
            return turn, IN_THE_WAY if free < needed else UNSEEN
        if route is not None:
            free = self._free_along(things, route)
        room = (from_moving - come).min(initial=free - _GAP)
        safe = _CRAWL + _SPEED_PER_METRE * max(0.0, float(room))
        return aim._replace(max_speed=min(safe, math.inf if aim.max_speed is None else aim.max_speed)), None

    def _step_clear(self, time: float, pose: Pose, near: np.ndarray, turn: float | None) -> Aim | None:
        """A short step away from what a turn on the spot might sweep. The turn waits until there is room for it."""
        steps = _STEPS if self.seen_behind(time, pose) else _STEPS[_STEPS[:, 0] >= 0]
        here, *rooms = KDTree(near).query([(0, 0), *steps])[0]
        if here > self._size.radius + _WANDER or max(rooms) < here + _STILL:
            return None
        ahead, left = steps[np.argmax(rooms)].tolist()
        return Aim(ahead, left, turn if here > self._size.radius + _SIDE else 0.0, _CRAWL)

    def _free_ahead(self, points: np.ndarray, bearing: float) -> float:
        """Metres that the robot can go in a straight line. It is taken to be a capsule that holds its footprint."""
        radius, spine = self._size.width / 2 + _SIDE, (self._size.length - self._size.width) / 2
        centres = np.array([[-spine, 0], [0, 0], [spine, 0]])
        along, across = to_heading_frame(points[:, None] - centres, bearing).reshape(-1, 2).T
        met = (abs(across) < radius) & (along > 0)
        return float((along[met] - np.sqrt(radius**2 - across[met] ** 2)).min(initial=np.inf))

    def _free_along(self, points: np.ndarray, route: np.ndarray) -> float:
        """Metres that its nose can go along the route before it comes close to something."""
        along = np.append(0, np.hypot(*np.diff(route, axis=0).T).cumsum())
        gaps = KDTree(points).query(route[along < _LOOK], distance_upper_bound=self._size.width)[0]
        return float(along[: len(gaps)][np.isfinite(gaps)].min(initial=np.inf))

    def _from_moving(self, pose: Pose, bearing: float | None) -> np.ndarray:
        """Metres by which each point that moves is outside the space in which the robot stands for it."""
        along, across = to_heading_frame(self._moving - pose[:2], pose.heading + (bearing or 0)).T
        metres = np.hypot(along, across) - self._size.length / 2
        if bearing is None:  # It turns on the spot, so its tail counts too.
            return np.asarray(metres - _BERTH)
        return np.where(along > -self._size.width, metres - np.where(abs(across) < _LANE, _ONCOMING, _BERTH), np.inf)

    def seen_behind(self, time: float, pose: Pose, bearing: float = math.pi, metres: float = _BACKING) -> bool:
        """Whether the strip that its tail would cross has been seen, or stood on."""
        steps = np.linspace(0, min(metres, _BACKING), 4)[1:, None, None] * (math.cos(bearing), math.sin(bearing))
        tail = np.linspace((-self._size.length, -self._size.width), (-self._size.length, self._size.width), 5) / 2
        return bool(self._obstacles.known_clear(time, placed(tail + steps, pose).reshape(-1, 2)).mean() >= _SEEN_SHARE)
