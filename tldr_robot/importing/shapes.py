"""Collision shapes: primitives for meshes, and each link's main shape first."""

import numpy as np
from scipy.spatial.transform import Rotation

from tldr_robot.importing.links import Link, Solid

_SHIN_COVERED = 0.7
_BONE = 0.3  # A link this long, as a fraction of the leg, is a thigh rather than a hip.
_THICKNESS = 0.04  # A bone that has no shape gets this radius, as a fraction of the leg's length.


def choose_shapes(links: list[Link], leg_length: float, notes: list[str]) -> None:
    """Replace each link's meshes by a primitive, make up for missing shapes, and put the main one first."""
    for link in links:
        ends = [other.origin - link.origin for other in links if other.parent is link]
        if link.parent is None:
            _trunk(link, np.array(ends), leg_length, notes)
        elif link.foot:
            _shin(link, link.foot)
        elif len(ends) == 1 and np.linalg.norm(ends[0]) > _BONE * leg_length:
            _thigh(link, ends[0], _THICKNESS * leg_length)
        else:
            link.solids += [_box(link.cloud)] if len(link.cloud) else []
            link.solids.sort(key=_bulk, reverse=True)


def estimate_inertia(link: Link) -> np.ndarray:
    """The 3×3 inertia, in kg·m², of the link's mass spread through its main shape's box, or else a small ball."""
    solid = link.solids[0] if link.solids else Solid("sphere", np.array([0.01]), np.zeros(3))
    squares = _half_sides(solid) ** 2
    return solid.axes * (link.mass / 3 * (squares.sum() - squares)) @ solid.axes.T


def _half_sides(solid: Solid) -> np.ndarray:
    return np.array([solid.reach(axis) - solid.position @ axis for axis in solid.axes.T])


def _holds(solid: Solid, point: np.ndarray, margin: float = 0) -> bool:
    return bool(np.all(np.abs((point - solid.position) @ solid.axes) <= _half_sides(solid) + margin))


def _bulk(solid: Solid) -> float:
    return round(float(_half_sides(solid).prod()), 9)


def _span(solid: Solid, direction: np.ndarray) -> float:
    return round(solid.reach(direction) + solid.reach(-direction), 6)


def _box(points: np.ndarray) -> Solid:
    low, high = points.min(0), points.max(0)
    return Solid("box", np.maximum((high - low) / 2, 0.002).round(4), ((high + low) / 2).round(4))


def _axes_along(direction: np.ndarray) -> np.ndarray:
    """Axes whose z lies along `direction`, either way, turned as little as possible."""
    return Rotation.align_vectors(direction * (-1 if direction[2] < 0 else 1), [0, 0, 1])[0].as_matrix()


def _capsule(end: np.ndarray, radius: float) -> Solid:
    return Solid("capsule", np.array([radius, np.linalg.norm(end) / 2]).round(4), end / 2, _axes_along(end))


def _girth(cloud: np.ndarray, end: np.ndarray) -> float | None:
    """A mesh's radius about the bone to `end`, away from the motor that often sits at the joint."""
    lower = cloud[cloud @ end > 0.5 * end @ end]
    if not len(lower):
        return None
    return max(float(np.ptp(lower @ _axes_along(end), axis=0)[:2].mean()) / 2, 0.002)


def _trunk(link: Link, hips: np.ndarray, leg_length: float, notes: list[str]) -> None:
    """A lidar or a handle is no trunk: most of the line from the hind hips to the front ones must be in a shape."""
    link.solids += [_box(link.cloud)] if len(link.cloud) else []
    largest, (_, middle, level) = max(map(_bulk, link.solids), default=0), hips.mean(0)

    def rank(solid: Solid) -> tuple[bool, float]:  # A shape to one side would make training lopsided.
        return abs(solid.position[1] - middle) < 0.01 * leg_length and _bulk(solid) > largest / 4, _bulk(solid)

    link.solids.sort(key=rank, reverse=True)
    spine = np.linspace((hips[:, 0].min(), middle, level), (hips[:, 0].max(), middle, level), 20)
    if np.mean([any(_holds(solid, point, 0.05 * leg_length) for solid in link.solids) for point in spine]) < 0.5:
        up = np.array([0, 0, 0.14 * leg_length])
        link.solids.insert(0, _box(np.vstack([hips + up, hips - up])))
        notes.append(f"No shape of {link.name} spans its hips, so it was given a box that does.")


def _thigh(link: Link, end: np.ndarray, radius: float) -> None:
    length = float(np.linalg.norm(end))
    if len(link.cloud) or all(solid.reach(end / length) < length / 2 for solid in link.solids):  # only its motor
        link.solids.append(_capsule(end, _girth(link.cloud, end) or radius))
    link.solids.sort(key=lambda solid: _span(solid, end / length), reverse=True)


def _shin(link: Link, foot: Solid) -> None:
    """The first shape covers the knee and stops short of the foot, so it touches only when kneeling."""
    length, radius = float(np.linalg.norm(foot.position)), float(foot.size[0])
    if length < 3 * radius:  # This is a foot on an ankle, so the link above is the shin.
        link.solids = []
        return
    along = foot.position / length
    longest = max(link.solids, key=lambda solid: _span(solid, along), default=None)
    girth = _half_sides(longest).min() if longest else _girth(link.cloud, foot.position) or radius / 2
    link.solids = [solid for solid in link.solids if solid.reach(along) < length + 0.6 * radius]
    for solid in link.solids:
        if _holds(solid, np.zeros(3)) and 0.4 * length < solid.reach(along) < length - 2 * radius:
            link.solids.sort(key=lambda other: other is not solid)
            return
    link.solids.insert(0, _capsule(_SHIN_COVERED * foot.position, min(girth, radius)))
