"""Turning a lidar's scans into corrections of the pose, in the time that is left after each command."""

import math
from collections.abc import Iterator

import numpy as np

from tldr_robot.navigation.lidar.matcher import ScanMatcher
from tldr_robot.navigation.lidar.scan import Leveller, Lidar, Rays, placed
from tldr_robot.navigation.lidar.walls import Walls
from tldr_robot.navigation.localiser import JUMP_METRES
from tldr_robot.navigation.pose import Pose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.runtime.watch import Snapshot, State, Watcher

SILENT_SECONDS = 0.5
LOST = "lost: what the lidar sees does not fit the map"
_UNPLACED = "not placed: no scan has fitted the map yet"
_GAIN = 0.5  # The share of a small correction that is made, so that one scan's noise does not shake the robot.
_TREAD = 0.15  # Metres above the ground that a place knows, up to which a point is that ground.


class Lookout(Watcher):
    """Does one slice of work in each step, so it needs no thread, and a simulated run is the same every time.

    Args:
        navigator: Its pose is corrected.
        lidar: Where the scans come from.
        place: What the robot expects to see.
        localise: Whether to match the scans to the place.

    Attributes:
        scan: What the last scan met, in the goals' frame, shape (N, 2).
    """

    def __init__(self, navigator: Navigator, lidar: Lidar, place: Place | None = None, localise: bool = False) -> None:
        self._localiser, self._lidar = navigator.localiser, lidar
        self._leveller = Leveller(navigator.controller.bundle.robot)
        self._walls = place and Walls(place.occupancy)
        self._steps = place.roadmap if place and not place.roadmap.level else None
        self.matcher = ScanMatcher(self._walls) if localise and self._walls else None
        self._match: Iterator[Pose | None] | None = None
        self._matched_at = self._localiser.odometry
        self._jumps, self._heard = 0, -math.inf
        self.scan: np.ndarray | None = None

    def doubt(self, time: float) -> str | None:
        """Why the robot must stand, if it must."""
        if time - self._heard > SILENT_SECONDS:
            return f"no scans: {self._lidar.silence()}"
        return None if not self.matcher or self.matcher.found else LOST if self.matcher.lost else _UNPLACED

    def observe(self, snapshot: Snapshot) -> None:
        if (reading := snapshot.reading) is None:
            return
        localiser = self._localiser
        told = self.matcher and (localiser.jumps != self._jumps or localiser.located > self.matcher.found)
        if self.matcher and (told or snapshot.state is State.GETTING_UP):
            self.matcher.restart()
            self._match = None
        self._leveller.follow(snapshot.time, localiser.odometry, reading)
        if scan := self._lidar.take(reading):
            rays = self._leveller.level(scan, reading)
            if rays.returned.any() if self.matcher else len(rays.ends):  # A covered lidar is as good as silent.
                self._heard = snapshot.time
            if snapshot.state in (State.READY, State.WALKING):
                self._take_in(self._without_steps(rays))
        elif self._match:
            self._go_on_matching(self._match)
        self._jumps = localiser.jumps
        if self.matcher:
            localiser.located = self.matcher.found

    def _take_in(self, rays: Rays) -> None:
        pose, points = self._localiser.pose, rays.ends[rays.solid, :2]
        self.scan = placed(points, pose)
        if self._match:  # A lidar that gives a scan in every step would leave no step for matching.
            self._go_on_matching(self._match)
        elif self.matcher:
            self._match, self._matched_at = self.matcher.match(pose, points), self._localiser.odometry

    def _without_steps(self, rays: Rays) -> Rays:
        """Stairs and slopes that the robot has walked on are floor too."""
        if self._steps is None:
            return rays
        pose = self._localiser.pose
        ground = self._steps.ground_at(placed(rays.ends, pose)) - self._steps.ground_at(np.array([pose[:2]]), 1)
        return rays._replace(solid=rays.solid & (rays.ends[:, 2] > ground + _TREAD))

    def _go_on_matching(self, match: Iterator[Pose | None]) -> None:
        localiser, found = self._localiser, next(match, False)
        if found is None:
            return
        self._match = None
        if isinstance(found, Pose):
            guess = localiser.pose.moved_by(self._matched_at.relative_to(localiser.odometry))
            x, y, turn = found.relative_to(guess)
            gain = _GAIN if localiser.located and math.hypot(x, y) < JUMP_METRES else 1.0
            localiser.correct(guess.moved_by(Pose(gain * x, gain * y, gain * turn)), self._matched_at)
