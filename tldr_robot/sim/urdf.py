"""A robot's description as a URDF, for PyBullet. It needs no simulator.

URDF has no capsules, so each becomes a cylinder and two spheres. It has no armature either, so that is left out.
Damping is left to whoever drives the joints.
"""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from tldr_robot.robot.description import Body, Quaternion, Robot, Shape
from tldr_robot.robot.frames import rotation_matrix

_INERTIA = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")


def urdf_text(robot: Robot) -> str:
    """It has the names of the robot's joints and bodies. Each foot is a sphere on the link that carries it."""
    urdf = Element("robot", name=robot.name)
    for body in [*robot.bodies, *robot.payload_bodies]:
        _add_link(urdf, body)
        if body.parent:
            _add_joint(urdf, body, body.parent)
    indent(urdf)
    return tostring(urdf, encoding="unicode")


def _add_link(urdf: Element, body: Body) -> None:
    link = SubElement(urdf, "link", name=body.name)
    inertial = SubElement(link, "inertial")
    _add_origin(inertial, body.centre_of_mass)
    SubElement(inertial, "mass", value=_numbers([body.mass]))
    SubElement(inertial, "inertia", {key: _numbers([value]) for key, value in zip(_INERTIA, body.inertia, strict=True)})
    foot = [Shape(type="sphere", size=(body.foot.radius,), position=body.foot.position)] if body.foot else []
    for shape in [part for whole in (*body.shapes, *foot) for part in _without_capsules(whole)]:
        for purpose in ("visual", "collision"):
            element = SubElement(link, purpose)
            _add_origin(element, shape.position, shape.orientation)
            SubElement(SubElement(element, "geometry"), shape.type, _dimensions(shape))


def _add_joint(urdf: Element, body: Body, parent: str) -> None:
    joint = body.joint
    name, kind = (joint.name, "revolute") if joint else (f"{body.name}_fixed", "fixed")
    element = SubElement(urdf, "joint", name=name, type=kind)
    _add_origin(element, body.position, body.orientation)
    SubElement(element, "parent", link=parent)
    SubElement(element, "child", link=body.name)
    if joint:
        SubElement(element, "axis", xyz=_numbers(np.divide(joint.axis, np.linalg.norm(joint.axis))))
        SubElement(element, "dynamics", damping="0", friction=_numbers([joint.friction]))
        limits = zip(
            ("lower", "upper", "effort", "velocity"), (*joint.range, joint.max_torque, joint.max_speed), strict=True
        )
        SubElement(element, "limit", {key: _numbers([value]) for key, value in limits})


def _without_capsules(shape: Shape) -> list[Shape]:
    if shape.type != "capsule":
        return [shape]
    half = rotation_matrix(np.array(shape.orientation))[:, 2] * shape.size[1]
    ends = [Shape(type="sphere", size=shape.size[:1], position=tuple(shape.position + side * half)) for side in (1, -1)]
    return [shape.model_copy(update={"type": "cylinder"}), *ends]


def _dimensions(shape: Shape) -> dict[str, str]:
    if shape.type == "box":
        return {"size": _numbers(2 * half for half in shape.size)}
    length = {"length": _numbers([2 * shape.size[1]])} if shape.type == "cylinder" else {}
    return {"radius": _numbers(shape.size[:1])} | length


def _add_origin(parent: Element, position: Iterable[float], orientation: Quaternion = (1, 0, 0, 0)) -> None:
    SubElement(parent, "origin", xyz=_numbers(position), rpy=_numbers(_roll_pitch_yaw(orientation)))


def _roll_pitch_yaw(orientation: Quaternion) -> tuple[float, float, float]:
    """Turns about the fixed x, y and z axes. Roll is found after yaw is undone, so a pitch of 90° is exact too."""
    matrix = rotation_matrix(np.array(orientation))
    yaw = np.arctan2(matrix[1, 0], matrix[0, 0])
    cos, sin = np.cos(yaw), np.sin(yaw)
    rest = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ matrix
    return np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.10g}" for value in values)
