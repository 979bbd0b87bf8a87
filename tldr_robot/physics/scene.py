"""Reading a scene from MJCF, and adding one to a MuJoCo model."""

from pathlib import Path

import mujoco
import numpy as np

from tldr_robot.errors import InputError
from tldr_robot.physics.model import FLOOR
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import KINDS, Solid, Triangles

SCENE = "scene_solids"
"""The name of the body that holds a scene's solids."""
MAX_SOLIDS = 50_000
_TYPES = {kind: getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}") for kind in KINDS}
_KINDS = {int(number): kind for kind, number in _TYPES.items()}
_LEVEL = 1 - 1e-9


def read_mjcf(path: str | Path) -> Scene:
    """The fixed geoms of an MJCF file that can collide. A mesh is its convex hull, as it is to MuJoCo.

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
    found = [_solid(model, data, int(i), path) for i in np.flatnonzero(collides & fixed)]
    if not found:
        raise InputError(f"{path} has no fixed geom that can collide, so it is not a scene. Is it a robot's model?")
    floors = [solid for solid in found if solid.kind == "plane" and solid.rotation[2, 2] > _LEVEL]
    solids = tuple(solid for solid in found if solid not in floors)
    moving = int((collides & ~fixed).sum())
    notes = (f"{path}: the geoms of bodies that can move are left out ({moving} of them).",) if moving else ()
    return Scene(solids, max(s.position[2] for s in floors) if floors else _floor_under(solids), notes=notes)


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
        return mujoco.MjSpec.from_file(str(path)).compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo cannot read the scene {path}: {' '.join(str(error).split())}") from None


def _solid(model: mujoco.MjModel, data: mujoco.MjData, geom: int, path: object) -> Solid:
    name = model.geom(geom).name or f"number {geom}"
    if (kind := _KINDS.get(int(model.geom_type[geom]))) is None:
        raise InputError(f"{path}: the geom {name} is of a type that a scene cannot hold. Use {', '.join(KINDS)}.")
    quaternion, asset, size = np.zeros(4), model.geom_dataid[geom], model.geom_size[geom]
    mujoco.mju_mat2Quat(quaternion, data.geom_xmat[geom])
    if not np.isfinite([*size, *data.geom_xpos[geom], *quaternion]).all():
        raise InputError(f"{path}: the geom {name} has a size or a position that is not finite.")
    hull = heights = None
    if kind == "mesh":
        first = model.mesh_vertadr[asset]
        hull = _hull(model.mesh_vert[first : first + model.mesh_vertnum[asset]].astype(float))
    if kind == "hfield":
        if data.geom_xmat[geom, 8] < _LEVEL or min(model.hfield(asset).data.shape) < 2:
            raise InputError(f"{path}: the height field {name} must be level, and have two rows and columns or more.")
        x, y, top, base = model.hfield_size[asset]
        size, heights = np.array([x, y, base]), top * model.hfield(asset).data.astype(float)
    position = tuple(data.geom_xpos[geom].tolist())
    return Solid(kind, tuple(size.tolist()), position, tuple(quaternion.tolist()), hull, heights)


def _hull(points: np.ndarray) -> Triangles:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(points)
    a, b, c = points[hull.simplices.T]
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) > 0
    used, faces = np.unique(np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1]), return_inverse=True)
    return points[used], faces.reshape(-1, 3)


def _floor_under(solids: tuple[Solid, ...]) -> float:
    heights = [solid.triangles[0][:, 2] for solid in solids if solid.kind != "plane"]
    sunken = any(solid.heights is not None and solid.position[2] + solid.heights.min() < 0 for solid in solids)
    return float(min(z.min() for z in heights)) if sunken or any(z.max() < 1e-6 for z in heights) else 0.0
