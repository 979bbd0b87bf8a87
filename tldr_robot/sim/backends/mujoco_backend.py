"""The robot in MuJoCo, with its exact contact settings."""

import copy
import logging
from functools import partial
from typing import Any

import mujoco
import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import RunError
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.base import GROUND_NORMAL, Simulator, State
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.dynamics import write_gains
from tldr_robot.sim.model import BUILTIN, FLOOR, build_spec, compile_spec, foot_name
from tldr_robot.sim.scene import add_scene

_BLOW_UPS = [int(getattr(mujoco.mjtWarning, f"mjWARN_BAD{part}")) for part in ("QPOS", "QVEL", "QACC")]


class SimBackend(Simulator):
    """`source` is `builtin`, which needs the bundle alone, `menagerie`, or a Menagerie checkout's folder."""

    def __init__(
        self, bundle: Bundle, disturbance: Disturbance | None = None, *, source: str = BUILTIN, **where: Any
    ) -> None:
        robot = bundle.robot
        super().__init__(robot, bundle.manifest.control_hz, robot.contact.timestep, **where)
        spec = build_spec(robot, source)
        solids = add_scene(spec, self.scene)
        self.model = model = compile_spec(spec)
        self.data = mujoco.MjData(model)
        model.opt.timestep = self._timestep
        model.actuator_ctrllimited[:] = False  # a real motor chases whatever target it is sent
        if mujoco.get_mju_user_warning() is None:  # else warnings go to stdout and to a file
            mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)
        self._trunk = int(model.jnt_bodyid[0])
        self._floor = model.geom(FLOOR).id
        self._solids = {geom.id for geom in solids}
        self._feet = {model.geom(foot_name(body)).id: i for i, body in enumerate(robot.feet)}
        self._trunk_geoms = set(np.flatnonzero(model.body_weldid[model.geom_bodyid] == self._trunk).tolist())
        self._nominal = copy.copy(model)
        self.reset(disturbance)

    def push(self, velocity: np.ndarray) -> None:
        self.data.qvel[:2] += velocity

    def _restart(self, disturbance: Disturbance) -> None:
        model = self.model
        friction = disturbance.friction  # A sunken foot shares its load with the shin, so every shape is given it.
        model.geom_friction[:, 0] = self._nominal.geom_friction[:, 0] if friction is None else friction
        disturbance.write(self._nominal, list(self._feet), lambda name: getattr(model, name)[None], np.array([0]))
        mujoco.mj_setConst(model, self.data)
        mujoco.mj_resetDataKeyframe(model, self.data, model.key("home").id)
        self.data.qpos[:3], self.data.qpos[3:7] = self._standing

    def _advance(self, command: Command, substeps: range) -> None:
        model, data, strength = self.model, self.data, self._disturbance.motor_strength
        kp, kd = strength * command.kp, strength * command.kd
        write_gains(partial(getattr, model), kp, kd + self._damping)
        data.ctrl[:] = command.target
        force, speed = data.actuator_force, data.qvel[6:]
        for i in substeps:
            mujoco.mj_step(model, data)
            self._torques[i], self._speeds[i] = force - kd * speed, speed
            if self._solids and not self._touched:
                self._touched = self._bumping()
        if data.warning.number[_BLOW_UPS].any():  # MuJoCo has put the robot back at the origin
            raise RunError("The simulation diverged.")

    def _bumping(self) -> bool:
        contact, solids, feet = self.data.contact, self._solids, self._feet
        for i, (first, second) in enumerate(contact.geom.tolist()):
            if (first in solids or second in solids) and first not in feet and second not in feet:
                centres = self.data.geom_xpos[list(feet)].tolist()
                if self._foot_at(contact.pos[i].tolist(), centres) is None:
                    return True
        return False

    def _state(self) -> State:
        data = self.data
        foot_force, wrench = np.zeros(len(self._feet)), np.zeros(6)
        touching, centres = set(), data.geom_xpos[list(self._feet)].tolist()
        for i, (first, second) in enumerate(data.contact.geom.tolist()):
            fixed_first = first == self._floor or first in self._solids
            if fixed_first or second == self._floor or second in self._solids:
                geom, sign = (second, 1) if fixed_first else (first, -1)  # The normal points from first to second.
                foot = self._feet.get(geom)
                if foot is None:
                    foot = self._foot_at(data.contact.pos[i].tolist(), centres)
                if foot is not None:
                    mujoco.mj_contactForce(self.model, data, i, wrench)
                    foot_force[foot] += wrench[0]
                elif sign * data.contact.frame[i, 2] > GROUND_NORMAL:
                    touching.add(geom)
        qpos, qvel = data.qpos.copy(), data.qvel.copy()
        return State(
            position=qpos[:3],
            orientation=qpos[3:7],
            velocity=qvel[:3],
            acceleration=data.qacc[:3].copy(),
            angular_velocity=qvel[3:6],
            joint_position=qpos[7:],
            joint_velocity=qvel[6:],
            foot_force=foot_force,
            trunk_on_floor=bool(touching & self._trunk_geoms),
            leg_on_floor=bool(touching - self._trunk_geoms),
        )
