"""The walls of a place with steps or floors, in layers, so that a scan fits however high and tilted the robot is."""

import math

import numpy as np

from tldr_robot.navigation.lidar.scan import Rays
from tldr_robot.navigation.lidar.walls import ON_WALL, Walls
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.occupancy import OCCUPIED, Occupancy

_LAYER, _MOST_CELLS = 0.1, 40e6  # A layer's thickness in metres. A larger scene gets coarser cells.
_SKIN, _BRIM = 0.2, 0.15  # A point this many metres over or under a solid's top or bottom, or past its edge, is on it.
_TREAD, _STEP = 0.15, 0.4  # Metres above the nearest node up to which a point is the ground; or is a known step.
_TILT = 0.025  # Radians by which the IMU may be wrong.
_BODY, _HIGHEST = 0.8, 1.5  # Metres above the ground that matter to the robot, and that a scene is trusted up to.


class Volume(Walls):
    """Its points have a third column, which is their height in the scene."""

    def __init__(self, place: Place) -> None:
        self._roadmap, scene, plan = place.roadmap, place.scene, place.occupancy
        ground = self._roadmap.graph.positions[:, 2]
        self._heights = np.arange(ground.min() - _LAYER / 2, ground.max() + _HIGHEST + _LAYER, _LAYER)
        coarser = math.ceil(math.sqrt(plan.cells.size * len(self._heights) / _MOST_CELLS))
        plan = Occupancy(plan.cells[::coarser, ::coarser], plan.resolution * coarser, plan.origin)
        layers, z = np.zeros((len(self._heights), *plan.cells.shape), np.int8), self._heights[:, None, None]
        self._flat = np.zeros(layers.shape, bool) | (z < scene.floor + _SKIN)
        for window, bottom, top in scene.spans_on(plan, plan.resolution / 2):
            layers[:, *window][(top > z - _LAYER / 2) & (bottom < z + _LAYER / 2)] = OCCUPIED
        for window, bottom, top in scene.spans_on(plan, _BRIM):
            self._flat[:, *window] |= (abs(top - z) < _SKIN) | (abs(bottom - z) < _SKIN)
        self._grid = plan
        super().__init__(plan, layers)

    def sort(self, rays: Rays, ground: float, level: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which of `rays` met something in the robot's way, which a flat face of the scene, and which to match.

        They are in the scene's frame, with their heights above `ground`, which is less sure unless it is `level`.
        """
        ends, graph = np.add(rays.ends, (0, 0, ground)), self._roadmap.graph
        self.eye = ground + float(rays.starts[:1, 2].sum())
        nodes = graph.space.query(ends - (0, 0, _BODY / 2), eps=0.2)[1]
        under, flat = graph.positions[nodes, 2], self._grid.look_up(self._flat, ends, False, self._layers(ends))
        doubt = _TILT * np.hypot(*(rays.ends - rays.starts).T[:2]) + (0 if level else _TREAD)
        least = np.maximum(_TREAD + doubt, _STEP * (flat & self._roadmap.uneven[nodes]))
        raised = rays.returned & (ends[:, 2] - under > np.minimum(least, _STEP))
        solid = raised & (ends[:, 2] - under < _BODY) & (abs(under - ground) < _BODY)
        return solid, flat, raised & (rays.ends[:, 2] < _HIGHEST) & (~flat | (self.distance(ends) < ON_WALL))

    def _layers(self, points: np.ndarray) -> np.ndarray:
        heights = points[..., 2] if points.shape[-1] > 2 else np.array(self.eye)
        return np.rint((heights - self._heights[0]) / _LAYER).astype(int).clip(0, len(self._heights) - 1)
