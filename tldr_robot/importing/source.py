"""Getting someone's MJCF or URDF file through MuJoCo's compiler, with or without its mesh files."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np

from tldr_robot.config.text import UNREADABLE, read_text
from tldr_robot.errors import InputError
from tldr_robot.importing import urdf
from tldr_robot.importing.inertia import NEGLIGIBLE, differs, possible_inertia

MAX_BYTES = 20_000_000
MAX_LINKS = 1000
"""Links or bodies in a file, before the fixed ones are merged."""

_SPECK = (1e-4 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])).ravel()
_FULL_INERTIA = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


@dataclass
class Source:
    """A compiled model, and what compiling it loses."""

    model: mujoco.MjModel = None
    max_speed: dict[str, float] = field(default_factory=dict)
    """By the joint's name, in rad/s."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or changed, for the user to check."""
    is_urdf: bool = False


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
        _check_count(len(root.findall("link")) + len(root.findall(".//body")))
        spec = _urdf(root, path, source) if root.tag == "robot" else _mjcf(root, text, path, source)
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


def _blank(comment: re.Match) -> str:
    """Comments go, because simulators allow a `--` in them and XML does not. Their lines stay."""
    return "\n" * comment[0].count("\n")


def _note_missing(files: list[str], source: Source) -> None:
    if names := sorted({Path(file).name for file in files}):
        source.notes.append(f"Plain shapes stand in for collision meshes that cannot be read: {', '.join(names)}.")


def _note_mended(names: list[str], source: Source) -> None:
    if names:
        source.notes.append(f"No solid has the inertia given for {', '.join(names)}; a moment was raised.")


def _mend_inertias(spec: mujoco.MjSpec) -> list[str]:
    """Returns the bodies whose inertia was far from possible."""
    mended = []
    for body in spec.bodies:
        full = not np.isnan(body.fullinertia[0])
        given = body.fullinertia[_FULL_INERTIA] if full else np.diag(body.inertia)
        least, middle, most = np.linalg.eigvalsh(given)
        if body.explicitinertial and (least < 0 or least + middle < most or (full and least < NEGLIGIBLE)):
            tensor = possible_inertia(given)
            if full:
                body.fullinertia = tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
            else:
                body.inertia = tensor.diagonal()
            mended += [body.name or "a body with no name"] * differs(tensor, given)
    return mended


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
        if mesh.file and not urdf.is_readable_mesh(file):
            mesh.name = mesh.name or file.stem
            missing[mesh.name] = mesh.file
            mesh.file, mesh.content_type, mesh.uservert, mesh.scale = "", "", _SPECK, [1, 1, 1]
    gone = [geom for geom in spec.geoms if geom.meshname in missing]
    _note_missing([missing[geom.meshname] for geom in gone if geom.contype or geom.conaffinity], source)
    for geom in gone:
        weighs = geom.density if np.isnan(geom.mass) else geom.mass
        if weighs and not geom.parent.explicitinertial and geom.parent.name != "world":
            source.notes.append(f"{geom.parent.name}'s mass and inertia depend on a mesh that is missing.")
    _note_mended(_mend_inertias(spec), source)
    return spec


def _urdf(root: ElementTree.Element, path: Path, source: Source) -> mujoco.MjSpec:
    rewritten = urdf.rewrite(root, path)
    source.is_urdf, source.max_speed = True, rewritten.max_speed
    _note_missing(rewritten.missing, source)
    _note_mended(rewritten.mended, source)
    if rewritten.massless:
        source.notes.append(f"With a shape but no <inertial>, these have no mass: {', '.join(rewritten.massless)}.")
    return mujoco.MjSpec.from_string(rewritten.text)
