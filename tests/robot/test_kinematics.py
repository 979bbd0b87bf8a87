import mujoco
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.robot.kinematics import Kinematics, skew
from tldr_robot.sim.model import build_spec, compile_spec, foot_name


def odd_robot():
    """Legs of different lengths that share a joint, with turned frames, slanted axes and a welded link."""
    random = np.random.default_rng(0)
    tree = [("trunk", None), ("spine", "trunk"), ("a", "spine"), ("weld", "a"), ("b", "weld"), ("c", "spine")]
    bodies = []
    for name, parent in [*tree, ("d", "trunk")]:
        body = {"name": name, "parent": parent, "mass": 1, "inertia": [0.01] * 3 + [0] * 3}
        if parent:
            body |= {
                "position": random.normal(0, 0.2, 3).tolist(),
                "orientation": random.normal(size=4).tolist(),
            }
        if parent and name != "weld":
            limits = {"range": [-4, 4], "home": 0, "max_torque": 1, "max_speed": 1}
            body["joint"] = {"name": f"{name}_joint", "axis": random.normal(size=3).tolist(), **limits}
        if name in ("b", "c", "d"):
            body["foot"] = {"position": random.normal(0, 0.2, 3).tolist(), "radius": 0.02}
        bodies.append(body)
    control = {"kp": 1, "kd": 1, "stand_kp": 1, "stand_kd": 1}
    return Robot(name="odd", standing_height=1, control=control, bodies=bodies)


@pytest.fixture(scope="module", params=["a1", "odd"])
def robot(request):
    return load_robot("a1") if request.param == "a1" else odd_robot()


@pytest.fixture(scope="module")
def model(robot):
    return compile_spec(build_spec(robot))


angles = st.lists(st.floats(-3, 3), min_size=12, max_size=12).map(np.array)


@given(angles)
def test_feet_agree_with_mujoco(robot, model, angles):
    data = mujoco.MjData(model)
    data.qpos[:3], data.qpos[7:] = 0, angles[: model.nu]
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    feet = Kinematics(robot).feet(data.qpos[7:])
    for i, name in enumerate(robot.feet):
        site, linear = data.site(foot_name(name)), np.zeros((3, model.nv))
        mujoco.mj_jacSite(model, data, linear, None, site.id)
        np.testing.assert_allclose(feet.position[i], site.xpos, atol=1e-9)
        np.testing.assert_allclose(feet.rotation[i].ravel(), site.xmat, atol=1e-9)
        np.testing.assert_allclose(feet.jacobian[i], linear[:, 6:], atol=1e-9)


@given(angles)
def test_jacobian_agrees_with_finite_differences_of_batched_positions(robot, angles):
    kinematics, pose = Kinematics(robot), angles[: len(robot.joints)]
    nudge = 1e-6 * np.eye(len(pose))
    slope = (kinematics.positions(pose + nudge) - kinematics.positions(pose - nudge)) / 2e-6
    np.testing.assert_allclose(kinematics.feet(pose).jacobian, slope.transpose(1, 2, 0), atol=1e-7)


@given(angles)
def test_skew_is_the_cross_product(numbers):
    np.testing.assert_allclose(skew(numbers[:3]) @ numbers[3:6], np.cross(numbers[:3], numbers[3:6]), atol=1e-12)
