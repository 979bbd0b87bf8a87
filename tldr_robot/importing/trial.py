"""Trying a description in MuJoCo: its shapes must be clear of each other, and it must stand. If not, why."""

import shlex
from collections.abc import Collection, Mapping

import mujoco
import numpy as np

from tldr_robot.importing.doubts import figures, listed
from tldr_robot.importing.links import Link, Solid
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import tilt
from tldr_robot.sim.model import FLOOR, build_spec, compile_spec, foot_name

SECONDS = 2.0
MAX_TILT = np.radians(15)
MAX_SAG = 0.25
_CLEARANCE = 0.002
_SHRINK = 0.9


def _at_home(robot: Robot) -> tuple[mujoco.MjModel, mujoco.MjData]:
    model = compile_spec(build_spec(robot))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("home").id)
    return model, data


def shrink_overlaps(robot: Robot, links: list[Link]) -> list[str]:
    """Shrink the larger of any two shapes that touch in the home pose, a little. Returns the links changed.

    A source model can exclude such pairs from collisions. A description cannot, and they would jam a leg.
    """
    model, data = _at_home(robot)
    model.geom_margin[:] = _CLEARANCE / 2
    mujoco.mj_forward(model, data)
    feet = [model.geom(foot_name(name)).id for name in robot.feet]
    sides: dict[tuple[Link, Solid], set[int]] = {}
    for contact in data.contact:
        if model.geom(FLOOR).id in contact.geom:
            continue
        geom = max(contact.geom, key=lambda geom: (geom not in feet, model.geom_rbound[geom]))
        if geom in feet:
            continue
        body = model.geom_bodyid[geom]
        link = links[body - 1]
        solid = link.solids[geom - model.body_geomadr[body]]
        side = int(np.abs(contact.frame[:3] @ data.geom_xmat[geom].reshape(3, 3)).argmax())
        side = side if solid.type == "box" else min(side // 2, len(solid.size) - 1)
        sides.setdefault((link, solid), set()).add(side)
    for (link, solid), which in sides.items():
        solid.size[list(which)] *= _SHRINK
        if solid.size.min() < _CLEARANCE and (link.parent or len(link.solids) > 1):
            link.solids.remove(solid)
    return [link.name for link, _ in sides]


def why_it_cannot_stand(robot: Robot, torques: Mapping[str, float] | None = None) -> str | None:
    """Hold the home pose with the standing gains, and any joints' other `torques`. None if the robot stays up."""
    control = robot.control.model_copy(update={"kp": robot.control.stand_kp, "kd": robot.control.stand_kd})
    model, data = _at_home(robot.model_copy(update={"control": control}))
    for name, torque in (torques or {}).items():
        model.actuator_forcerange[robot.joint_names.index(name)] = -torque, torque
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda message: None)  # Otherwise MuJoCo leaves a log file in the current folder.
    try:
        mujoco.mj_step(model, data, nstep=round(SECONDS / model.opt.timestep))
    finally:
        mujoco.set_mju_user_warning(handler)
    if data.warning.number.any():
        return "the simulation is unstable"
    if tilt(data.qpos[3:7]) > MAX_TILT:
        return "it tips over"
    if data.qpos[2] < (1 - MAX_SAG) * robot.standing_height:
        return f"it sinks from {robot.standing_height:.2f} m to {data.qpos[2]:.2f} m"
    floor, down = model.geom(FLOOR).id, set()
    for pair, point in zip(data.contact.geom, data.contact.pos, strict=True):
        name, *other = (model.body(model.geom_bodyid[geom]).name for geom in pair if geom != floor)
        if other:
            return f"{name} presses on {other[0]}"
        foot = robot.feet.get(name)  # A soft foot sinks, so the shin's end inside it may touch too.
        if not foot or np.linalg.norm(point - data.geom(foot_name(name)).xpos) > 2 * foot.radius:
            return f"{name} touches the floor"
        down.add(name)
    if lifted := [name for name in robot.feet if name not in down]:
        return f"the foot of {lifted[0]} is off the floor"
    return None


def weak_motors(robot: Robot, usual: float, efforts: Collection[str]) -> str | None:
    """Advice, if the robot stands once its motors have the torque `usual`. The limits of `efforts` are a URDF's."""
    for share in (0.1, 0.3, 1):  # The weakest are tried first.
        weak = {joint.name: joint.max_torque for joint in robot.joints if joint.max_torque < share * usual}
        if weak and not why_it_cannot_stand(robot, dict.fromkeys(weak, usual)):
            given = figures(list(weak.values()))
            what = f'effort="{given}"' if set(weak) <= set(efforts) else f"A torque limit of {given} N·m"
            targets = [""] if len(weak) == len(robot.joints) else [f"{name}=" for name in weak]
            flags = " ".join(f"--max-torque {shlex.quote(f'{target}{usual:g}')}" for target in targets)
            return (
                f"{what}, on {listed(list(weak), robot.joints)}, is too weak for {robot.mass:.3g} kg. "
                f"Give the motors' real limit in N·m. It stands with: {flags}"
            )
    return None
