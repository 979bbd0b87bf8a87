"""A lidar's scans, and taking the robot's own motion out of them."""

from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tldr_robot.navigation.pose import Pose, wrap
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import heading, rotation_matrix, to_heading_frame
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.reading import Reading

TRANSIT_SECONDS = 0.02
"""How long the last ray of a scan is taken to have been on its way. No lidar's own clock is trusted."""
NO_RETURN_METRES = 5.0
"""A ray that met nothing is drawn this long."""
_HISTORY_STEPS = 25
_LEGS = 0.07  # Metres by which a leg in mid-stride reaches past the standing footprint.
_FLOOR, _FLOOR_SLOPE, _HIGHEST_FLOOR = 0.1, 0.025, 0.25  # Metres. An error in the tilt lifts the far floor.
_HEADROOM = 0.5  # Metres above the trunk. The robot passes under what is higher.


class Mount(NamedTuple):
    """Where a lidar is on the trunk: metres ahead, to the left and up, then roll, pitch and yaw in radians."""

    x: float
    y: float
    z: float
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0

    @property
    def matrix(self) -> np.ndarray:
        """From the lidar's frame to the trunk's, 4×4."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler("xyz", self[3:]).as_matrix(), self[:3]
        return matrix


GO2_L1 = Mount(0.28945, 0.0, -0.046825, pitch=2.8782)
GO2_L2 = Mount(0.28216, 0.0, 0.0, *Rotation.from_euler("zy", (-123, 165), degrees=True).as_euler("xyz").tolist())


class Scan(NamedTuple):
    """N rays, as a lidar gives them.

    Attributes:
        points: Where each ended, in metres in the lidar's frame, shape (N, 3).
        ages: The seconds by which each is older than the last, shape (N,).
        returned: Whether each met something, shape (N,). One that did not is `NO_RETURN_METRES` long.
        mount: From the lidar's frame to the trunk's, 4×4.
    """

    points: np.ndarray
    ages: np.ndarray
    returned: np.ndarray
    mount: np.ndarray


class Lidar(ABC):
    """A source of scans, real or simulated."""

    @abstractmethod
    def take(self, reading: Reading) -> Scan | None:
        """The scan that has come since the last call, if any. It is called in each control step, and must not block."""

    def silence(self) -> str:
        """Why no scans may be coming."""
        return "the lidar is silent"

    def close(self) -> None:  # noqa: B027 - not every lidar holds something
        """Release what the lidar holds."""


class Rays(NamedTuple):
    """A scan in a level frame, with heights above the ground under the robot. Its own legs are left out.

    Attributes:
        starts: Where the lidar was for each ray, shape (N, 3).
        ends: Where each ended, shape (N, 3).
        returned: Whether each met something, shape (N,).
        solid: Whether that was neither the floor nor overhead, shape (N,).
        flat: Whether the lidar sweeps one plane, as a level scanner does.
    """

    starts: np.ndarray
    ends: np.ndarray
    returned: np.ndarray
    solid: np.ndarray
    flat: bool

    def seen_from(self, pose: Pose) -> "Rays":
        """These rays, which are in the frame of a robot at `pose`, in the frame of that pose."""
        starts, ends = (np.column_stack([placed(points, pose), points[:, 2]]) for points in self[:2])
        return self._replace(starts=starts, ends=ends)


def placed(points: np.ndarray, pose: Pose) -> np.ndarray:
    """Points ahead and to the left of a robot at `pose`, in the frame of that pose, shape (N, 2)."""
    return to_heading_frame(points, -pose.heading) + pose[:2]


def squares(points: np.ndarray, cell: float) -> np.ndarray:
    """A number for the square of side `cell` that each point (x, y) is in."""
    return np.floor(points[:, :2] / cell).astype(np.int64) @ (1, 1 << 32)


def thinned(points: np.ndarray, cell: float) -> np.ndarray:
    """The indices of one point (x, y) in each square of side `cell`, so that what is near does not outvote the rest."""
    return np.unique(squares(points, cell), return_index=True)[1]


class Leveller:
    """Undoes the trunk's pitch and roll, and the way that the robot moved during a sweep."""

    def __init__(self, robot: Robot) -> None:
        self._legs, self._body = Kinematics(robot), np.array(footprint(robot)) / 2 + _LEGS
        self._front = self._legs.positions(robot.home_pose)[:, 0] > 0
        self._history: deque[tuple[float, ...]] = deque(maxlen=_HISTORY_STEPS)

    def follow(self, time: float, odometry: Pose, reading: Reading) -> None:
        """Call in each control step."""
        turned = self._history[-1][3] if self._history else 0.0
        turned += wrap(odometry.heading - turned)
        half, (w, x, y, z) = float(heading(reading.orientation)) / 2, reading.orientation.tolist()
        cos, sin = np.cos(half), np.sin(half)
        lean = np.array([cos * w + sin * z, cos * x + sin * y, cos * y - sin * x, cos * z - sin * w])
        self._history.append((time, odometry.x, odometry.y, turned, *lean * np.copysign(1, lean[0])))

    def level(self, scan: Scan, reading: Reading) -> Rays:
        """The rays of a scan that has just come, in the frame of the robot as it is now."""
        times, *columns = np.array(self._history).T
        points = scan.points @ scan.mount[:3, :3].T + scan.mount[:3, 3]
        kept = (abs(points[:, :2]) > self._body).any(axis=1)
        moments = times[-1] - TRANSIT_SECONDS - scan.ages[kept]
        x, y, turned, *lean = (np.interp(moments, times, column) for column in columns)
        leans, now = rotation_matrix(np.column_stack(lean)), [column[-1] for column in columns]
        moved = to_heading_frame(np.column_stack([x, y]) - now[:2], now[2])
        feet = self._legs.positions(reading.joint_position)
        depths = self._legs.foot_radius - feet @ rotation_matrix(reading.orientation)[2]
        height = float(depths[self._front].max() + depths[~self._front].max()) / 2  # On stairs the pairs differ.
        starts, ends = leans @ scan.mount[:3, 3], np.einsum("nij,nj->ni", leans, points[kept])
        for part in (starts, ends):
            part[:, :2] = to_heading_frame(part, now[2] - turned) + moved
            part[:, 2] += height
        floor = np.minimum(_FLOOR + _FLOOR_SLOPE * np.hypot(*ends[:, :2].T), _HIGHEST_FLOOR)
        returned = scan.returned[kept]
        solid = returned & (ends[:, 2] > floor) & (ends[:, 2] < height + _HEADROOM)
        return Rays(starts, ends, returned, solid, not scan.points[:, 2].any())
