"""The model that a legged robot trains in: cheaper contacts, optional bumps, and sensors for the safety rewards."""

import mujoco
import numpy as np

from tldr_robot.physics.model import FLOOR, build_spec, compile_spec, foot_name, trunk_bulk
from tldr_robot.robot.description import Robot

BUMPS = "bumps"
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

    Those include its contacts with a box round the bulk of the trunk, which is too soft to push anything. A real
    trunk has edges on which a thigh can jam, where a description may have round shapes.
    """
    spec, whole = training_spec(robot, source, cheap, timestep), (mujoco.mjtObj.mjOBJ_XBODY, robot.bodies[0].name)
    low, high = trunk_bulk(compile_spec(spec))
    hull = spec.body(robot.bodies[0].name).add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, mass=0, condim=1, priority=2)
    hull.pos, hull.size, hull.solref = (low + high) / 2, 1.1 * (high - low) / 2, [-1e-6, -1e-6]
    hull.contype, hull.conaffinity = 0, _BODY
    for body in robot.bodies[1:]:
        for geom in spec.body(body.name).geoms:
            geom.contype |= _BODY * bool(geom.contype)
    _count_contacts(spec, *whole, *whole)
    return compile_spec(spec)


def training_spec(robot: Robot, source: str, cheap: bool, timestep: float) -> mujoco.MjSpec:
    """The robot with the sensors of `training_model`, and with every shape still colliding with every other."""
    spec = build_spec(robot, source)
    period = 1 / robot.control.hz
    spec.option.timestep = period / max(1, round(period / (timestep if cheap else spec.option.timestep)))
    if cheap:
        spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_PYRAMIDAL, 5
        spec.option.tolerance = 1e-4
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
    _add_sensors(spec, robot)
    return spec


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
    spec.add_hfield(name=BUMPS, nrow=_FIELD_CELLS, ncol=_FIELD_CELLS, size=size, userdata=heights)
    spec.worldbody.add_geom(
        name=BUMPS, type=mujoco.mjtGeom.mjGEOM_HFIELD, hfieldname=BUMPS, contype=0, conaffinity=_FOOT
    )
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
    for objtype, name in [
        *((kind.mjOBJ_GEOM, f) for f in feet),
        (kind.mjOBJ_BODY, trunk),
        (kind.mjOBJ_XBODY, trunk),
    ]:
        _count_contacts(spec, objtype, name, kind.mjOBJ_BODY, "world")


def _count_contacts(spec: mujoco.MjSpec, kind: int, name: str, other_kind: int, other_name: str) -> None:
    spec.add_sensor(
        type=mujoco.mjtSensor.mjSENS_CONTACT,
        objtype=kind,
        objname=name,
        reftype=other_kind,
        refname=other_name,
        intprm=[1 << int(mujoco.mjtConDataField.mjCONDATA_FOUND), 0, 1],  # what, no reduction, one slot
    )
