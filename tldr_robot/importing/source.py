"""Getting someone's MJCF or URDF file through MuJoCo's compiler, with or without its mesh files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from tldr_robot.config.text import UNREADABLE, read_text
from tldr_robot.errors import InputError

MAX_BYTES = 20_000_000
MAX_LINKS = 1000
"""Links or bodies in a file, before the fixed ones are merged."""
NEGLIGIBLE = 1e-9
"""The mass in kg, and the inertia in kg·m², that a link gets when its file gives none."""
SIX_MOMENTS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
"""Indexes a 3×3 inertia as xx, yy, zz, xy, xz and yz."""

_MOST_FACES = 200_000
_URDF_INERTIA = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
_SPECK = (1e-4 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])).ravel()
_FULL_INERTIA = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
_MISSING = "Plain shapes stand in for collision meshes that cannot be read: {}."
_MENDED = "No solid has the inertia given for {}; a moment was raised."


@dataclass
class Source:
    """A compiled model, and what compiling it loses."""

    model: mujoco.MjModel = None
    max_speed: dict[str, float] = field(default_factory=dict)
    """By the joint's name, in rad/s."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or changed, for the user to check."""
    is_urdf: bool = False

    def note(self, sentence: str, names: list[str]) -> None:
        """Add `sentence` to the notes, with `names` in its braces, unless there are none."""
        self.notes += [sentence.format(", ".join(names))] if names else []


def load_source(path: Path) -> Source:
    """Compile an MJCF or URDF file. Textures are dropped, and so are meshes that cannot be read."""
    text = read_text(path, MAX_BYTES)
    # Comments go, because simulators allow a `--` in them and XML does not. Their lines stay.
    bare = re.sub(r"(?s)<!--.*?(-->|\Z)", lambda comment: "\n" * comment[0].count("\n"), text)
    if "<!ENTITY" in bare or "<xacro:" in bare:
        raise InputError(f"{path} has macros or entities. Expand them first, with `xacro` for example.")
    source = Source()
    try:
        root = ElementTree.fromstring(bare.lstrip())
        if root.tag not in ("robot", "mujoco"):
            raise ValueError("it is neither MJCF (<mujoco>) nor URDF (<robot>)")
        _check_count(len(root.findall("link")) + len(root.findall(".//body")))
        source.is_urdf = root.tag == "robot"
        spec = _urdf(root, path, source) if source.is_urdf else _mjcf(root, text, path, source)
        _check_count(len(spec.bodies) - 1)  # Includes and replicas have been expanded.
        spec.compiler.fusestatic = spec.compiler.discardvisual = spec.compiler.alignfree = False
        spec.compiler.boundmass = max(spec.compiler.boundmass, NEGLIGIBLE)
        spec.compiler.boundinertia = max(spec.compiler.boundinertia, NEGLIGIBLE)
        source.model = spec.compile()
    except (ElementTree.ParseError, ValueError, RecursionError, mujoco.FatalError) as error:
        raise InputError(f"Cannot use {path}: {' '.join(str(error).split())[:300].rstrip('.')}.") from None
    return source


def _check_count(links: int) -> None:
    if links > MAX_LINKS:
        raise ValueError(f"it has {links:,} links, and the limit is {MAX_LINKS:,}")


def possible_inertia(tensor: np.ndarray) -> np.ndarray:
    """The 3×3 `tensor`, with its smaller moments raised until they add up to the largest, with room for rounding."""
    moments, axes = np.linalg.eigh(tensor)
    moments = np.maximum(moments, NEGLIGIBLE)
    needed = moments[2] * (1 + 1e-4)
    moments[1] = max(moments[1], needed / 2)
    moments[0] = max(moments[0], needed - moments[1])
    return axes * moments @ axes.T


def _mend_inertias(spec: mujoco.MjSpec) -> list[str]:
    """Mend tensors that no solid could have, such as placeholders. Returns the bodies that changed noticeably."""
    mended = []
    for body in spec.bodies:
        full = not np.isnan(body.fullinertia[0])
        given = body.fullinertia[_FULL_INERTIA] if full else np.diag(body.inertia)
        least, middle, most = np.linalg.eigvalsh(given)
        if body.explicitinertial and (least < 0 or least + middle < most or (full and least < NEGLIGIBLE)):
            tensor = possible_inertia(given)
            if full:
                body.fullinertia = tensor[SIX_MOMENTS]
            else:
                body.inertia = tensor.diagonal()
            mended += [body.name or "a body with no name"] * _differs(tensor, given)
    return mended


def _differs(mended: np.ndarray, given: np.ndarray) -> bool:
    return bool(np.abs(mended - given).max() > max(0.01 * given.max(), 1e-6))


def _mjcf(root: Element, text: str, path: Path, source: Source) -> mujoco.MjSpec:
    if path.suffix == ".xml" and UNREADABLE not in text and path.read_text("utf-8-sig", "replace") == text:
        spec = mujoco.MjSpec.from_file(str(path.absolute()))
    else:  # MuJoCo opens only UTF-8, and goes by the file's ending.
        for include in root.iter("include"):
            include.set("file", str(path.absolute().parent / include.get("file", "")))
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
        spec.modelfiledir = f"{path.absolute().parent}/"
    for texture in spec.textures:  # They are replaced, not deleted, so that every reference to one still holds.
        texture.file, texture.cubefiles, texture.content_type = "", [""] * 6, ""
        texture.builtin, texture.width, texture.height = mujoco.mjtBuiltin.mjBUILTIN_FLAT, 2, 2
    for skin in list(spec.skins):
        spec.delete(skin)
    missing = {}
    for mesh in spec.meshes:
        name = Path(mesh.file).name if spec.strippath else mesh.file
        file = path.parent / mesh.compiler.meshdir / name
        if mesh.file and not _is_readable_mesh(file):
            mesh.name = mesh.name or file.stem
            missing[mesh.name] = file.name
            mesh.file, mesh.content_type, mesh.uservert, mesh.scale = "", "", _SPECK, [1, 1, 1]
    gone = [geom for geom in spec.geoms if geom.meshname in missing]
    source.note(_MISSING, sorted({missing[geom.meshname] for geom in gone if geom.contype or geom.conaffinity}))
    for geom in gone:
        weighs = geom.density if np.isnan(geom.mass) else geom.mass
        if weighs and not geom.parent.explicitinertial and geom.parent.name != "world":
            source.notes.append(f"{geom.parent.name}'s mass and inertia depend on a mesh that is missing.")
    source.note(_MENDED, _mend_inertias(spec))
    return spec


def _urdf(root: Element, path: Path, source: Source) -> mujoco.MjSpec:
    """Keep only the links and joints, rewritten so that MuJoCo's compiler reads them as ROS does."""
    robot = Element("robot", name="robot")
    SubElement(SubElement(robot, "mujoco"), "compiler", strippath="false", inertiafromgeom="false")
    robot.extend(child for child in root if child.tag in ("link", "joint"))
    links = {link: link.get("name", "") for link in robot.findall("link") if link.get("name") != "world"}
    bare = [name for link, name in links.items() if {"inertial", "collision"} & {p.tag for p in link} == {"collision"}]
    missing = {name for link in robot.findall("link") for name in _keep_collisions(link, path)}
    source.note(_MISSING, sorted(missing))
    source.note(_MENDED, [name for link, name in links.items() if _state_mass(link)])
    source.note("With a shape but no <inertial>, these have no mass: {}.", bare)
    for joint in robot.findall("joint"):
        if (limit := joint.find("limit")) is not None and 0 < (speed := _number(limit, "velocity", joint)) < math.inf:
            source.max_speed[joint.get("name", "")] = speed
        if joint.find("mimic") is not None:
            raise ValueError(f"the joint {joint.get('name')} mimics another, and each must have its own motor")
    return mujoco.MjSpec.from_string(ElementTree.tostring(robot, encoding="unicode"))


def _keep_collisions(link: Element, path: Path) -> Iterator[str]:
    """Remove all but its mass and the collision shapes that can be read. Gives the meshes that cannot."""
    for part in list(link):
        if (mesh := part.find("geometry/mesh")) is not None and part.tag == "collision":
            if file := _find_mesh(mesh.get("filename", ""), path):
                mesh.set("filename", str(file))
                continue
            yield Path(mesh.get("filename", "")).name
        if mesh is not None or part.tag not in ("inertial", "collision"):
            link.remove(part)


def _state_mass(link: Element) -> bool:
    """Write out its mass and inertia, or MuJoCo would weigh its shapes as water. True if the inertia was mended."""
    inertial = _child(link, "inertial")
    mass, inertia = _child(inertial, "mass"), _child(inertial, "inertia")
    if (kilograms := _number(mass, "value", link)) < 0:
        raise ValueError(f"the mass of {link.get('name')} is negative")
    mass.set("value", str(max(kilograms, NEGLIGIBLE)))
    given = np.array([_number(inertia, key, link) for key in _URDF_INERTIA])[_FULL_INERTIA]
    tensor = possible_inertia(given)
    inertia.attrib = dict(zip(_URDF_INERTIA, map(str, tensor[SIX_MOMENTS]), strict=True))
    return _differs(tensor, given)


def _is_readable_mesh(file: Path) -> bool:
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
            if _is_readable_mesh(file := folder.joinpath(*parts[skip:])):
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
