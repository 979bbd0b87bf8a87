"""How the robot walked. Episodes keep totals, so that their figures pool exactly."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import heading, rotation_matrix, tilt, to_heading_frame
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.reading import Reading
from tldr_robot.robot.symmetry import find_symmetry

_SPEED_BIN = 0.05  # rad/s
_AIRBORNE = 0.002  # m

_MEANS = {  # each figure is one total over another
    "target_change": ("target_change", "changes"),
    "power": ("power", "steps"),
    "tilt_degrees": ("tilt", "steps"),
    "foot_clearance": ("swing_height", "swings"),
    "knee_share": ("knee", "steps"),
    "forward_share": ("forward", "travel"),
}


class Gait(Schema):
    totals: dict[str, float] = Field(default_factory=dict)
    joint_speeds: dict[int, int] = Field(default_factory=dict)
    """How many samples fell in each bin."""
    steepest_tilt: float = 0.0
    """In degrees."""


def swing_peaks(height: np.ndarray) -> np.ndarray:
    """The top of each spell that one foot spent in the air."""
    aloft = height > _AIRBORNE
    lift_offs = np.flatnonzero(aloft & ~np.r_[False, aloft[:-1]])
    return np.maximum.reduceat(height, lift_offs)


def measure_gait(readings: Sequence[Reading], targets: Sequence[np.ndarray], kinematics: Kinematics) -> Gait:
    """`readings` are a simulator's, one after each of `targets`."""
    truths = [reading.truth for reading in readings if reading.truth]
    if not truths:
        return Gait()
    orientation = np.array([truth.orientation for truth in truths])
    velocity = to_heading_frame(np.array([truth.velocity for truth in truths]), heading(orientation))
    feet = kinematics.positions(np.array([reading.joint_position for reading in readings]))
    height = (feet * rotation_matrix(orientation)[:, None, 2]).sum(-1) - kinematics.foot_radius
    height += np.array([truth.position[2:] for truth in truths])
    peaks = np.concatenate([swing_peaks(foot) for foot in height.T])
    speeds = np.abs([truth.joint_velocity for truth in truths])
    bins, counts = np.unique(np.ceil(speeds / _SPEED_BIN).astype(int), return_counts=True)
    totals = {
        "steps": len(truths),
        "changes": len(targets) - 1,
        "target_change": np.abs(np.diff(targets, axis=0)).mean(1).sum(),
        "power": sum(truth.power for truth in truths),
        "tilt": np.degrees(tilt(orientation)).sum(),
        "swings": len(peaks),
        "swing_height": peaks.sum(),
        "knee": sum(truth.leg_on_floor for truth in truths),
        "forward": np.maximum(velocity[:, 0], 0).sum(),
        "travel": np.hypot(*velocity.T).sum(),
    }
    joint_speeds = dict(zip(bins.tolist(), counts.tolist(), strict=True))
    return Gait(totals=totals, joint_speeds=joint_speeds, steepest_tilt=np.degrees(tilt(orientation)).max())


def pool_gaits(gaits: Sequence[Gait]) -> dict[str, float | None]:
    """Means over all steps, and the 99th percentile of joint speed. None where there was nothing to count."""

    def total(name: str) -> float:
        return math.fsum(gait.totals.get(name, 0) for gait in gaits)

    figures = {name: total(top) / total(under) if total(under) else None for name, (top, under) in _MEANS.items()}
    speeds = sum((Counter(gait.joint_speeds) for gait in gaits), Counter[int]())
    figures["joint_speed_p99"] = None
    if speeds:
        bins, counts = zip(*sorted(speeds.items()), strict=True)
        figures["joint_speed_p99"] = _SPEED_BIN * bins[np.searchsorted(np.cumsum(counts), 0.99 * sum(counts))]
    return figures


def walking_figures(robot: Robot, readings: Sequence[Reading]) -> dict[str, float]:
    """`foot_gap`: the mean metres across the trunk from a left foot to its right one, for the narrowest pair."""
    kinematics, symmetry = Kinematics(robot), find_symmetry(robot)
    on_left = kinematics.positions(robot.home_pose)[:, 1] > 0
    if symmetry is None or not on_left.any():
        return {}
    across = kinematics.positions(np.array([reading.joint_position for reading in readings]))[..., 1]
    return {"foot_gap": float((across - across[:, symmetry.feet])[:, on_left].mean(axis=0).min())}


def standing_figures(robot: Robot, readings: Sequence[Reading]) -> dict[str, float]:
    """`standing_joint_speed`, an RMS in rad/s, and `standing_asymmetry`: the most radians by which a joint's mean angle
    differs from the mirror image of its twin's."""
    speeds = np.array([reading.truth.joint_velocity for reading in readings if reading.truth])
    figures = {"standing_joint_speed": float(np.sqrt(np.mean(speeds**2)))}
    if symmetry := find_symmetry(robot):
        angles = np.mean([reading.joint_position for reading in readings], axis=0) - robot.home_pose
        figures["standing_asymmetry"] = float(np.abs(angles - symmetry.joint_sign * angles[symmetry.joints]).max())
    return figures
