"""The URDF that is made from a description is the same robot, as MuJoCo and PyBullet read it."""

import mujoco
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tldr_robot.robot.description import builtin_robots, load_robot
from tldr_robot.sim.model import build_spec, compile_spec
from tldr_robot.sim.urdf import urdf_text


def floating(robot):
    spec = mujoco.MjSpec.from_string(urdf_text(robot))
    spec.compiler.fusestatic = False
    spec.body(robot.bodies[0].name).add_freejoint()
    return spec.compile()


def posed(model, angles):
    data = mujoco.MjData(model)
    data.qpos[:] = [0, 0, 1, 1, 0, 0, 0, *angles]
    mujoco.mj_forward(model, data)
    return data


@pytest.mark.parametrize("name", builtin_robots())
def test_mujoco_reads_the_same_robot(name):
    robot = load_robot(name)
    ours, read = compile_spec(build_spec(robot)), floating(robot)
    angles = np.random.default_rng(0).uniform(*robot.joint_range)
    expected, found = posed(ours, angles), posed(read, angles)
    assert [read.joint(i).name for i in range(1, read.njnt)] == robot.joint_names
    np.testing.assert_allclose(read.jnt_range, ours.jnt_range, atol=1e-8)
    np.testing.assert_allclose(read.jnt_actfrcrange[1:, 1], robot.max_torque)
    np.testing.assert_allclose(found.cinert, expected.cinert, atol=1e-7)
    for geom in range(1, ours.ngeom):  # The first is the floor.
        kind, axes, size = ours.geom_type[geom], expected.geom_xmat[geom], ours.geom_size[geom]
        here = np.abs(found.geom_xpos - expected.geom_xpos[geom]).max(1) < 1e-7
        assert (here & np.isclose(read.geom_size, size).all(1) & np.isclose(found.geom_xmat, axes).all(1)).any()
        if kind == mujoco.mjtGeom.mjGEOM_CAPSULE:
            for end in expected.geom_xpos[geom] + np.outer([1, -1], axes[2::3] * size[1]):
                assert np.abs(found.geom_xpos - end).max(1).min() < 1e-7


@settings(max_examples=15)
@given(st.tuples(*[st.floats(-1, 1)] * 4).filter(lambda q: np.linalg.norm(q) > 0.1))
@example((1, 0, 1, 0))
@example((0.5, 0.5, -0.5, 0.5))
def test_a_turned_body_and_a_fixed_one_keep_their_frames(a1, orientation):
    trunk, hip, thigh, *rest = a1.bodies
    changed = hip.model_copy(update={"orientation": orientation}), thigh.model_copy(update={"joint": None})
    robot = a1.model_copy(update={"bodies": (trunk, *changed, *rest)})
    expected, found = (posed(m, robot.home_pose) for m in (compile_spec(build_spec(robot)), floating(robot)))
    np.testing.assert_allclose(found.xmat, expected.xmat, atol=1e-7)
    np.testing.assert_allclose(found.xpos, expected.xpos, atol=1e-7)


def test_pybullet_reads_the_masses_and_the_joints(tmp_path):
    bullet, robot = pytest.importorskip("pybullet"), load_robot("go2")
    own = {"physicsClientId": bullet.connect(bullet.DIRECT)}
    try:
        (file := tmp_path / "robot.urdf").write_text(urdf_text(robot))
        body = bullet.loadURDF(str(file), flags=bullet.URDF_USE_INERTIA_FROM_FILE, **own)
        assert [bullet.getJointInfo(body, i, **own)[1].decode() for i in range(12)] == robot.joint_names
        assert sum(bullet.getDynamicsInfo(body, i, **own)[0] for i in range(-1, 12)) == pytest.approx(robot.mass)
    finally:
        bullet.disconnect(**own)
