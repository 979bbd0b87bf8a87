"""Our Go1 and Go2 have the figures of the vendor's models."""

import re
from xml.etree import ElementTree

import mujoco
import numpy as np
import pytest

from tldr_robot.robot.description import load_robot
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.symmetry import find_symmetry
from tldr_robot.sim.model import build_spec, compile_spec, foot_name

both = pytest.mark.parametrize("name", ["go1", "go2"])


def vendors(shared, name):
    """The vendor's file without its looks, floating freely."""
    if name == "go2":
        text = (shared / "go2/model/go2.xml").read_text()
        text = re.sub(r'<asset>.*</asset>|<geom [^>]*class="visual"[^>]*/>', "", text, flags=re.S)
    else:
        text = re.sub(r"<visual>.*?</visual>", "", (shared / "go1/model/go1.urdf").read_text(), flags=re.S)
        text = text.replace('"floating_base" type="fixed"', '"floating_base" type="floating"')
    return mujoco.MjModel.from_xml_string(text)


def dynamics(model, robot, angles, speeds, accelerations):
    """The forces on the trunk and the joints that a motion takes, in our order, and the centres of the feet."""
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    order = np.array([*range(6), *(model.joint(name).dofadr[0] for name in robot.joint_names)])
    data, forces = mujoco.MjData(model), np.zeros(model.nv)
    data.qpos[:3], data.qpos[order[6:] + 1], data.qvel[order] = 0, angles, speeds
    mujoco.mj_forward(model, data)
    data.qacc[order] = accelerations
    mujoco.mj_rne(model, data, 1, forces)
    spheres = model.geom_type == mujoco.mjtGeom.mjGEOM_SPHERE
    feet = [np.flatnonzero(spheres & (model.body_weldid[model.geom_bodyid] == model.body(b).id))[0] for b in robot.feet]
    return forces[order], np.column_stack([data.geom_xpos[feet], model.geom_size[feet, 0]])


@both
def test_any_motion_takes_the_same_forces_and_puts_the_feet_in_the_same_places(shared, name):
    robot, rng = load_robot(name), np.random.default_rng(0)
    ours, theirs = compile_spec(build_spec(robot)), vendors(shared, name)
    ours.dof_armature[:] = theirs.dof_armature[:] = 0
    for _ in range(10):
        motion = rng.uniform(*robot.joint_range), rng.normal(0, 3, 18), rng.normal(0, 30, 18)
        (forces, feet), (their_forces, their_feet) = (dynamics(model, robot, *motion) for model in (ours, theirs))
        np.testing.assert_allclose(forces, their_forces, atol=3e-3)
        np.testing.assert_allclose(feet, their_feet, atol=1e-6)


def test_the_go2_has_the_limits_of_the_model(shared):
    robot, model = load_robot("go2"), vendors(shared, "go2")
    assert robot.joint_names == [model.joint(i).name for i in model.actuator_trnid[:, 0]]
    np.testing.assert_allclose(robot.max_torque, model.actuator_ctrlrange[:, 1])
    np.testing.assert_allclose(robot.home_pose, model.key_qpos[0, 7:])
    for ours in robot.joints:
        theirs = model.joint(ours.name)
        assert (*ours.range, ours.armature, ours.friction) == (*theirs.range, *theirs.armature, *theirs.frictionloss)


def test_the_go1_stays_inside_the_limits_of_both_the_urdf_and_the_library(shared):
    urdf = ElementTree.parse(shared / "go1/model/go1.urdf")
    library = [(-1.047, 1.047), (-0.663, 2.966), (-2.721, -0.837)] * 4
    for joint, (low, high) in zip(load_robot("go1").joints, library, strict=True):
        limit = {key: float(value) for key, value in urdf.find(f"joint[@name='{joint.name}']/limit").items()}
        assert joint.range == (max(low, limit["lower"]), min(high, limit["upper"]))
        assert (joint.max_torque, joint.max_speed) == (limit["effort"], limit["velocity"])


@both
def test_it_has_the_wires_order_gains_that_the_wire_carries_and_a_mirror(a1, name):
    robot = load_robot(name)
    control = robot.control
    assert robot.joint_names == a1.joint_names
    assert all(x.is_integer() for x in (32 * control.kp, 32 * control.stand_kp, 16 * control.kd, 16 * control.stand_kd))
    assert find_symmetry(robot).joints.tolist() == find_symmetry(a1).joints.tolist()


@both
def test_it_stands_on_its_feet_alone(name):
    robot = load_robot(name)
    legs = Kinematics(robot)
    soles = legs.positions(robot.home_pose)[:, 2] - legs.foot_radius
    np.testing.assert_allclose(soles, -robot.standing_height, atol=1e-3)
    model = compile_spec(build_spec(robot))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    mujoco.mj_step(model, data, 750)
    assert {model.geom(geom).name for geom in data.contact.geom.flat} == {"floor", *map(foot_name, robot.feet)}
    assert data.qpos[2] > 0.85 * robot.standing_height
