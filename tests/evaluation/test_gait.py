from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import exact_reading
from tldr_robot.evaluation.gait import Gait, measure_gait, pool_gaits, swing_peaks
from tldr_robot.robot.kinematics import Kinematics


def test_each_swing_gives_its_peak():
    assert swing_peaks(np.array([0.01, -0.01, 0.02, 0.05, 0.03, 0, 0.001, 0.04])).tolist() == [
        0.01,
        0.05,
        0.04,
    ]
    assert swing_peaks(np.zeros(5)).size == 0


def test_figures_pool_over_steps_and_not_over_episodes(tmp_path, a1):
    kinematics, standing = Kinematics(a1), exact_reading(a1)
    height = 0.02 - kinematics.positions(a1.home_pose)[0, 2]

    def gait(steps, change, lift, **truth):
        truth = replace(standing.truth, position=np.array([0, 0, height + lift]), **truth)
        targets = [np.full(12, change * (i % 2)) for i in range(steps)]
        return measure_gait([replace(standing, truth=truth)] * steps, targets, kinematics)

    ahead = gait(98, 0.1, 0.05, power=10, velocity=np.array([1.0, 0, 0]), joint_velocity=np.full(12, 3.0))
    aside = gait(
        2,
        0.5,
        0,
        power=60,
        velocity=np.array([0, 1.0, 0]),
        joint_velocity=np.full(12, -9.0),
        leg_on_floor=True,
    )
    expected = {
        "target_change": (97 * 0.1 + 0.5) / 98,
        "power": 11,
        "tilt_degrees": 0,
        "foot_clearance": 0.05,
        "knee_share": 0.02,
        "forward_share": 0.98,
        "joint_speed_p99": 9,
    }
    assert pool_gaits([ahead, aside, Gait()]) == pytest.approx(expected)
    assert pool_gaits([ahead, ahead, ahead, aside])["joint_speed_p99"] == pytest.approx(3)
    assert set(pool_gaits([Gait()]).values()) == {None}
