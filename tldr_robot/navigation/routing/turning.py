"""Turning among walls. The gait walks forward as it turns, so a sharp turn needs room to one side."""

import math

import numpy as np

from tldr_robot.robot.footprint import Footprint
from tldr_robot.robot.frames import to_heading_frame

HARDEST = math.radians(120)
"""The bearing of the goal for which the gait turns most tightly."""
SHARP = math.radians(50)
"""A turn that is larger than this may go the long way round."""
_GAIN, _GAIN_PER_RADIAN = 1.5, 3.0
_RADIUS = 0.65  # Of the tightest turn, in widths of the robot.
_SAFE, _WORTH = 0.7, 0.1  # In widths: room that is enough, and the gain in room that is worth a longer turn.
_SAMPLES = np.linspace(0.1, 1, 12)


def exaggerated(bearing: float) -> float:
    """The bearing to give the policy for a point at this one, in radians. Left to itself it turns in wide arcs."""
    return math.copysign(min(HARDEST, abs(bearing) * (_GAIN + _GAIN_PER_RADIAN * abs(bearing))), bearing)


def roomier_side(target: np.ndarray, hazards: np.ndarray, size: Footprint) -> float:
    """1 to turn left toward `target`, or −1 to turn right: the short way, unless it is tight and the other is less so.

    The target, shape (2,), and the hazards, shape (H, 2), are in metres ahead and to the left of the robot.
    """
    short = math.copysign(1, target[1])
    near, far = (_room_in_turn(target * (1, side), hazards * (1, side), size) for side in (short, -short))
    return -short if near < _SAFE * size.width and far > near + _WORTH * size.width else short


def _room_in_turn(target: np.ndarray, hazards: np.ndarray, size: Footprint) -> float:
    """How near a hazard comes to the nose in the tightest left turn that ends facing `target`, and just after."""
    radius = _RADIUS * size.width
    x, y = target - (0, radius)
    turn = (math.atan2(y, x) + math.asin(min(1, radius / max(math.hypot(x, y), 1e-9)))) % math.tau
    angles = turn * _SAMPLES
    trunk = radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)])
    noses = trunk + to_heading_frame(np.array([(size.length - size.width / 2) / 2, 0]), -angles)
    points = np.vstack([noses, noses[-1] + (noses[-1] - trunk[-1]) / 2])
    return float(np.linalg.norm(points[:, None] - hazards, axis=2).min(initial=np.inf))
