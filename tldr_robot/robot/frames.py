"""Rotations and frames. Quaternions are wxyz, body to world; every function takes any leading axes.

They are written out because they run in each step of training, control or logging, and SciPy's take longer a call.
"""

import numpy as np

GRAVITY = 9.81
FALL_TILT = np.radians(60)
"""A robot that leans further than this has fallen."""


def _quadratic_form() -> np.ndarray:
    """The 16×9 table that maps the products q_i·q_j to a rotation matrix: (w² − v·v)I + 2vvᵀ + 2w[v]×."""
    table = np.zeros((4, 4, 3, 3))
    eye = np.eye(3)
    table[0, 0] = eye
    for i in range(3):
        table[i + 1, i + 1] -= eye
        table[0, i + 1] = 2 * np.cross(eye, eye[i])
        table[i + 1, 1:, i] += 2 * eye
    return table.reshape(16, 9)


QUATERNION_TO_MATRIX = _quadratic_form()


def rotation_matrix(quaternion: np.ndarray) -> np.ndarray:
    """The 3×3 matrix of a quaternion of any length. Its columns are the body's axes in the world."""
    q = np.asarray(quaternion, dtype=float)
    batch = q.shape[:-1]
    products = (q[..., :, None] * q[..., None, :]).reshape(*batch, 16)
    return (products @ QUATERNION_TO_MATRIX / (q * q).sum(-1, keepdims=True)).reshape(*batch, 3, 3)


def heading(quaternion: np.ndarray) -> np.ndarray:
    """The angle from the world's x axis to the body's, seen from above."""
    w, x, y, z = (np.asarray(quaternion)[..., i] for i in range(4))
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def tilt(quaternion: np.ndarray) -> np.ndarray:
    """The angle between the body's up axis and the vertical."""
    w, x, y, z = (np.asarray(quaternion)[..., i] for i in range(4))
    return 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))


def heading_quaternion(angle: np.ndarray | float) -> np.ndarray:
    """A level orientation with the given heading."""
    half = np.asarray(angle) / 2
    zero = np.zeros_like(half)
    return np.stack([np.cos(half), zero, zero, np.sin(half)], axis=-1)


def compose(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product of two quaternions: the turn `second`, made in the frame that `first` leads to."""
    (w, v), (s, u) = ((q[..., :1], q[..., 1:]) for q in (np.asarray(first, float), np.asarray(second, float)))
    return np.concatenate([w * s - (v * u).sum(-1, keepdims=True), w * u + s * v + np.cross(v, u)], axis=-1)


def to_heading_frame(vector: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    """A vector on the floor as (ahead, to the left) for a body with heading `angle`."""
    cos, sin = np.cos(angle), np.sin(angle)
    x, y = vector[..., 0], vector[..., 1]
    return np.stack([cos * x + sin * y, cos * y - sin * x], axis=-1)
