"""A scene's meshes. A simulator collides only with convex ones, and a hull must not hide a room, a pit or stairs."""

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import ConvexHull, QhullError

from tldr_robot.robot.solids import Triangles, convex_hull

_DENT = 0.03  # Metres. A mesh is convex if no face lies deeper than this inside its hull,
_OPEN = 0.9  # and if its area is at least this share of the hull's.
_FURNITURE = 1.2  # Metres. The hull of a mesh that is no wider than this can stand for it, as an obstacle,
_FOOTHOLD = 0.15  # unless it has a slope that begins less than this far above its lowest point.


def convex_parts(mesh: Triangles) -> list[Triangles] | None:
    """The mesh's hull if it is convex, or else the hulls of its separate pieces if each of those is; otherwise None."""
    vertices, faces = mesh
    if _is_convex(vertices[faces]):
        return [convex_hull(vertices)]
    links = coo_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel())), (len(vertices),) * 2)
    labels = csgraph.connected_components(links)[1][faces[:, 0]]
    pieces = [vertices[faces[labels == label]] for label in np.unique(labels)]
    return [convex_hull(piece.reshape(-1, 3)) for piece in pieces] if all(map(_is_convex, pieces)) else None


def is_furniture(vertices: np.ndarray) -> bool:
    """Whether a robot would only walk round the hull of these points, which are in the scene's frame."""
    hull, plan = ConvexHull(vertices), vertices[:, :2] - vertices[:, :2].mean(axis=0)
    slopes = hull.simplices[hull.equations[:, 2] > 0.7]
    narrow = np.ptp(plan @ np.linalg.eigh(plan.T @ plan)[1], axis=0).min() <= _FURNITURE
    return bool(narrow and (vertices[slopes, 2] > vertices[:, 2].min() + _FOOTHOLD).all())


def _is_convex(corners: np.ndarray) -> bool:
    """`corners` are those of each face, shape (F, 3, 3)."""
    try:
        hull = ConvexHull(corners.reshape(-1, 3))
    except QhullError:  # It is flat.
        return False
    area = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1).sum() / 2
    centres = corners[:: 1 + len(corners) // 2000].mean(axis=1)
    depths = -(centres @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
    return bool(depths.max() <= _DENT and area >= _OPEN * hull.area)
