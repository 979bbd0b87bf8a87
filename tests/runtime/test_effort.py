import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.runtime.supervision.effort import limit_effort


def four(low, high):
    return st.lists(st.floats(low, high), min_size=4, max_size=4)


@given(four(-4, 4), four(1, 100), four(0, 1), four(-4, 4), four(-20, 20), st.floats(1, 500))
def test_torque_and_power_are_bounded_and_the_target_only_draws_nearer(target, kp, kd, q, dq, power):
    limited = np.array(limit_effort(target, kp, kd, q, dq, [25] * 4, power))
    torque = kp * (limited - q) - np.multiply(kd, dq)
    assert np.abs(torque).max() <= 25 + 1e-9
    assert np.maximum(torque * dq, 0).sum() <= power + 1e-6
    assert (np.minimum(q, target) <= limited).all() and (limited <= np.maximum(q, target)).all()


def test_only_the_joints_that_do_work_give_way_to_the_power_limit():
    args = [1, 1], [10, 10], [0, 0], [0, 0], [5, -5], [30, 30]
    assert limit_effort(*args, 50) == [1, 1]
    assert limit_effort(*args, 25) == pytest.approx([0.5, 1])
