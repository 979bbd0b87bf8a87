"""The model that a legged robot trains in: cheaper contacts, optional bumps, and sensors for the safety rewards."""

import mujoco
import numpy as np

from tldr_robot.robot.description import Robot
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.sim.model import BUILTIN, FLOOR, build_spec, compile_spec, foot_name, trunk_bulk

BUMPS = 1
"""The number of the height field's geom, which follows the floor's."""
BACK = "flat_back"
CHEAP_TIMESTEP = 0.005
_FIELD_RADIUS, _FIELD_CELLS = 10.0, 100
_BODY, _FOOT = 2, 4  # collision bits; bit 1 is the exact model's "everything meets everything"


def training_model(
    robot: Robot, source: str, cheap: bool, roughness: float, timestep: float = CHEAP_TIMESTEP
) -> mujoco.MjModel:
    """Sensor data is: each foot's position, each foot's velocity, then counts of the contacts with the ground
    of each foot, of the trunk, and of the whole robot."""
    spec = training_spec(robot, source, cheap, timestep)
    if cheap:
        _drop_shapes(spec, robot)
    if roughness:
        _add_bumps(spec, robot, roughness)
    return compile_spec(spec)


def fallen_model(robot: Robot, source: str, cheap: bool, timestep: float) -> mujoco.MjModel:
    """Every shape collides with every other. One more sensor, the last, counts the robot's contacts with itself.

    A description may have a round or narrow trunk, where a real one has edges and a flat back. So legs also meet a box
    round the bulk of the trunk, and the floor meets a wider one, `BACK`.
    """
    spec, whole = training_spec(robot, source, cheap, timestep), (mujoco.mjtObj.mjOBJ_XBODY, robot.bodies[0].name)
    low, high = trunk_bulk(compile_spec(spec))
    trunk, size = spec.body(robot.bodies[0].name), (high - low) / 2
    box = {"type": mujoco.mjtGeom.mjGEOM_BOX, "mass": 0, "pos": (low + high) / 2, "contype": 0}
    trunk.add_geom(size=1.05 * size, conaffinity=_BODY, **box)
    size[1] = max(size[1], 0.85 * Kinematics(robot).positions(robot.home_pose)[:, 1].max())
    trunk.add_geom(name=BACK, size=size, conaffinity=_FOOT, **box)
    spec.geom(FLOOR).contype |= _FOOT
    for body in robot.bodies[1:]:
        for geom in spec.body(body.name).geoms:
            geom.contype |= _BODY * bool(geom.contype)
    add_contact_sensor(spec, *whole, *whole)
    return compile_spec(spec)


def training_spec(robot: Robot, source: str, cheap: bool, timestep: float) -> mujoco.MjSpec:
    """The robot with the sensors of `training_model`, and with every shape still colliding with every other."""
    if cheap:
        spec = cheap_spec(robot, source, timestep)
    else:
        spec = build_spec(robot, source)
        _fit_timestep(spec, robot, spec.option.timestep)
    _add_sensors(spec, robot)
    return spec


def cheap_spec(robot: Robot, source: str = BUILTIN, timestep: float = CHEAP_TIMESTEP) -> mujoco.MjSpec:
    """`build_spec`, with a longer time step and a quicker solver."""
    spec = build_spec(robot, source)
    _fit_timestep(spec, robot, timestep)
    spec.option.cone, spec.option.impratio, spec.option.tolerance = mujoco.mjtCone.mjCONE_PYRAMIDAL, 5, 1e-4
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
    return spec


def _fit_timestep(spec: mujoco.MjSpec, robot: Robot, timestep: float) -> None:
    period = 1 / robot.control.hz
    spec.option.timestep = period / max(1, round(period / timestep))


def _drop_shapes(spec: mujoco.MjSpec, robot: Robot) -> None:
    spec.geom(FLOOR).contype, spec.geom(FLOOR).conaffinity = 0, _BODY
    for body in robot.bodies:
        solid = [geom for geom in spec.body(body.name).geoms if geom.contype or geom.conaffinity]
        for number, geom in enumerate(solid):
            if number == 0 or geom.name == foot_name(body.name):
                geom.contype, geom.conaffinity, geom.condim = _BODY, 0, 3
            else:
                spec.delete(geom)


def _add_bumps(spec: mujoco.MjSpec, robot: Robot, height: float) -> None:
    """A height field on the floor that only the feet feel. Sinking it into the floor makes the ground smoother."""
    heights = np.random.default_rng(0).random(_FIELD_CELLS**2)
    size = [_FIELD_RADIUS, _FIELD_RADIUS, height, 0.1]
    spec.add_hfield(name="bumps", nrow=_FIELD_CELLS, ncol=_FIELD_CELLS, size=size, userdata=heights)
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_HFIELD, hfieldname="bumps", contype=0, conaffinity=_FOOT)
    for body in robot.feet:
        spec.geom(foot_name(body)).contype |= _FOOT


def _add_sensors(spec: mujoco.MjSpec, robot: Robot) -> None:
    sensor, kind = mujoco.mjtSensor, mujoco.mjtObj
    for element in list(spec.sensors):
        spec.delete(element)
    feet = [foot_name(body) for body in robot.feet]
    for quantity in (sensor.mjSENS_FRAMEPOS, sensor.mjSENS_FRAMELINVEL):
        for foot in feet:
            spec.add_sensor(type=quantity, objtype=kind.mjOBJ_SITE, objname=foot)
    trunk = robot.bodies[0].name
    for objtype, name in [*((kind.mjOBJ_GEOM, f) for f in feet), (kind.mjOBJ_BODY, trunk), (kind.mjOBJ_XBODY, trunk)]:
        add_contact_sensor(spec, objtype, name, kind.mjOBJ_BODY, "world")


def add_contact_sensor(
    spec: mujoco.MjSpec, kind: int, name: str, other_kind: int, other_name: str, deepest: bool = False
) -> None:
    """It counts the contacts of two things, and with `deepest` also gives that one's distance, position and normal."""
    names = ("FOUND", "DIST", "POS", "NORMAL")[: 4 if deepest else 1]
    fields = sum(1 << int(getattr(mujoco.mjtConDataField, f"mjCONDATA_{field}")) for field in names)
    sensor = spec.add_sensor(type=mujoco.mjtSensor.mjSENS_CONTACT, objtype=kind, objname=name, reftype=other_kind)
    sensor.refname, sensor.intprm = other_name, [fields, int(deepest), 1]  # What, which of the contacts, how many.
