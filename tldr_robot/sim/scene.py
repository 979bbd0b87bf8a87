"""Reading a scene from MJCF, and adding one to a MuJoCo model."""

from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import KINDS, Solid, convex_hull
from tldr_robot.sim.meshes import convex_parts, is_furniture
from tldr_robot.sim.model import FLOOR

SCENE = "scene_solids"
"""The name of the body that holds a scene's solids."""
MAX_SOLIDS = 50_000
_TYPES = {kind: getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}") for kind in KINDS}
_KINDS = {int(number): kind for kind, number in _TYPES.items()}
_LEVEL = 1 - 1e-9


def read_mjcf(path: str | Path) -> Scene:
    """The fixed geoms of an MJCF file that can collide.

    The file's highest level plane is the floor. With none, the floor is at z = 0, or under everything if the file
    brings its own ground: a solid whose top is no higher than 0, or a height field that goes lower.
    """
    model = _compile(Path(path))
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    roots = model.body_weldid[model.geom_bodyid]
    fixed = (roots == 0) | (model.body_mocapid[roots] >= 0)
    if (collides & fixed).sum() > MAX_SOLIDS:
        raise InputError(f"{path} has more than the limit of {MAX_SOLIDS:,} geoms.")
    notes: list[str] = []
    found = [s for i in np.flatnonzero(collides & fixed) for s in _solids(model, data, int(i), path, notes)]
    if not found:
        raise InputError(f"{path} has no fixed geom that can collide, so it is not a scene. Is it a robot's model?")
    floors = [solid for solid in found if solid.kind == "plane" and solid.rotation[2, 2] > _LEVEL]
    solids = tuple(solid for solid in found if solid not in floors)
    if moving := int((collides & ~fixed).sum()):
        notes.append(f"{path}: the geoms of bodies that can move are left out ({moving} of them).")
    floor = max(solid.position[2] for solid in floors) if floors else _floor_under(solids)
    return Scene(solids, floor, notes=tuple(dict.fromkeys(notes)))


def add_scene(spec: mujoco.MjSpec, scene: Scene) -> list[mujoco.MjsGeom]:
    """Add the solids to a model from `build_spec`, and move its floor. Returns their geoms."""
    spec.geom(FLOOR).pos = [0, 0, scene.floor]
    if not scene.solids:
        return []
    body, geoms = spec.worldbody.add_body(name=SCENE), []
    for i, solid in enumerate(scene.solids):
        geom = body.add_geom(type=_TYPES[solid.kind], pos=solid.position, quat=solid.orientation, density=0)
        name = f"{SCENE}_{i}"
        if solid.hull is not None:
            spec.add_mesh(name=name, uservert=solid.hull[0].ravel(), userface=solid.hull[1].ravel())
            geom.meshname = name
        elif (heights := solid.heights) is not None:
            # MuJoCo stretches the data to run from 0 to 1, so the lowest point becomes the field's origin.
            lowest, (rows, columns) = float(heights.min()), heights.shape
            size = [*solid.size[:2], max(float(np.ptp(heights)), 1e-6), solid.size[2] + lowest]
            spec.add_hfield(name=name, nrow=rows, ncol=columns, size=size, userdata=heights.ravel() - lowest)
            geom.hfieldname, geom.pos = name, np.add(solid.position, (0, 0, lowest))
        else:
            geom.size = (0, 0, 1) if solid.kind == "plane" else solid.size
        geoms.append(geom)
    return geoms


def _compile(path: Path) -> mujoco.MjModel:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        spec = mujoco.MjSpec.from_file(str(path))
        _drop_unused_assets(spec)
        return spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo cannot read the scene {path}: {' '.join(str(error).split())}") from None


def _drop_unused_assets(spec: mujoco.MjSpec) -> None:
    """A file that only a texture, a moving body or a decoration needs may be missing. Such a geom becomes a ball."""
    moving = [body for body in spec.bodies if body.joints]
    unused = [geom for body in moving for geom in body.find_all(mujoco.mjtObj.mjOBJ_GEOM)]
    for geom in unused + [geom for geom in spec.geoms if not (geom.contype or geom.conaffinity)]:
        if geom.meshname or geom.hfieldname:
            geom.type, geom.size, geom.meshname, geom.hfieldname = _TYPES["sphere"], (0.1, 0, 0), "", ""
    used = {name for geom in spec.geoms for name in (geom.meshname, geom.hfieldname)}
    assets = [asset for asset in (*spec.meshes, *spec.hfields) if (asset.name or Path(asset.file).stem) not in used]
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for light in spec.lights:
        light.texture = ""
    for element in (*assets, *spec.textures, *spec.skins):
        spec.delete(element)


def _solids(model: mujoco.MjModel, data: mujoco.MjData, geom: int, path: object, notes: list[str]) -> list[Solid]:
    name = model.geom(geom).name or f"number {geom}"
    if (kind := _KINDS.get(int(model.geom_type[geom]))) is None:
        raise InputError(f"{path}: the geom {name} is of a type that a scene cannot hold. Use {', '.join(KINDS)}.")
    quaternion, asset, size = np.zeros(4), model.geom_dataid[geom], model.geom_size[geom]
    mujoco.mju_mat2Quat(quaternion, data.geom_xmat[geom])
    if not np.isfinite([*size, *data.geom_xpos[geom], *quaternion]).all():
        raise InputError(f"{path}: the geom {name} has a size or a position that is not finite.")
    solid = Solid(kind, tuple(size.tolist()), tuple(data.geom_xpos[geom].tolist()), tuple(quaternion.tolist()))
    if kind == "hfield":
        if data.geom_xmat[geom, 8] < _LEVEL or min(model.hfield(asset).data.shape) < 2:
            raise InputError(f"{path}: the height field {name} must be level, and have two rows and columns or more.")
        x, y, top, base = model.hfield_size[asset].tolist()
        return [replace(solid, size=(x, y, base), heights=top * model.hfield(asset).data.astype(float))]
    if kind != "mesh":
        return [solid]
    vertices = model.mesh_vert[model.mesh_vertadr[asset] :][: model.mesh_vertnum[asset]].astype(float)
    hulls = convex_parts((vertices, model.mesh_face[model.mesh_faceadr[asset] :][: model.mesh_facenum[asset]]))
    if hulls is None and not is_furniture(vertices @ solid.rotation.T):
        raise InputError(
            f"{path}: the mesh {model.mesh(asset).name} is not convex, so a simulator would fill in its rooms, pits or "
            'stairs. Build it of boxes or of separate convex pieces; or give it contype="0" conaffinity="0" to omit it.'
        )
    if hulls is None:
        notes.append(f"{path}: a small mesh that is not convex is taken to be as solid as its convex hull.")
    return [replace(solid, hull=hull) for hull in hulls or [convex_hull(vertices)]]


def _floor_under(solids: tuple[Solid, ...]) -> float:
    heights = [solid.triangles[0][:, 2] for solid in solids if solid.kind != "plane"]
    sunken = any(solid.heights is not None and solid.position[2] + solid.heights.min() < 0 for solid in solids)
    return float(min(z.min() for z in heights)) if sunken or any(z.max() < 1e-6 for z in heights) else 0.0
