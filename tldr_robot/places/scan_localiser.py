"""The localiser of `--pose lidar`, for a loop of one's own."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tldr_robot.errors import InputError
from tldr_robot.navigation.lidar.matcher import ScanMatcher
from tldr_robot.navigation.lidar.walls import Walls
from tldr_robot.navigation.pose import ORIGIN, Pose, checked_pose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.places.maps import read_map


class ScanLocaliser:
    """Matches a lidar's scans to a map.

    Args:
        source: A ROS map's YAML file, or a place's folder.
        start: Where the robot is on the map at the first scan, to within 1 m and 30°: x and y in metres, and the
            heading in radians.

    Raises:
        InputError: The map cannot be read, or the start is not three finite numbers.
    """

    def __init__(self, source: str | Path, start: Iterable[float] = ORIGIN) -> None:
        self._pose, path = checked_pose(start), Path(source)
        self._matcher = ScanMatcher(Walls(Place.open(path).occupancy if path.is_dir() else read_map(path)[0]))
        self._odometry: Pose | None = None

    @property
    def lost(self) -> bool:
        """Whether the scans have stopped fitting the map. Do not steer by the pose until they fit again."""
        return self._matcher.lost

    def correct(self, odometry: Iterable[float], points: ArrayLike) -> Pose:
        """Take in one scan.

        Args:
            odometry: The robot's (x, y, heading) at the scan, in metres and radians, in any frame that does not jump.
            points: What the scan met, in metres ahead of the robot and to its left, shape (N, 2). Points that are not
                finite, or are over 25 m away, are left out.

        Returns:
            The pose on the map. If the scan does not fit, it is where the odometry has led since the last that did.

        Raises:
            InputError: An argument has another shape, or the odometry is not finite.
        """
        now, rule = checked_pose(odometry), "The points must be an N×2 array of metres"
        try:
            cloud = np.asarray(points, float)
        except (TypeError, ValueError):
            raise InputError(f"{rule}.") from None
        if cloud.size and cloud.shape[1:] != (2,):
            raise InputError(f"{rule} (got the shape {cloud.shape}).")
        guess = self._pose.moved_by(now.relative_to(self._odometry or now))
        self._pose, self._odometry = next(filter(None, self._matcher.match(guess, cloud.reshape(-1, 2))), guess), now
        return self._pose
