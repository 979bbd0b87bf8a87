"""The edges that a robot could fall from. They come from the scene's shapes, since to learn of one is to fall."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from tldr_robot.robot.scene import Scene

# These are in widths of the robot.
STEP = 0.38
"""The ground falls away by more than this at a ledge, for a policy that does not say what it climbs."""
CLEAR = 1.1
"""No route comes nearer to a ledge than this."""
_ABOVE, _BELOW = 1.0, 0.8  # A ledge matters to a robot whose ground is up to this far above it, or this far below.
_MISSTEP = 1.1  # A drop is a ledge if it is this many times the rise of the stairs that a policy climbs.
_GRID = 0.05  # Metres.
_PROBES = (1, 3)  # The ground is compared over this many cells. The longer makes a ledge of a steep bank.
_APART = 1000.0  # Metres between two levels in the tree, so that a point is near only to those of its own level.


def ledge_height(width: float, stair_rise: float | None = None) -> float:
    """In metres, for a robot of this width whose bundle has this `stair_rise`."""
    return _MISSTEP * stair_rise if stair_rise else STEP * width


def find_ledges(scene: Scene, step: float, probes: tuple[int, ...] = _PROBES) -> np.ndarray:
    """Points just past each drop of over `step` metres: x, y, the height above and that below, shape (L, 4)."""
    found = [np.zeros((0, 4))]
    for solid, box in zip(() if scene.map else scene.solids, scene.boxes, strict=False):
        if solid.kind == "plane" or box[1, 2] <= scene.floor + step:
            continue
        axes = [np.arange(low + _GRID / 4, high + _GRID, _GRID) - _GRID / 5 for low, high in box[:, :2].T]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        tops: np.ndarray = solid.span(grid.reshape(-1, 2), _GRID / 4)[1].reshape(grid.shape[:2])
        rim: np.ndarray = np.pad(tops, max(probes), constant_values=-np.inf)
        pairs = []
        for cells, way in product(probes, np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])):
            x, y = max(probes) + cells * way
            falls = rim[x : x + tops.shape[0], y : y + tops.shape[1]] < tops - step
            pairs.append(np.column_stack([grid[falls], grid[falls] + _GRID * cells * way, tops[falls]]))
        on, off, top = np.split(np.vstack(pairs), [2, 4], axis=1)
        if len(top):  # So far this solid was alone. Others may cover the edge, wall it in, or carry the ground on.
            below = scene.ground(off, top[:, 0] + step, _GRID / 4)
            blocked = scene.inside(np.hstack([on, top + _GRID / 2])) | scene.inside(np.hstack([off, top + _GRID / 2]))
            found.append(np.column_stack([off, top, below])[~blocked & (below < top[:, 0] - step)])
    return np.unique(np.vstack(found).round(3), axis=0)


class Ledges:
    """Measures distances to the `points` of `find_ledges`, for a robot of this width."""

    def __init__(self, points: np.ndarray, width: float) -> None:
        self.points, (top, below) = points, points[:, 2:].T
        lowest = np.ceil(np.maximum(below + STEP * width / 2, top - _BELOW * width) / _GRID)
        levels = lowest[:, None] + np.arange((_ABOVE + _BELOW) * width // _GRID + 1)
        rows, columns = np.nonzero(levels * _GRID <= top[:, None] + _ABOVE * width)
        self._tree = KDTree(np.column_stack([points[rows, :2], _APART * levels[rows, columns]]))

    def distance(self, points: np.ndarray, most: float = 2.0) -> np.ndarray:
        """Metres to the nearest ledge, up to `most`, from each point (x, y, height of the ground), shape (..., 3)."""
        keys = np.array(points, float)
        keys[..., 2] = _APART * np.rint(keys[..., 2] / _GRID)
        return np.minimum(self._tree.query(keys, distance_upper_bound=most)[0], most)
