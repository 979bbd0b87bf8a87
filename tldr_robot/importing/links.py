"""A compiled model as a tree of rigid links, one for the trunk and one for each hinge.

With every joint at zero, each link's axes are the trunk's, and its origin is on its joint. So joint angles
mean what they do in the source, and every position can be read as forward, left and up.
"""

from dataclasses import dataclass, field

import mujoco
import numpy as np

from tldr_robot.errors import InputError, nearest
from tldr_robot.importing.source import NEGLIGIBLE, Source
from tldr_robot.robot.description import MAX_BODIES

_PRIMITIVES = {
    mujoco.mjtGeom.mjGEOM_SPHERE: ("sphere", 1),
    mujoco.mjtGeom.mjGEOM_CAPSULE: ("capsule", 2),
    mujoco.mjtGeom.mjGEOM_CYLINDER: ("cylinder", 2),
    mujoco.mjtGeom.mjGEOM_BOX: ("box", 3),
}
_SMALLEST_SHAPE = 0.002  # In m. Smaller shapes are markers, such as an IMU's.


@dataclass(eq=False)
class Solid:
    """A primitive in its link's frame. `size` is as in `Shape`, and its axes are the columns of `axes`."""

    type: str
    size: np.ndarray
    position: np.ndarray
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))

    def reach(self, direction: np.ndarray) -> float:
        """How far the solid extends from the link's origin along a unit vector."""
        local, size = np.abs(direction @ self.axes), self.size
        if self.type == "box":
            return self.position @ direction + local @ size
        across = np.hypot(local[0], local[1]) if self.type == "cylinder" else 1
        return self.position @ direction + size[0] * across + local[2] * size[1:].sum()


@dataclass(eq=False)
class Hinge:
    """A joint's figures. Zero or None means that the source does not say.

    The axis is a unit vector in the link's frame. Angles are in rad, `max_torque` and `friction` in N·m, `max_speed`
    in rad/s and `armature` in kg·m². `keyframes` holds the joint's angle in each of the source's keyframes.
    """

    name: str
    axis: np.ndarray
    range: tuple[float, float] | None
    max_torque: float
    max_speed: float
    armature: float
    friction: float
    keyframes: dict[str, float]
    stated_range: tuple[float, float]
    """The limits in the source, even if they are a full turn or more apart."""
    home: float = 0.0
    rest: float = 0.0


@dataclass(eq=False)
class Link:
    """Everything that moves as one body. Lengths are in m, in the link's own frame unless stated.

    `mass` is in kg, `centre` is the centre of mass, and `inertia` is the 3×3 tensor about it in kg·m².
    """

    name: str
    parent: "Link | None"
    origin: np.ndarray
    """In the trunk's frame, with every joint at zero."""
    hinge: Hinge | None = None
    mass: float = 0.0
    centre: np.ndarray = field(default_factory=lambda: np.zeros(3))
    inertia: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))
    unspread: float = 0.0
    """The part of the mass for which the source gives no inertia."""
    parts: dict[str, tuple[float, np.ndarray, float]] = field(default_factory=dict)
    """Of each of the source's bodies that it is made of: the mass, its centre, and the largest moment of inertia."""
    solids: list[Solid] = field(default_factory=list)
    cloud: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """The vertices of its collision meshes."""
    marks: dict[str, np.ndarray] = field(default_factory=dict)
    """Where its named bodies, geoms and sites are."""
    frames: dict[str, np.ndarray] = field(default_factory=dict)
    """The axes that the source gave each body that is now part of it."""
    foot: Solid | None = None

    @property
    def chain(self) -> list["Link"]:
        """The links from the trunk's child down to this one."""
        return [*self.parent.chain, self] if self.parent else []

    def reach(self, direction: np.ndarray) -> float:
        """How far its shapes extend from its origin along a unit vector, or 0 if they do not."""
        return float(max([(self.cloud @ direction).max(initial=0), *(solid.reach(direction) for solid in self.solids)]))

    def far_end(self) -> np.ndarray:
        """The point of its shapes that is farthest from its joint, roughly."""
        points = list(self.cloud)
        for solid in self.solids:
            direction = solid.position / max(np.linalg.norm(solid.position), 1e-9)
            points.append(direction * solid.reach(direction))
        return max(points, key=lambda point: point @ point, default=np.zeros(3))

    def add_mass(self, mass: float, centre: np.ndarray, inertia: np.ndarray) -> None:
        """Weld another body on, by the parallel axis theorem. Its 3×3 `inertia` is about its own `centre`."""
        total, apart = self.mass + mass, centre - self.centre
        shift = self.mass * mass / total * (apart @ apart * np.eye(3) - np.outer(apart, apart))
        self.mass, self.centre = total, self.centre + apart * mass / total
        self.inertia = self.inertia + inertia + shift

    def turn(self, rotation: np.ndarray) -> None:
        """Express everything in other axes: the rows of `rotation`."""
        self.origin, self.centre = rotation @ self.origin, rotation @ self.centre
        self.inertia, self.cloud = rotation @ self.inertia @ rotation.T, self.cloud @ rotation.T
        if self.hinge:
            self.hinge.axis = rotation @ self.hinge.axis
        for solid in [*self.solids, *filter(None, [self.foot])]:
            solid.position, solid.axes = rotation @ solid.position, rotation @ solid.axes


def read_links(source: Source, trunk: str | None) -> list[Link]:
    """The links, depth first. Bodies with no joint are folded into their parents, and scenery is left out.

    Args:
        source: The compiled model.
        trunk: The value of `--trunk`. By default it is the root of the tree that has the most hinges.
    """
    model = source.model
    frame, top = _find_trunk(model, trunk)
    data = mujoco.MjData(model)
    data.qpos[model.jnt_qposadr[model.jnt_type == mujoco.mjtJoint.mjJNT_HINGE]] = 0
    mujoco.mj_kinematics(model, data)
    to_trunk, centre = data.xmat[frame].reshape(3, 3).T, data.xpos[frame]
    links = [Link(model.body(frame).name or "trunk", None, np.zeros(3))]
    link_of = {top: links[0]}
    for body in range(top, model.nbody):
        if body != top:
            if model.body_parentid[body] not in link_of:
                continue
            link_of[body] = link_of[model.body_parentid[body]]
            joints = np.flatnonzero(model.jnt_bodyid == body).tolist()
            for joint in joints:  # A body with several hinges becomes several links.
                hinge = _hinge(source, joint, to_trunk @ data.xaxis[joint])
                name = (joint == joints[-1] and model.body(body).name) or f"{hinge.name}_link"
                links.append(Link(name, link_of[body], to_trunk @ (data.xanchor[joint] - centre), hinge))
                link_of[body] = links[-1]
            if len(links) > MAX_BODIES:
                raise InputError(f"The robot has more than the limit of {MAX_BODIES - 1} joints.")
        _add_body(link_of[body], model, data, body, to_trunk, centre + link_of[body].origin @ to_trunk)
    return links


def _find_trunk(model: mujoco.MjModel, name: str | None) -> tuple[int, int]:
    """The body whose frame is the trunk's, and the topmost body that is fixed to it."""
    if model.eq_active0.any():
        raise InputError("The model has equality constraints. Closed chains and coupled joints are not supported.")
    names = [model.body(i).name for i in range(model.nbody)]
    if name is not None:
        if name not in names[1:]:
            raise InputError(f"--trunk: there is no body {name!r}. {nearest(name, filter(None, names[1:]))}")
        body = names.index(name)
        return body, model.body_weldid[body] or model.body_rootid[body]
    hinged = model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_HINGE]
    counts = np.bincount(model.body_rootid[hinged], minlength=1)
    if not counts.any():
        raise InputError("The model has no hinge joints, so it has no legs.")
    if len(tied := np.flatnonzero(counts == counts.max())) > 1:
        raise InputError(f"Name the trunk with --trunk: it could be {' or '.join(names[i] for i in tied)}.")
    top = int(counts.argmax())
    fixed = np.flatnonzero((model.body_rootid == top) & (model.body_weldid == model.body_weldid[top]))
    is_dummy = model.body_mass[top] <= 0.01 and not (model.geom_rbound[model.geom_bodyid == top] > 0.02).any()
    return (fixed[model.body_mass[fixed].argmax()] if is_dummy else top), top


def _hinge(source: Source, joint: int, axis: np.ndarray) -> Hinge:
    model = source.model
    name, dof = model.joint(joint).name or f"joint_{joint}", model.jnt_dofadr[joint]
    if model.jnt_type[joint] != mujoco.mjtJoint.mjJNT_HINGE:
        raise InputError(
            f"The joint {name} is not a hinge, and only hinges are supported. "
            "If it only carries the robot, name the body below it with --trunk."
        )
    motors = np.flatnonzero(
        (model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT) & (model.actuator_trnid[:, 0] == joint)
    )
    if model.nu and not len(motors):
        source.notes.append(f"{name} has no actuator of its own in the model, and was given a motor.")
    torque = sum(_motor_torque(model, motor) for motor in motors.tolist()) or np.inf
    if model.jnt_actfrclimited[joint]:
        torque = min(torque, np.abs(model.jnt_actfrcrange[joint]).min())
    low, high = model.jnt_range[joint]
    return Hinge(
        name,
        axis,
        range=(low, high) if model.jnt_limited[joint] and high - low < 2 * np.pi - 0.01 else None,
        max_torque=torque if np.isfinite(torque) else 0,
        max_speed=source.max_speed.get(name, 0),
        armature=model.dof_armature[dof],
        friction=model.dof_frictionloss[dof],
        keyframes={model.key(k).name: model.key_qpos[k, model.jnt_qposadr[joint]] for k in range(model.nkey)},
        stated_range=(low, high),
    )


def _motor_torque(model: mujoco.MjModel, motor: int) -> float:
    force = np.abs(model.actuator_forcerange[motor]).min() if model.actuator_forcelimited[motor] else np.inf
    if model.actuator_biastype[motor] == mujoco.mjtBias.mjBIAS_NONE and model.actuator_ctrllimited[motor]:
        force = min(force, np.abs(model.actuator_ctrlrange[motor] * model.actuator_gainprm[motor, 0]).min())
    return force * abs(model.actuator_gear[motor, 0])


def _add_body(
    link: Link, model: mujoco.MjModel, data: mujoco.MjData, body: int, to_link: np.ndarray, origin: np.ndarray
) -> None:
    """Add a body's mass, shapes and names to the link whose place in the world is `origin`."""
    axes = to_link @ data.ximat[body].reshape(3, 3)
    inertia = axes * model.body_inertia[body] @ axes.T
    mass, centre = model.body_mass[body], to_link @ (data.xipos[body] - origin)
    link.add_mass(mass, centre, inertia)
    link.parts[model.body(body).name or link.name] = mass, centre, model.body_inertia[body].max()
    if model.body_inertia[body].max() < 2 * NEGLIGIBLE:
        link.unspread += model.body_mass[body]
    link.marks[model.body(body).name] = to_link @ (data.xpos[body] - origin)
    link.frames[model.body(body).name] = to_link @ data.xmat[body].reshape(3, 3)
    for site in np.flatnonzero(model.site_bodyid == body):
        link.marks.setdefault(model.site(site).name, to_link @ (data.site_xpos[site] - origin))
    for index in np.flatnonzero(model.geom_bodyid == body):
        geom, kind = model.geom(index), mujoco.mjtGeom(model.geom_type[index])
        if model.geom_rbound[index] < _SMALLEST_SHAPE:
            continue
        position, axes = to_link @ (data.geom_xpos[index] - origin), to_link @ data.geom_xmat[index].reshape(3, 3)
        link.marks.setdefault(geom.name, position)
        if not (geom.contype[0] or geom.conaffinity[0] or index in [*model.pair_geom1, *model.pair_geom2]):
            continue
        if kind in _PRIMITIVES:
            name, count = _PRIMITIVES[kind]
            link.solids.append(Solid(name, geom.size[:count].copy(), position, axes))
            continue
        points = np.vstack([np.diag(geom.size), -np.diag(geom.size)])  # These are an ellipsoid's poles.
        if kind == mujoco.mjtGeom.mjGEOM_MESH:
            mesh = geom.dataid[0]
            points = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        link.cloud = np.vstack([link.cloud, position + points @ axes.T])
    link.marks.pop("", None)
