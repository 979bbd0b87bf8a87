"""The model that a legged robot trains in: cheaper contacts, optional bumps, and sensors for the safety rewards."""

import mujoco
import numpy as np

from tldr_robot.physics.model import FLOOR, build_spec, compile_spec, foot_name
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
    spec = build_spec(robot, source)
    period = 1 / robot.control.hz
    spec.option.timestep = period / max(1, round(period / (timestep if cheap else spec.option.timestep)))
    if cheap:
        _cheapen(spec, robot)
    if roughness:
        _add_bumps(spec, robot, roughness)
    _add_sensors(spec, robot)
    return compile_spec(spec)


def _cheapen(spec: mujoco.MjSpec, robot: Robot) -> None:
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_PYRAMIDAL, 5
    spec.option.tolerance = 1e-4
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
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
        spec.add_sensor(
            type=sensor.mjSENS_CONTACT,
            objtype=objtype,
            objname=name,
            reftype=kind.mjOBJ_BODY,
            refname="world",
            intprm=[1 << int(mujoco.mjtConDataField.mjCONDATA_FOUND), 0, 1],  # what, no reduction, one slot
        )
