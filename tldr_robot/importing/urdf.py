"""Rewriting a URDF so that MuJoCo's compiler reads it as ROS does."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from tldr_robot.importing.inertia import NEGLIGIBLE, differs, possible_inertia

_TENSOR = [["ixx", "ixy", "ixz"], ["ixy", "iyy", "iyz"], ["ixz", "iyz", "izz"]]
_MOST_FACES = 200_000


@dataclass
class Urdf:
    """The text to compile, and what it cannot hold.

    Attributes:
        max_speed: By the joint's name, in rad/s.
        missing: The collision meshes that cannot be read.
        mended: The links whose inertia was impossible.
        massless: The links that have a collision shape but no `<inertial>`.
    """

    text: str = ""
    max_speed: dict[str, float] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    mended: list[str] = field(default_factory=list)
    massless: list[str] = field(default_factory=list)


def is_readable_mesh(file: Path) -> bool:
    """MuJoCo reads OBJ, MSH and binary STL. A binary STL gives its number of faces, which take 50 bytes each."""
    if not file.is_file() or file.suffix.lower() != ".stl":
        return file.is_file() and file.suffix.lower() in (".obj", ".msh")
    with file.open("rb") as stream:
        faces = int.from_bytes(stream.read(84)[80:], "little")
    return 0 < faces <= _MOST_FACES and file.stat().st_size == 84 + 50 * faces


def _find_mesh(name: str, path: Path) -> Path | None:
    """A mesh beside the URDF or in a folder above it, however much of `package://robot/meshes/` applies."""
    parts = Path(re.sub(r"^\w+://", "", name)).parts
    for skip in range(len(parts)):
        for folder in path.absolute().parents[:3]:
            if is_readable_mesh(file := folder.joinpath(*parts[skip:])):
                return file
    return None


def _number(element: Element, key: str, owner: Element) -> float:
    text = element.get(key, "0")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value) or (math.isinf(value) and element.tag != "limit"):
        raise ValueError(f'{key}="{text[:40]}" in the <{element.tag}> of {owner.get("name")} is not a number')
    return value


def _child(parent: Element, tag: str) -> Element:
    found = parent.find(tag)
    return SubElement(parent, tag) if found is None else found


def _keep_collisions(link: Element, path: Path, urdf: Urdf) -> None:
    for part in list(link):
        if (mesh := part.find("geometry/mesh")) is not None and part.tag == "collision":
            if file := _find_mesh(mesh.get("filename", ""), path):
                mesh.set("filename", str(file))
                continue
            urdf.missing.append(mesh.get("filename", ""))
        if mesh is not None or part.tag not in ("inertial", "collision"):
            link.remove(part)


def _state_mass(link: Element, urdf: Urdf) -> None:
    """Write out the link's mass and inertia. MuJoCo would weigh a link that has none as if its shapes were water."""
    name = link.get("name", "")
    if link.find("inertial") is None and link.find("collision") is not None:
        urdf.massless.append(name)
    inertial = _child(link, "inertial")
    mass, inertia = _child(inertial, "mass"), _child(inertial, "inertia")
    if (kilograms := _number(mass, "value", link)) < 0:
        raise ValueError(f"the mass of {name} is negative")
    mass.set("value", str(max(kilograms, NEGLIGIBLE)))
    given = np.array([[_number(inertia, key, link) for key in row] for row in _TENSOR])
    tensor = possible_inertia(given)
    inertia.attrib = {key: str(value) for key, value in zip(np.ravel(_TENSOR), tensor.flat, strict=True)}
    if differs(tensor, given):
        urdf.mended.append(name)


def rewrite(root: Element, path: Path) -> Urdf:
    """Keep the links and joints of the `<robot>` in the file `path`. Raises ValueError if it cannot be used."""
    robot, urdf = Element("robot", name="robot"), Urdf()
    SubElement(SubElement(robot, "mujoco"), "compiler", strippath="false", inertiafromgeom="false")
    robot.extend(child for child in root if child.tag in ("link", "joint"))
    for link in robot.findall("link"):
        if link.get("name") != "world":
            _state_mass(link, urdf)
        _keep_collisions(link, path, urdf)
    for joint in robot.findall("joint"):
        if (limit := joint.find("limit")) is not None and 0 < (speed := _number(limit, "velocity", joint)) < math.inf:
            urdf.max_speed[joint.get("name", "")] = speed
        if joint.find("mimic") is not None:
            raise ValueError(f"the joint {joint.get('name')} mimics another, and each must have its own motor")
    urdf.text = tostring(robot, encoding="unicode")
    return urdf
