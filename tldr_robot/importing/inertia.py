"""Mending inertia tensors that no solid could have, such as the placeholders in vendors' files."""

import numpy as np

NEGLIGIBLE = 1e-9
"""The mass in kg, and the inertia in kg·m², that a link gets when its file gives none."""


def possible_inertia(tensor: np.ndarray) -> np.ndarray:
    """The 3×3 `tensor`, with its smaller moments raised until they add up to the largest, with room for rounding."""
    moments, axes = np.linalg.eigh(tensor)
    moments = np.maximum(moments, NEGLIGIBLE)
    needed = moments[2] * (1 + 1e-4)
    moments[1] = max(moments[1], needed / 2)
    moments[0] = max(moments[0], needed - moments[1])
    return axes * moments @ axes.T


def differs(mended: np.ndarray, given: np.ndarray) -> bool:
    """Whether mending changed a tensor by enough to tell the user."""
    return bool(np.abs(mended - given).max() > max(0.01 * given.max(), 1e-6))
