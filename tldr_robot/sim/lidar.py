"""A lidar on a simulated robot. Its rays are cast in a model of its own, so it serves every simulator alike."""

import math
from collections import deque
from typing import NamedTuple

import mujoco
import numpy as np

from tldr_robot.navigation.lidar.scan import GO2_L1, NO_RETURN_METRES, Lidar, Mount, Scan
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.reading import Reading
from tldr_robot.robot.scene import Scene
from tldr_robot.sim.model import build_spec, compile_spec, trunk_boxes
from tldr_robot.sim.scene import add_scene

_NOISE, _DROPOUTS = 0.02, 0.03  # A range's standard deviation in metres, and the share of rays that are lost.
_DELAY = 0.03  # Seconds from a scan's last ray until it can be taken.
_NEAREST = 0.05  # Metres.
_MAST = 0.06  # Metres from the robot's back to the beam of a level scanner.


class Scanner(NamedTuple):
    """A kind of lidar. Its beam turns about z, and may also swing up through the axis and down the other side."""

    rays: int
    """In one scan."""
    scans: float
    """In a second, as are the turns and the swings."""
    turns: float
    swings: float
    metres: float


SCANNERS = {"2d": Scanner(450, 10, 10, 0, 12.0), "go2": Scanner(1400, 15.4, 11, 180, 10.0)}


class SimulatedLidar(Lidar):
    """`kind` is `2d`, a level scanner on the robot's back, or `go2`, the dome under that robot's chin.

    The rays of each control step are cast from where the trunk then is, so a scan is tilted and skewed as a real one.
    """

    def __init__(self, kind: str, robot: Robot, scene: Scene | None, mount: Mount | None = None, seed: int = 0) -> None:
        spec = build_spec(robot)
        add_scene(spec, scene or Scene())
        self._model = compile_spec(spec)
        self._data, self._scanner = mujoco.MjData(self._model), SCANNERS[kind]
        back = float(trunk_boxes(self._model)[:, 1, 2].max())
        self.mount = (mount or (GO2_L1 if kind == "go2" else Mount(0.0, 0.0, back + _MAST))).matrix
        self._random = np.random.default_rng([seed, 2])
        self._cast: int | None = None  # The number of the next ray, counted from time 0.
        self._points, self._returned = np.zeros((0, 3)), np.zeros(0, bool)
        self._on_the_way: deque[tuple[float, Scan]] = deque()

    def take(self, reading: Reading) -> Scan | None:
        assert reading.truth
        return self.sweep(reading.time, reading.truth.position, reading.truth.orientation, reading.joint_position)

    def sweep(self, time: float, position: np.ndarray, orientation: np.ndarray, joints: np.ndarray) -> Scan | None:
        """Cast the rays that are due by `time` from a robot in this state, and return any scan that has come."""
        count, rate = self._scanner.rays, self._scanner.rays * self._scanner.scans
        due = round(time * rate)
        moments = np.arange(max(due if self._cast is None else self._cast, due - count), due) / rate
        self._cast = due
        if len(moments):
            self._data.qpos[:] = np.concatenate([position, orientation, joints])
            mujoco.mj_kinematics(self._model, self._data)
            self._measure(self._beams(moments), position, rotation_matrix(orientation))
        if len(self._points) >= count:
            scan = Scan(self._points[:count], np.arange(count)[::-1] / rate, self._returned[:count], self.mount)
            self._points, self._returned = self._points[count:], self._returned[count:]
            self._on_the_way.append((time - len(self._points) / rate + _DELAY, scan))
        return self._on_the_way.popleft()[1] if self._on_the_way and self._on_the_way[0][0] <= time + 1e-9 else None

    def ranges(self, origin: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Metres to what each ray meets, or infinity. The trunk, which houses the lidar, is not seen."""
        count, reach = len(directions), self._scanner.metres
        found, geoms = np.zeros(count), np.zeros(count, np.int32)
        rays = directions.ravel()
        mujoco.mj_multiRay(self._model, self._data, origin, rays, None, True, 1, geoms, found, None, count, reach)
        return np.where((found < 0) | (found > reach), np.inf, found)

    def _beams(self, moments: np.ndarray) -> np.ndarray:
        around, up = math.tau * self._scanner.turns * moments, math.pi * (self._scanner.swings * moments % 1)
        return np.column_stack([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)])

    def _measure(self, beams: np.ndarray, position: np.ndarray, rotation: np.ndarray) -> None:
        ranges = self.ranges(position + rotation @ self.mount[:3, 3], beams @ (rotation @ self.mount[:3, :3]).T)
        ranges += self._random.normal(0, _NOISE, len(beams))
        returned = np.isfinite(ranges) & (ranges > _NEAREST) & (self._random.random(len(beams)) > _DROPOUTS)
        points = beams * np.where(returned, ranges, NO_RETURN_METRES)[:, None]
        self._points, self._returned = np.vstack([self._points, points]), np.append(self._returned, returned)
