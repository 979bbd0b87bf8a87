"""A made-up 10 kg robot as a URDF, and an independent sum of any URDF's masses."""

from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

CORNERS = {"fl": "0.2 0.11 0", "fr": "0.2 -0.11 0", "hl": "-0.2 0.11 0", "hr": "-0.2 -0.11 0"}
TENSOR = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")


def inertial(mass, *inertia, at="0 0 0", rpy="0 0 0"):
    tensor = " ".join(f'{key}="{value}"' for key, value in zip(TENSOR, [*inertia, 0, 0, 0], strict=False))
    return f'<inertial><origin xyz="{at}" rpy="{rpy}"/><mass value="{mass}"/><inertia {tensor}/></inertial>'


def shape(geometry, at="0 0 0", rpy="0 0 0"):
    return f'<collision><origin xyz="{at}" rpy="{rpy}"/><geometry><{geometry}/></geometry></collision>'


def link(name, parent, contents="", at="0 0 0", kind="fixed", more="", rpy="0 0 0"):
    return f"""<link name="{name}">{contents}</link>
    <joint name="{name}_joint" type="{kind}"><parent link="{parent}"/><child link="{name}"/>
      <origin xyz="{at}" rpy="{rpy}"/>{more}</joint>\n"""


def motor(axis, low, high):
    return {"kind": "revolute", "more": f'<axis xyz="{axis}"/><limit lower="{low}" upper="{high}" {LIMITS}/>'}


LIMITS = 'effort="25" velocity="18"'
BONE = inertial(0.5, 0.002, 0.002, 0.0002, at="0 0 -0.1") + shape('box size="0.02 0.02 0.16"', "0 0 -0.1")
TOE = {"contents": shape('sphere radius="0.02"')}


def limb(name, at, end=TOE, parent="body"):
    return (
        link(f"{name}_a", parent, inertial(0.5, 5e-4, 5e-4, 5e-4), at, **motor("1 0 0", -0.7, 0.7))
        + link(f"{name}_b", f"{name}_a", BONE, **motor("0 1 0", -1.5, 2.5))
        + link(f"{name}_c", f"{name}_b", BONE, "0 0 -0.21", **motor("0 1 0", -2.6, -0.4))
        + link(f"{name}_end", f"{name}_c", at="0 0 -0.21", **end)
    )


def urdf(more="", limbs=CORNERS, end=TOE):
    body = inertial(4, 0.015, 0.05, 0.06) + shape('box size="0.34 0.14 0.09"')
    legs = "".join(limb(name, at, end) for name, at in limbs.items())
    return f'<robot name="made_up">\n<link name="body">{body}</link>\n{legs}{more}</robot>\n'


def totals(parts):
    """The mass, centre and inertia about it, of (mass, centre, inertia) parts."""
    mass = sum(m for m, _, _ in parts)
    centre = sum(m * c for m, c, _ in parts) / mass
    apart = [(m, c - centre, i) for m, c, i in parts]
    return mass, centre, sum(i + m * (d @ d * np.eye(3) - np.outer(d, d)) for m, d, i in apart)


def matrix(xx, yy, zz, xy, xz, yz):
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def totals_of_urdf(text):
    """In the root's frame, with every joint at zero."""
    root = ElementTree.fromstring(text)
    joints = {joint.find("child").get("link"): joint for joint in root.findall("joint")}

    def placed(element, parent):
        position, axes = np.zeros(3), np.eye(3)
        if (joint := joints.get(parent)) is not None:
            position, axes = placed(joint, joint.find("parent").get("link"))
        origin = element.find("origin")
        xyz, rpy = (np.array(({} if origin is None else origin).get(k, "0 0 0").split(), float) for k in ("xyz", "rpy"))
        return position + axes @ xyz, axes @ Rotation.from_euler("xyz", rpy).as_matrix()

    parts = []
    for body in root.findall("link"):
        for part in body.findall("inertial"):
            position, axes = placed(part, body.get("name"))
            tensor = matrix(*(float(part.find("inertia").get(key)) for key in TENSOR))
            parts.append((float(part.find("mass").get("value")), position, axes @ tensor @ axes.T))
    return totals(parts)


def totals_of_robot(robot):
    places = {None: np.zeros(3)}
    for body in robot.bodies:
        places[body.name] = places[body.parent] + body.position
    return totals([(b.mass, places[b.name] + b.centre_of_mass, matrix(*b.inertia)) for b in robot.bodies])
