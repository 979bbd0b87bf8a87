"""A robot on a floor, as a MuJoCo model.

Each joint has a position actuator with the robot's `kp`, and damping equal to its own plus `kd`. Each foot has a
geom and a site named by `foot_name`. The keyframe `home` is the standing pose.
"""

import itertools
from pathlib import Path

import mujoco
import numpy as np

from tldr_robot.errors import InputError, require
from tldr_robot.robot.description import Body, Robot
from tldr_robot.robot.frames import rotation_matrix

FLOOR = "floor"
BUILTIN = "builtin"
_SHAPES = {
    "sphere": mujoco.mjtGeom.mjGEOM_SPHERE,
    "capsule": mujoco.mjtGeom.mjGEOM_CAPSULE,
    "cylinder": mujoco.mjtGeom.mjGEOM_CYLINDER,
    "box": mujoco.mjtGeom.mjGEOM_BOX,
}
_CONES = {"elliptic": mujoco.mjtCone.mjCONE_ELLIPTIC, "pyramidal": mujoco.mjtCone.mjCONE_PYRAMIDAL}


def foot_name(body: str) -> str:
    return f"{body}_foot"


def build_spec(robot: Robot, source: str = BUILTIN) -> mujoco.MjSpec:
    """The robot on a floor, with its exact contact settings, ready to edit or compile.

    `source` is `builtin` (from the description's figures), `menagerie` (the real model with its meshes, from the
    `mujoco-menagerie` package), or the path of a Menagerie checkout.
    """
    spec = _from_description(robot) if source == BUILTIN else _from_menagerie(robot, source)
    spec.worldbody.add_geom(name=FLOOR, type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
    for name, foot in robot.feet.items():
        spec.body(name).add_site(name=foot_name(name), pos=foot.position, size=[foot.radius] * 3, group=4)
    for body in robot.payload_bodies:
        _add_body(spec.body(body.parent), body, robot)
    for joint in robot.joints:
        hinge = spec.joint(joint.name)
        hinge.damping[0] = robot.control.kd + joint.damping
        if joint.fitted:  # What was measured also replaces Menagerie's figures.
            hinge.armature, hinge.frictionloss = joint.armature, joint.friction
        motor = spec.add_actuator(name=joint.name, target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        motor.set_to_position(kp=robot.control.kp)
        motor.ctrlrange = joint.range
        motor.forcerange = [-joint.max_torque, joint.max_torque]
    qpos = [0, 0, robot.standing_height, 1, 0, 0, 0, *robot.home_pose]
    spec.add_key(name="home", qpos=qpos, ctrl=robot.home_pose)
    return spec


def compile_spec(spec: mujoco.MjSpec) -> mujoco.MjModel:
    try:
        return spec.compile()
    except ValueError as error:
        raise InputError(f"MuJoCo rejects the robot {spec.modelname!r}: {' '.join(str(error).split())}") from None


def trunk_boxes(model: mujoco.MjModel, least_share: float = 0) -> np.ndarray:
    """The lowest and highest corner of the box round each of the trunk's shapes, S×2×3 in the trunk's frame.

    A shape whose box has less than `least_share` of the largest one's volume is left out. The origin is always in one.
    """
    geoms = np.flatnonzero((model.geom_bodyid == 1) & (model.geom_contype | model.geom_conaffinity > 0))
    volumes = model.geom_aabb[geoms, 3:].prod(1)
    signs, boxes = np.array(list(itertools.product((-1, 1), repeat=3))), [[[-1e-3] * 3, [1e-3] * 3]]
    for geom in geoms[volumes >= least_share * volumes.max(initial=0)]:
        own = model.geom_aabb[geom, :3] + signs * model.geom_aabb[geom, 3:]
        corners = model.geom_pos[geom] + own @ rotation_matrix(model.geom_quat[geom]).T
        boxes.append([corners.min(0), corners.max(0)])
    return np.array(boxes)


def trunk_bulk(model: mujoco.MjModel) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest corner of the box round the trunk's large shapes."""
    boxes = trunk_boxes(model, least_share=0.5)
    return boxes[:, 0].min(0), boxes[:, 1].max(0)


def _from_description(robot: Robot) -> mujoco.MjSpec:
    spec = mujoco.MjSpec()
    spec.modelname = robot.name
    spec.compiler.degree = False
    spec.option.timestep = robot.contact.timestep
    spec.option.cone = _CONES[robot.contact.cone]
    spec.option.impratio = robot.contact.impratio
    for body in robot.bodies:
        _add_body(spec.body(body.parent) if body.parent else spec.worldbody, body, robot)
    trunk = spec.body(robot.bodies[0].name)
    trunk.pos = [0, 0, robot.standing_height]
    trunk.add_freejoint()
    return spec


def _add_body(parent: mujoco.MjsBody, body: Body, robot: Robot) -> None:
    link = parent.add_body(name=body.name, pos=body.position, quat=body.orientation)
    link.explicitinertial = True
    link.mass, link.ipos, link.fullinertia = body.mass, body.centre_of_mass, body.inertia
    if joint := body.joint:
        link.add_joint(
            name=joint.name,
            axis=joint.axis,
            range=joint.range,
            armature=joint.armature,
            frictionloss=joint.friction,
        )
    contact = robot.contact
    for shape in body.shapes:
        geom = link.add_geom(type=_SHAPES[shape.type], pos=shape.position, quat=shape.orientation)
        geom.size[: len(shape.size)] = shape.size
        geom.margin, geom.friction[0] = contact.margin, contact.body_friction
    if body.foot:
        geom = link.add_geom(name=foot_name(body.name), pos=body.foot.position, size=[body.foot.radius, 0, 0])
        geom.margin, geom.friction, geom.condim = contact.margin, contact.foot_friction, contact.foot_condim
        geom.solimp[:3] = contact.foot_solimp
        geom.priority = 1  # the foot's settings decide the contact, not the floor's


def _menagerie_file(robot: Robot, source: str) -> Path:
    if robot.menagerie is None:
        raise InputError(f"The robot {robot.name!r} names no Menagerie model; set `menagerie` in its robot.yaml.")
    if source != "menagerie":
        return Path(source) / robot.menagerie
    package = require("mujoco_menagerie", "menagerie")
    folder, _, file = robot.menagerie.partition("/")
    try:
        return Path(package.get(folder).path()) / file
    except (package.MenagerieError, OSError) as error:
        raise InputError(f"Cannot get {folder} from Menagerie ({error}). Name a checkout's folder instead.") from None


def _from_menagerie(robot: Robot, source: str) -> mujoco.MjSpec:
    file = _menagerie_file(robot, source)
    if not file.is_file():
        raise InputError(f"There is no {file}. A model is `builtin`, `menagerie` or a Menagerie checkout's folder.")
    try:
        spec = mujoco.MjSpec.from_file(str(file))
    except ValueError as error:
        raise InputError(f"{file}: {' '.join(str(error).split())}") from None
    if [j.name for j in spec.joints if j.type == mujoco.mjtJoint.mjJNT_HINGE] != robot.joint_names:
        raise InputError(f"{file} does not have the joints of {robot.name!r}, in the same order.")
    for element in [*spec.actuators, *spec.keys]:
        spec.delete(element)
    for name, foot in robot.feet.items():
        geoms = spec.body(name).geoms if spec.body(name) else []
        found = [g for g in geoms if g.type == _SHAPES["sphere"] and np.allclose(g.pos, foot.position, atol=1e-3)]
        if not found:
            raise InputError(f"{file} has no sphere where {name}'s foot should be.")
        found[0].name = foot_name(name)
    return spec
