"""The fixed shapes that a scene is made of, and their geometry."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from tldr_robot.robot.frames import rotation_matrix

KINDS = ("box", "sphere", "capsule", "cylinder", "ellipsoid", "mesh", "hfield", "plane")
PLANE_REACH = 500.0
"""Metres. A plane is endless in a simulator, and is this large wherever it is measured."""
_SIDES, _RINGS = 24, 6

Triangles = tuple[np.ndarray, np.ndarray]
"""Vertices in metres, shape (V, 3), and faces that run anticlockwise seen from outside, shape (F, 3)."""


@dataclass(frozen=True, eq=False)
class Solid:
    """A shape that does not move. Every kind but `hfield` is convex.

    Attributes:
        kind: One of `KINDS`.
        size: Three half-lengths in metres, as in MJCF: a box's or an ellipsoid's along x, y and z; a sphere's radius;
            a capsule's or a cylinder's radius and half-length along z. A height field has its half-lengths along x
            and y, and then the depth of its base. The rest are zero.
        position: Of its own origin, in metres in the scene's frame.
        orientation: The quaternion wxyz from its own frame to the scene's.
        hull: A mesh's convex hull, in its own frame.
        heights: A height field's heights in metres above its origin. Rows run along +y, and columns along +x.
    """

    kind: str
    size: tuple[float, ...]
    position: tuple[float, ...]
    orientation: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    hull: Triangles | None = None
    heights: np.ndarray | None = None

    @cached_property
    def rotation(self) -> np.ndarray:
        return rotation_matrix(np.array(self.orientation))

    @cached_property
    def triangles(self) -> Triangles:
        """Its surface in the scene's frame. A round shape has flat facets."""
        vertices, faces = self.own_triangles()
        return vertices @ self.rotation.T + self.position, faces

    def own_triangles(self) -> Triangles:
        """Its surface in its own frame."""
        if self.hull is not None:
            return self.hull
        if self.heights is not None:
            return _field(self.heights, self.size)
        if self.kind in ("box", "plane"):
            corners, faces = _CUBE
            return (corners * self.size if self.kind == "box" else (corners - (0, 0, 1)) * PLANE_REACH), faces
        lean = np.linspace(0, np.pi / 2, 1 if self.kind == "cylinder" else _RINGS)
        straight = self.size[1] / self.size[0] if self.kind in ("capsule", "cylinder") else 0
        turns = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
        upper = np.array(
            [(np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a) + straight) for a in lean for b in turns]
        )
        return convex_hull(np.vstack([upper, -upper]) * (self.size if self.kind == "ellipsoid" else self.size[0]))

    def span(self, points: np.ndarray, margin: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Where vertical lines enter and leave it.

        Args:
            points: The lines' x and y in the scene's frame, shape (N, 2).
            margin: Metres by which its steep sides are moved outward, so that a thin wall is not missed.

        Returns:
            The heights of its bottom and of its top, each of shape (N,). They are +inf and −inf where a line misses.
        """
        if self.heights is not None:
            return self._field_span(self.heights, points)
        bottom, top = np.full(len(points), -np.inf), np.full(len(points), np.inf)
        for x, y, z, offset in self._planes:
            room = offset - points @ (x, y) + (margin if abs(z) < 0.5 else 0)
            if z > 1e-6:
                top = np.minimum(top, room / z)
            elif z < -1e-6:
                bottom = np.maximum(bottom, room / z)
            else:
                top[room < 0] = -np.inf
        missed = bottom > top
        return np.where(missed, np.inf, bottom), np.where(missed, -np.inf, top)

    @cached_property
    def _planes(self) -> np.ndarray:
        """Each face's outward normal and its distance from the origin, shape (P, 4)."""
        planes = ConvexHull(self.triangles[0]).equations * (1, 1, 1, -1)
        return np.unique(planes.round(10), axis=0)

    def _field_span(self, heights: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = (points - self.position[:2]) @ self.rotation[:2, :2] / self.size[:2]
        last = np.array(heights.shape[::-1]) - 1
        grid = (own.clip(-1, 1) + 1) / 2 * last
        corner = np.minimum(grid.astype(int), last - 1)
        (column, row), (u, v) = corner.T, (grid - corner).T
        beside = np.where(u > v, heights[row, column + 1], heights[row + 1, column])
        top = (1 - np.maximum(u, v)) * heights[row, column] + np.minimum(u, v) * heights[row + 1, column + 1]
        top += abs(u - v) * beside + self.position[2]
        inside = (abs(own) <= 1).all(axis=1)
        return np.where(inside, self.position[2] - self.size[2], np.inf), np.where(inside, top, -np.inf)


def convex_hull(points: np.ndarray) -> Triangles:
    hull = ConvexHull(points)
    a, b, c = points[hull.simplices.T]
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) > 0
    used, faces = np.unique(np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]), return_inverse=True)
    return points[used], faces.reshape(-1, 3)


_CUBE = convex_hull(np.array(list(product((-1.0, 1.0), repeat=3))))


def _field(heights: np.ndarray, size: tuple[float, ...]) -> Triangles:
    """A height field's top, with sides down to its base."""
    rows, columns = heights.shape
    x = np.pad(np.linspace(-size[0], size[0], columns), 1, "edge")
    y = np.pad(np.linspace(-size[1], size[1], rows), 1, "edge")
    vertices = np.stack([*np.meshgrid(x, y), np.pad(heights, 1, constant_values=-size[2])], axis=-1)
    index = np.arange(len(x) * len(y)).reshape(len(y), len(x))
    quads = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1).reshape(-1, 4)
    return vertices.reshape(-1, 3), np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
