import mujoco
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.robot.frames import heading, heading_quaternion, rotation_matrix, tilt, to_heading_frame

quaternions = st.tuples(*[st.floats(-1, 1)] * 4).map(np.array).filter(lambda q: np.linalg.norm(q) > 0.1)
angles = st.floats(-3.1, 3.1)


@given(quaternions)
def test_the_matrix_is_mujocos_whatever_the_length(quaternion):
    expected = np.zeros(9)
    mujoco.mju_quat2Mat(expected, quaternion / np.linalg.norm(quaternion))
    np.testing.assert_allclose(rotation_matrix(quaternion).ravel(), expected, atol=1e-12)
    np.testing.assert_allclose(np.cos(tilt(quaternion)), expected[8], atol=1e-12)


@given(angles, st.floats(0, 10))
def test_a_point_along_the_heading_is_straight_ahead(angle, metres):
    quaternion = heading_quaternion(angle)
    ahead = metres * rotation_matrix(quaternion)[:2, 0]
    np.testing.assert_allclose(to_heading_frame(ahead, heading(quaternion)), [metres, 0], atol=1e-9)


def test_y_is_to_the_left():
    np.testing.assert_allclose(to_heading_frame(np.array([-1.0, 0]), np.pi / 2), [0, 1], atol=1e-12)
