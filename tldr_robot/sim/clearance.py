"""Where a robot fits on a map, by geometry alone. It judges a place, and no route of one comes from it."""

import numpy as np
from scipy import ndimage

from tldr_robot.robot.occupancy import FREE, Occupancy

_PAPER = 20  # A region that surrounds all others is the floor only if it is this many times as large as each.


def clearance(plan: Occupancy) -> np.ndarray:
    """Metres from each cell's centre to the nearest wall, with the shape of `plan.cells`. It is 0 in a wall."""
    cells = ndimage.distance_transform_edt(np.pad(plan.cells == FREE, 1))[1:-1, 1:-1]
    return np.maximum(cells - 0.5, 0).astype(np.float32) * plan.resolution


def floor_that_fits(plan: Occupancy, room: np.ndarray, width: float, start: np.ndarray | None = None) -> np.ndarray:
    """Which cells are at least `width` metres from every wall, and are joined to `start` by other such cells.

    Args:
        plan: The map.
        room: Its `clearance`.
        width: The robot's, in metres.
        start: A point (x, y). If it is in no such cell, the nearest one counts. Without it, the largest region does,
            unless that is only the paper round a building.
    """
    regions, count = ndimage.label(room >= width, structure=np.ones((3, 3)))
    if not count:
        return regions > 0
    if start is None:
        sizes, (rows, columns) = np.bincount(regions.ravel())[1:], np.nonzero(regions)
        outer = set(regions[np.ix_([rows.min(), rows.max()], [columns.min(), columns.max()])].ravel())
        if len(outer) == 1 and 0 not in outer:
            sizes[outer.pop() - 1] //= _PAPER
        return regions == 1 + sizes.argmax()
    cells = np.argwhere(regions)
    return regions == regions[tuple(cells[abs(cells[:, ::-1] + 0.5 - plan.to_grid(start)).sum(axis=1).argmin()])]


def centres(plan: Occupancy, chosen: np.ndarray) -> np.ndarray:
    """The centres in the map's frame of the cells that are true in `chosen`, row by row, shape (N, 2)."""
    return plan.to_map(np.argwhere(chosen)[:, ::-1] + 0.5)
