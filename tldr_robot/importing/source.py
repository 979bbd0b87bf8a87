"""Getting someone's MJCF or URDF file through MuJoCo's compiler, with or without its mesh files."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np

from tldr_robot.config.text import UNREADABLE, read_text
from tldr_robot.errors import InputError

MAX_BYTES = 20_000_000
NEGLIGIBLE = 1e-9
"""The mass and inertia that a link gets when its file gives none."""

_MESH_FORMATS = (".stl", ".obj", ".msh")
_SPECK = (1e-4 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])).ravel()
_TENSOR = [["ixx", "ixy", "ixz"], ["ixy", "iyy", "iyz"], ["ixz", "iyz", "izz"]]


@dataclass
class Source:
    """A compiled model, and what compiling it loses."""

    model: mujoco.MjModel = None
    max_speed: dict[str, float] = field(default_factory=dict)
    """By the joint's name, in rad/s."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or changed, for the user to check."""


def possible_inertia(tensor: np.ndarray) -> np.ndarray:
    """`tensor`, with its smallest moment raised if no solid could have it. It can then be rounded safely."""
    moments, axes = np.linalg.eigh(tensor)
    moments = np.maximum(moments, NEGLIGIBLE)
    moments[0] = max(moments[0], moments[2] * (1 + 1e-4) - moments[1])
    return axes * moments @ axes.T


def load_source(path: Path) -> Source:
    """Compile an MJCF or URDF file. Textures are dropped, and so are meshes that cannot be read."""
    text = read_text(path, MAX_BYTES)
    bare = re.sub(r"(?s)<!--.*?(-->|\Z)", _blank, text)
    if "<!ENTITY" in bare or "<xacro:" in bare:
        raise InputError(f"{path} has macros or entities. Expand them first, with `xacro` for example.")
    source = Source()
    try:
        root = ElementTree.fromstring(bare.lstrip())
        if root.tag not in ("robot", "mujoco"):
            raise ValueError("it is neither MJCF (<mujoco>) nor URDF (<robot>)")
        spec = _urdf(root, path, source) if root.tag == "robot" else _mjcf(root, text, path, source)
        spec.compiler.fusestatic = spec.compiler.discardvisual = spec.compiler.alignfree = False
        spec.compiler.boundmass = max(spec.compiler.boundmass, NEGLIGIBLE)
        spec.compiler.boundinertia = max(spec.compiler.boundinertia, NEGLIGIBLE)
        source.model = spec.compile()
    except (ElementTree.ParseError, ValueError, RecursionError, mujoco.FatalError) as error:
        raise InputError(f"Cannot use {path}: {' '.join(str(error).split())[:300].rstrip('.')}.") from None
    return source


def _blank(comment: re.Match) -> str:
    """Comments go, because simulators allow a `--` in them and XML does not. Their lines stay."""
    return "\n" * comment[0].count("\n")


def _note_missing(files: list[str], source: Source) -> None:
    if names := sorted({Path(file).name for file in files}):
        source.notes.append(f"Plain shapes stand in for collision meshes that cannot be read: {', '.join(names)}.")


def _mjcf(root: ElementTree.Element, text: str, path: Path, source: Source) -> mujoco.MjSpec:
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
        if mesh.file and not (file.is_file() and file.suffix.lower() in _MESH_FORMATS):
            mesh.name = mesh.name or file.stem
            missing[mesh.name] = mesh.file
            mesh.file, mesh.content_type, mesh.uservert, mesh.scale = "", "", _SPECK, [1, 1, 1]
    gone = [geom for geom in spec.geoms if geom.meshname in missing]
    _note_missing([missing[geom.meshname] for geom in gone if geom.contype or geom.conaffinity], source)
    for geom in gone:
        weighs = geom.density if np.isnan(geom.mass) else geom.mass
        if weighs and not geom.parent.explicitinertial and geom.parent.name != "world":
            source.notes.append(f"{geom.parent.name}'s mass and inertia depend on a mesh that is missing.")
    return spec


def _find_mesh(name: str, path: Path) -> Path | None:
    """A mesh beside the URDF or in a folder above it, however much of `package://robot/meshes/` applies."""
    parts = Path(re.sub(r"^\w+://", "", name)).parts
    for skip in range(len(parts)):
        for folder in path.absolute().parents[:3]:
            file = folder.joinpath(*parts[skip:])
            if file.suffix.lower() in _MESH_FORMATS and file.is_file():
                return file
    return None


def _urdf(root: ElementTree.Element, path: Path, source: Source) -> mujoco.MjSpec:
    robot = ElementTree.Element("robot", name="robot")
    ElementTree.SubElement(ElementTree.SubElement(robot, "mujoco"), "compiler", strippath="false")
    robot.extend(child for child in root if child.tag in ("link", "joint"))
    missing, mended = [], []
    for link in robot.findall("link"):
        for part in list(link):
            if (mesh := part.find("geometry/mesh")) is not None and part.tag == "collision":
                if file := _find_mesh(mesh.get("filename", ""), path):
                    mesh.set("filename", str(file))
                    continue
                missing.append(mesh.get("filename", ""))
            if mesh is not None or part.tag not in ("inertial", "collision"):
                link.remove(part)
        if (inertia := link.find("inertial/inertia")) is not None:
            given = np.array([[float(inertia.get(key, 0)) for key in row] for row in _TENSOR])
            tensor = possible_inertia(given)
            inertia.attrib = {key: str(v) for key, v in zip(np.ravel(_TENSOR), tensor.flat, strict=True)}
            if np.abs(tensor - given).max() > max(0.01 * given.max(), 1e-6):
                mended.append(link.get("name", ""))
    for joint in robot.findall("joint"):
        if (limit := joint.find("limit")) is not None and float(limit.get("velocity", 0)) > 0:
            source.max_speed[joint.get("name", "")] = float(limit.attrib["velocity"])
        if joint.find("mimic") is not None:
            raise ValueError(f"the joint {joint.get('name')} mimics another, and each must have its own motor")
    _note_missing(missing, source)
    if mended:
        source.notes.append(f"No solid has the inertia given for {', '.join(mended)}; a moment was raised.")
    return mujoco.MjSpec.from_string(ElementTree.tostring(robot, encoding="unicode"))
