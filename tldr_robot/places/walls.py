"""A map's walls as boxes."""

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.frames import heading_quaternion
from tldr_robot.robot.occupancy import FREE, Occupancy
from tldr_robot.robot.solids import Solid
from tldr_robot.sim.scene import MAX_SOLIDS

HEIGHT = 0.8
"""Metres."""
_BORDER = 0.2  # The thickness in metres of the wall round the image.
_REACH = 40  # A box reaches at most this many cells each way from the cell that it was begun at.


def wall_boxes(plan: Occupancy, source: object) -> tuple[Solid, ...]:
    """Boxes that cover every blocked cell beside a free one, and no free cell. They may overlap."""
    border = int(np.clip(round(_BORDER / plan.resolution), 1, _REACH))
    blocked = np.pad(plan.cells != FREE, border, constant_values=True)
    free = np.pad(~blocked, 1)
    bare = blocked & (free[2:, 1:-1] | free[:-2, 1:-1] | free[1:-1, 2:] | free[1:-1, :-2])
    too_many = f"{source} needs more than the limit of {MAX_SOLIDS:,} boxes. Crop it, or clean it of specks."
    if bare.sum() > 20 * MAX_SOLIDS:
        raise InputError(too_many)
    corners = []
    for row, column in np.argwhere(bare).tolist():
        if bare[row, column]:
            wide, tall = _rectangle(blocked, row, column), _rectangle(blocked.T, column, row)[::-1]
            rows, columns = wide if bare[wide].sum() >= bare[tall].sum() else tall
            bare[rows, columns] = False
            corners.append(((columns.start, rows.start), (columns.stop, rows.stop)))
            if len(corners) > MAX_SOLIDS:
                raise InputError(too_many)
    boxes = np.array(corners) - border
    centres, halves = plan.to_map(boxes.mean(axis=1)), (boxes[:, 1] - boxes[:, 0]) * plan.resolution / 2
    turn = tuple(heading_quaternion(plan.origin[2]).tolist())
    pairs = zip(halves.tolist(), centres.tolist(), strict=True)
    return tuple(Solid("box", (*half, HEIGHT / 2), (*centre, HEIGHT / 2), turn) for half, centre in pairs)


def _rectangle(blocked: np.ndarray, row: int, column: int) -> tuple[slice, slice]:
    """The blocked run of this cell's row, widened over as many rows as are blocked all along it."""
    left, bottom = max(0, column - _REACH), max(0, row - _REACH)
    columns = _run(blocked[row, left : column + 2 * _REACH], column, left)
    return _run(np.asarray(blocked[bottom : row + 2 * _REACH, columns].all(axis=1)), row, bottom), columns


def _run(line: np.ndarray, index: int, offset: int) -> slice:
    """The run of true values that holds `index`, in a line that begins at `offset`."""
    text = line.tobytes() + b"\0"
    return slice(offset + text.rfind(0, 0, index - offset) + 1, offset + text.find(0, index - offset))
