"""Turning a lidar's scans into corrections and obstacles, in the time that is left after each command."""

import math
from collections.abc import Iterator

import numpy as np

from tldr_robot.navigation.lidar.governor import Governor
from tldr_robot.navigation.lidar.matcher import ScanMatcher
from tldr_robot.navigation.lidar.obstacles import Obstacles
from tldr_robot.navigation.lidar.scan import Leveller, Lidar, Rays, placed
from tldr_robot.navigation.lidar.volume import Volume
from tldr_robot.navigation.lidar.walls import Walls
from tldr_robot.navigation.localiser import JUMP_METRES
from tldr_robot.navigation.pose import Aim, Pose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.footprint import footprint
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.runtime.watch import Snapshot, State, Watcher

SILENT_SECONDS = 0.5
LOST, BLOCKED = "lost: what the lidar sees does not fit the map", "every way to it blocked"
_UNPLACED = "not placed: no scan has fitted the map yet"
_GAIN = 0.5  # The share of a small correction that is made, so that one scan's noise does not shake the robot.
_STRANGE, _STRANGE_SLOPE = 0.1, 0.04  # A point that is this far from every wall, in metres, is not on the map.
_AVOID_SECONDS = 0.25


class Lookout(Watcher):
    """Does one slice of work in each step, so it needs no thread, and a simulated run is the same every time.

    Args:
        navigator: Its pose is corrected, its routes avoid the obstacles, and its speed is governed.
        lidar: Where the scans come from. Without one, the only obstacles are those that the robot walks into.
        place: What the robot expects to see.
        localise: Whether to match the scans to the place.

    Attributes:
        scan: What the last scan met, in the goals' frame, shape (N, 2).
    """

    def __init__(self, navigator: Navigator, lidar: Lidar | None, place: Place | None, localise: bool = False) -> None:
        robot = navigator.controller.bundle.robot
        self._guide, self._localiser, self._lidar = navigator.guide, navigator.localiser, lidar
        self._leveller, self._size = Leveller(robot), footprint(robot)
        self._walls = (Walls(place.occupancy) if place.roadmap.level else Volume(place)) if place and lidar else None
        self.matcher = ScanMatcher(self._walls) if localise and self._walls else None
        self.obstacles, self._body = Obstacles(), self._size.points(0.05)
        self._governor = Governor(self._size, self.obstacles)
        self._match: Iterator[Pose | None] | None = None
        self._matched_at = self._localiser.odometry
        self._jumps, self._time, self._heard, self._avoided = 0, 0.0, -math.inf, 0.0
        self.scan: np.ndarray | None = None
        navigator.govern = self._govern

    @property
    def doubt(self) -> str | None:
        """Why the robot must stand, if it must."""
        if self._lidar and self._time - self._heard > SILENT_SECONDS:
            return f"no scans: {self._lidar.silence()}"
        return None if not self.matcher or self.matcher.found else LOST if self.matcher.lost else _UNPLACED

    @property
    def _level(self) -> bool:
        return not self._guide or self._guide.level

    @property
    def may_back(self) -> bool:
        """Whether the floor behind the robot is level, and has lately been seen or walked on."""
        return self._level and self._governor.seen_behind(self._time, self._localiser.pose)

    def feel(self) -> None:
        """The robot is wedged, so something that it cannot see is at its nose."""
        nose = np.linspace(-0.5, 0.5, 3)[:, None] * (0, self._size.width) + (self._size.length / 2, 0)
        self.obstacles.feel(self._time, placed(nose, self._localiser.pose))

    def observe(self, snapshot: Snapshot) -> None:
        self._time, reading, localiser = snapshot.time, snapshot.reading, self._localiser
        if reading is None:
            return
        told = localiser.jumps != self._jumps or (self.matcher and localiser.located > self.matcher.found)
        if self.matcher and (told or snapshot.state is State.GETTING_UP):
            self.matcher.restart()
            self._match = None
        self._leveller.follow(self._time, localiser.odometry, reading)
        if self._lidar and (scan := self._lidar.take(reading)):
            rays = self._leveller.level(scan, reading)
            if rays.returned.any() if self.matcher else len(rays.ends):  # A covered lidar is as good as silent.
                self._heard = self._time
            if snapshot.state in (State.READY, State.WALKING):
                self._take_in(rays)
        elif self._match:
            self._go_on_matching(self._match)
        elif self._time - self._avoided >= _AVOID_SECONDS:
            self._update_routes()
        if told or localiser.jumps != self._jumps or (self.matcher and localiser.located != self.matcher.found):
            self.obstacles.reset()  # They were placed by a pose that was wrong.
        self._jumps = localiser.jumps
        if self.matcher:
            localiser.located = self.matcher.found

    def _govern(self, aim: Aim | None, by_hand: bool) -> tuple[Aim | None, str | None]:
        guide, localiser = None if by_hand else self._guide, self._localiser
        if aim is None or self._lidar is None:
            return aim, BLOCKED if guide and guide.blocked else None
        if self._time - self._heard > SILENT_SECONDS:
            return None, self.doubt
        speed, route = math.hypot(*localiser.velocity[:2]), guide.route_ahead if guide else None
        return self._governor.limit(self._time, aim, localiser.pose, speed, route, by_hand, self._level)

    def _take_in(self, own: Rays) -> None:
        pose, ground = self._localiser.pose, self._guide.height if self._guide else 0.0
        rays = own.seen_from(pose)
        solid, flat, matched = rays.solid, ~rays.solid, rays.solid
        if isinstance(self._walls, Volume):
            solid, flat, matched = self._walls.sort(rays, ground, self._level)
        self.scan, strange, points = rays.ends[solid, :2], solid & ~flat, np.add(own.ends[matched], (0, 0, ground))
        if self._walls:
            ends = np.add(rays.ends[strange], (0, 0, ground))
            leeway = _STRANGE + _STRANGE_SLOPE * np.hypot(*own.ends[strange, :2].T)
            strange[strange] = (self._walls.distance(ends) > leeway) & ~self._walls.blocked(ends)
        self.obstacles.see(self._time, rays, strange)
        self._governor.see(self._time, self.scan)
        if self._time - self._avoided >= 2 * _AVOID_SECONDS:  # A fast lidar may leave no step free for these two.
            self._update_routes()
        elif self._match:
            self._go_on_matching(self._match)
        elif self.matcher:
            self._match, self._matched_at = self.matcher.match(pose, points), self._localiser.odometry

    def _update_routes(self) -> None:
        self._avoided = self._time
        self.obstacles.tread(self._time, placed(self._body, self._localiser.pose))
        if self._guide:
            self._guide.avoid(self.obstacles.on_all_floors(self._time, self._guide.height))

    def _go_on_matching(self, match: Iterator[Pose | None]) -> None:
        localiser, found = self._localiser, next(match, False)
        if found is None:
            return
        self._match = None
        if isinstance(found, Pose):
            guess = localiser.pose.moved_by(self._matched_at.relative_to(localiser.odometry))
            x, y, turn = found.relative_to(guess)
            gain = _GAIN if localiser.located and math.hypot(x, y) < JUMP_METRES else 1.0
            self._jumps -= not localiser.located  # Being found counts as a jump.
            localiser.correct(guess.moved_by(Pose(gain * x, gain * y, gain * turn)), self._matched_at)
