"""What stands round a robot, as plain data: every simulator builds the same world from it, and it runs no code."""

import base64
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.description import Robot
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import compose, heading_quaternion, to_heading_frame
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.robot.solids import KINDS, Solid, Triangles

Start = tuple[float, ...]
"""x and y in metres in the scene's frame, the heading in radians from its x axis, and perhaps the ground's height."""
ORIGIN: Start = (0.0, 0.0, 0.0)

_MOST_BYTES = 1_000_000_000
_PROBE = 0.04  # Metres between the points at which the ground under a robot is measured.
# In standing heights: the highest step under a standing robot, the room above the ground, and the lowest wall.
_STEP, _HEADROOM, _WALL = 0.6, 1.3, 2.0


@dataclass(frozen=True, eq=False)
class Scene:
    """Solids on an endless level floor, in a frame with z up.

    Attributes:
        solids: Walls, steps, slopes and so on.
        floor: The floor's height in metres.
        map: The floor plan that the solids were made from, if there was one. Each solid is then a wall.
        notes: What its reader has to tell the user, such as what it left out.
    """

    solids: Sequence[Solid] = ()
    floor: float = 0.0
    map: Occupancy | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def boxes(self) -> np.ndarray:
        """The lowest and highest x, y and z of each solid, shape (N, 2, 3)."""
        corners = [(s.triangles[0].min(axis=0), s.triangles[0].max(axis=0)) for s in self.solids]
        return np.array(corners).reshape(-1, 2, 3)

    def within(self, low: np.ndarray, high: np.ndarray) -> list[int]:
        """The indices of the solids that may reach into the rectangle between two corners (x, y)."""
        return np.flatnonzero(((self.boxes[:, 0, :2] <= high) & (self.boxes[:, 1, :2] >= low)).all(axis=1)).tolist()

    def triangles(self) -> Triangles:
        """The surfaces of all solids but planes, for drawing."""
        parts = [solid.triangles for solid in self.solids if solid.kind != "plane"]
        firsts = np.cumsum([0, *(len(vertices) for vertices, _ in parts)])
        faces = [faces + first for (_, faces), first in zip(parts, firsts, strict=False)]
        return np.vstack([np.zeros((0, 3)), *(v for v, _ in parts)]), np.vstack([np.zeros((0, 3), int), *faces])

    def ground(self, points: np.ndarray, below: float | np.ndarray = np.inf, margin: float = 0.0) -> np.ndarray:
        """The highest surface under `below` at points (x, y), shape (N, 2) to (N,), with solids `margin` wider."""
        tops = [np.where(top <= below, top, -np.inf) for _, _, top in self._spans(points, margin)]
        return np.max([np.full(len(points), self.floor), *tops], axis=0)

    def levels(self, points: np.ndarray, height: float) -> np.ndarray:
        """The ground at points (x, y) for a robot of this standing height: the lowest surface with room above it.

        On a map it is the floor everywhere. The shapes are (N, 2) to (N,).
        """
        levels = np.full(len(points), self.floor)
        spans = [] if self.map else list(self._spans(points))
        for _, bottom, top in sorted(spans, key=lambda span: self.boxes[span[0], 0, 2]):
            levels = np.where(bottom < levels + _HEADROOM * height, np.maximum(levels, top), levels)
        return levels

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Whether each point (x, y, z) is in a solid, shape (N, 3) to (N,)."""
        found = [(bottom <= points[:, 2]) & (points[:, 2] <= top) for _, bottom, top in self._spans(points[:, :2])]
        return np.any([np.zeros(len(points), bool), *found], axis=0)

    def spans_on(self, plan: Occupancy, margin: float) -> Iterator[tuple[tuple[slice, slice], np.ndarray, np.ndarray]]:
        """For each solid, a window of a grid that is not turned, and `Solid.span` at the centres of its cells."""
        for solid, box in zip(self.solids, self.boxes, strict=True):
            corners = plan.to_grid(box[:, :2] + 1.5 * margin * np.array([[-1], [1]])) + np.array([[-1], [2]])
            (left, bottom), (right, top) = corners.clip(0, plan.cells.shape[::-1]).astype(int).tolist()
            points = plan.to_map(np.dstack(np.meshgrid(range(left, right), range(bottom, top))) + 0.5)
            under, over = (heights.reshape(points.shape[:2]) for heights in solid.span(points.reshape(-1, 2), margin))
            yield np.s_[bottom:top, left:right], under, over

    def stand(self, robot: Robot, start: Start) -> tuple[np.ndarray, np.ndarray]:
        """Where a robot in its home pose stands at `start`: at its height, or on the lowest ground with room above.

        Returns:
            The trunk's position, shape (3,), and its orientation wxyz, which follows a slope, shape (4,).

        Raises:
            InputError: The robot would be in a wall, or across an edge.
        """
        if not np.isfinite(start).all():
            raise InputError(f"The start must be finite numbers (got {start}).")
        centre, height = np.array([start[:2]], float), robot.standing_height
        own = footprint(robot).points(_PROBE)
        own_feet = Kinematics(robot).positions(robot.home_pose)[:, :2]
        body, feet = (centre + to_heading_frame(points, -start[2]) for points in (own, own_feet))
        where = f"The start ({start[0]:g}, {start[1]:g})"
        level = None if self.map and self.map.blocked(centre)[0] else self._level(centre, height, *start[3:])
        if level is None:
            raise InputError(f"{where} is inside a wall{', or outside the map' if self.map else ''}.")
        highest = level + _STEP * height
        for _, bottom, top in self._spans(body, _PROBE / 2):
            if ((top > highest) & (bottom < level + _HEADROOM * height)).any():
                raise InputError(f"{where} is so near a wall that the robot would be partly inside it.")
        under_feet = self.ground(feet, highest)
        if under_feet.min() < level - _STEP * height:
            raise InputError(f"{where} is in a wall or on an edge: the robot's feet would not reach the ground.")
        ahead, left, _ = np.linalg.lstsq(np.column_stack([own_feet, np.ones(len(feet))]), under_feet - level)[0]
        base = (under_feet - own_feet @ (ahead, left)).max()
        up = np.array([-ahead, -left, 1]) / np.sqrt(1 + ahead**2 + left**2)
        lean = np.array([1 + up[2], -up[1], up[0], 0]) / np.sqrt(2 + 2 * up[2])
        return np.array([*start[:2], base + height / up[2]]), compose(heading_quaternion(start[2]), lean)

    def _spans(self, points: np.ndarray, margin: float = 0.0) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        for i in self.within(points.min(axis=0) - margin, points.max(axis=0) + margin):
            yield i, *self.solids[i].span(points, margin)

    def _level(self, point: np.ndarray, height: float, storey: float = -np.inf) -> float | None:
        """The lowest ground with room above it, or None in a wall: a solid that is tall, and narrow for its height."""
        level = float(self.ground(point, storey + height)[0])
        for i, bottom, top in sorted(self._spans(point), key=lambda span: span[1][0]):
            if top[0] > level and bottom[0] < level + _HEADROOM * height:
                narrowest = np.ptp(self.boxes[i], axis=0)[:2].min()
                if top[0] - level >= max(_WALL * height, narrowest / 2):
                    return None
                level = float(top[0])
        return level

    def arrays(self) -> dict[str, np.ndarray]:
        """The scene as arrays of numbers, for an .npz file."""
        rows = [(KINDS.index(s.kind), *s.size, *s.position, *s.orientation) for s in self.solids]
        arrays = {"solids": np.array(rows, float).reshape(-1, 11), "floor": np.array(self.floor)}
        for i, solid in enumerate(self.solids):
            if solid.hull is not None:
                arrays[f"vertices_{i}"], arrays[f"faces_{i}"] = solid.hull
            if solid.heights is not None:
                arrays[f"heights_{i}"] = solid.heights
        return arrays | (self.map.arrays("map_") if self.map else {})

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Scene":
        """The inverse of `arrays`. Raises LookupError, TypeError or ValueError if they are not as it gives them."""
        if arrays["solids"].shape[1:] != (11,):
            raise ValueError("the scene's numbers are not valid")
        solids = []
        for i, row in enumerate(arrays["solids"].tolist()):
            kind = KINDS[int(row[0])]
            hull = (arrays[f"vertices_{i}"], arrays[f"faces_{i}"]) if kind == "mesh" else None
            heights = arrays[f"heights_{i}"] if kind == "hfield" else None
            if (hull and hull[0][hull[1]].shape[1:] != (3, 3)) or (heights is not None and heights.ndim != 2):
                raise ValueError(f"solid {i} is not valid")
            solids.append(Solid(kind, tuple(row[1:4]), tuple(row[4:7]), tuple(row[7:]), hull, heights))
        plan = Occupancy.from_arrays(arrays, "map_") if "map_cells" in arrays else None
        return cls(tuple(solids), float(arrays["floor"]), plan)

    def to_text(self) -> str:
        """The scene in ASCII, for a log or a pipe."""
        packed = io.BytesIO()
        np.savez_compressed(packed, allow_pickle=False, **self.arrays())
        return base64.b64encode(packed.getvalue()).decode()

    @classmethod
    def from_text(cls, text: str) -> "Scene":
        """The inverse of `to_text`. It raises what `from_arrays` does."""
        return cls.from_arrays(read_arrays(io.BytesIO(base64.b64decode(text))))


def read_arrays(file: IO[bytes]) -> dict[str, np.ndarray]:
    """The arrays of an .npz file, each checked against its CRC. Raises ValueError for a pickle, NaN or damage."""
    try:
        with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            assert archive.zip
            if sum(entry.file_size for entry in archive.zip.infolist()) > _MOST_BYTES:
                raise ValueError("it unpacks to more than the limit of 1 GB")
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except (zipfile.BadZipFile, zlib.error, EOFError, MemoryError, RuntimeError) as error:
        raise ValueError(str(error)) from None
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds a number that is not finite")
    return arrays
