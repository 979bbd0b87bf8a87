"""The robot in MotrixSim: a second opinion that training never sees, and that needs no compiler.

The model is made from the description. Its contacts are nearly rigid, where those in MuJoCo are soft.
It is given no armature, because PyBullet has none, and readiness must be the same test in either.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import RunError
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.base import EXPLICIT_TIMESTEP, GROUND_NORMAL, Simulator, State, import_quietly
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.dynamics import own_unless
from tldr_robot.sim.model import FLOOR, build_spec, compile_spec
from tldr_robot.sim.scene import SCENE, add_scene

_MOST_CONTACTS = 12  # between one body and the floor, or the solids
_REPORT = {"data": "found force pos normal", "num": str(_MOST_CONTACTS)}


def _mjcf(robot: Robot, scene: Scene) -> str:
    """The robot with torque motors, and a sensor for each body's contacts with the floor and with the solids."""
    spec = build_spec(robot)
    for geom in (spec.geom(FLOOR), *add_scene(spec, scene)):
        geom.friction[0] = 0  # The greater of two frictions counts, and so it is always the robot's.
    for geom in spec.geoms:  # A stiffer contact would bounce, and MotrixSim's rigid one chatters.
        geom.solref[0], geom.solimp[:2], geom.margin, geom.condim = 4 * EXPLICIT_TIMESTEP, (0.95, 0.99), 0, 3
    for joint in map(spec.joint, robot.joint_names):
        joint.damping[0] = 0  # It is applied with the motor's torque.
        joint.armature = 0
        joint.frictionloss = 1  # Each reset sets it, but a joint with none could not be given any.
    compile_spec(spec)
    written, root = ElementTree.fromstring(" ".join(spec.to_xml().split())), ElementTree.Element("mujoco")
    root.extend(part for part in written if part.tag in ("compiler", "asset", "worldbody"))
    world = root[-1]
    ElementTree.SubElement(world, "body", name=FLOOR).append(world[0])  # A sensor cannot name the world.
    del world[0]
    motors, sensors = ElementTree.SubElement(root, "actuator"), ElementTree.SubElement(root, "sensor")
    for name in robot.joint_names:
        ElementTree.SubElement(motors, "motor", name=name, joint=name)
    for ground, body in product([FLOOR, SCENE][: 1 + bool(scene.solids)], (*robot.bodies, *robot.payload_bodies)):
        ElementTree.SubElement(sensors, "contact", _REPORT, name=f"{ground} {body.name}", body1=ground, body2=body.name)
    return ElementTree.tostring(root, encoding="unicode")


class MotrixBackend(Simulator):
    def __init__(self, bundle: Bundle, disturbance: Disturbance | None = None, **where: Any) -> None:
        robot = bundle.robot
        super().__init__(robot, bundle.manifest.control_hz, EXPLICIT_TIMESTEP, **where)
        self._motrix = motrix = import_quietly("motrixsim", "motrix")
        world = motrix.msd.from_str(_mjcf(robot, self.scene))
        world.simulate_option.timestep = self._timestep
        self._model, self._kinematics = world.build(), Kinematics(robot)
        self._bodies, self._trunk = [b.name for b in (*robot.bodies, *robot.payload_bodies)], robot.bodies[0].name
        self._trunk_bodies = {self._trunk}
        for body in (*robot.bodies, *robot.payload_bodies):
            if body.parent in self._trunk_bodies and not body.joint:
                self._trunk_bodies.add(body.name)
        self.reset(disturbance)

    def push(self, velocity: np.ndarray) -> None:
        self._qvel[:2] += velocity
        self._data.set_dof_vel(self._qvel.astype(np.float32))

    def _restart(self, disturbance: Disturbance) -> None:
        robot, model = self.robot, self._model
        self._data = data = self._motrix.SceneData(model)
        friction = np.array([disturbance.friction or robot.contact.foot_friction[0], 0, 0], np.float32)
        for geom in (geom for link in model.get_body(self._trunk).links for geom in link.geoms):
            geom.set_friction_override(data, friction)
        trunk = model.get_link(self._trunk)
        trunk.set_mass_override(data, np.float32(trunk.mass + disturbance.payload))
        dry = own_unless(disturbance.joint_friction, robot.per_joint("friction"))
        for name, loss in zip(robot.joint_names, dry, strict=True):
            model.get_joint(name).set_frictionloss_override(data, np.float32(loss))
        position, wxyz = self._standing
        self._qpos = np.concatenate([position, np.roll(wxyz, -1), robot.home_pose])
        self._qvel = np.zeros(len(self._qpos) - 1)
        data.set_dof_pos(self._qpos.astype(np.float32), model)

    def _advance(self, command: Command, substeps: range) -> None:
        data, strength, limit = self._data, self._disturbance.motor_strength, self.robot.max_torque
        for i in substeps:
            self._earlier, speed = self._qvel, self._qvel[6:]
            asked = command.kp * (command.target - self._qpos[7:]) - command.kd * speed
            torque = strength * np.minimum(np.maximum(asked, -limit), limit)
            data.actuator_ctrls = (torque - self._damping * speed).astype(np.float32)
            self._model.step(data)
            self._qpos, self._qvel = data.dof_pos.astype(float), data.dof_vel.astype(float)
            self._torques[i], self._speeds[i] = torque, self._qvel[6:]
            if self.scene.solids and not self._touched:
                self._touched = any(foot is None for _, foot, _, _ in self._contacts(SCENE))
        if not np.isfinite(self._qpos).all():
            raise RunError("The simulation diverged.")

    def _contacts(self, ground: str) -> Iterator[tuple[str, int | None, float, float]]:
        """For each contact that bears a load: its body, its foot if any, its force, and its normal's upward part."""
        names = [f"{ground} {body}" for body in self._bodies]
        values = self._model.get_sensor_values(names, self._data).reshape(len(names), -1)
        if not (touching := values[:, 0].nonzero()[0]).size:
            return
        rotation = rotation_matrix(self._qpos[[6, 3, 4, 5]])
        centres = (self._qpos[:3] + self._kinematics.positions(self._qpos[7:]) @ rotation.T).tolist()
        for i in touching:
            for force, _, _, *point, _, _, upward in values[i, 1:].reshape(-1, 9)[: int(values[i, 0])].tolist():
                if force > 0:
                    yield self._bodies[i], self._foot_at(point, centres), force, upward

    def _state(self) -> State:
        foot_force, touching = np.zeros(len(self._foot_radii)), set()
        for body, foot, force, upward in (
            *self._contacts(FLOOR),
            *(self._contacts(SCENE) if self.scene.solids else ()),
        ):
            if foot is not None:
                foot_force[foot] += force
            elif upward > GROUND_NORMAL:
                touching.add(body)
        return State(
            position=self._qpos[:3],
            orientation=self._qpos[[6, 3, 4, 5]],
            velocity=self._qvel[:3].copy(),
            acceleration=(self._qvel[:3] - self._earlier[:3]) / self._timestep,
            angular_velocity=self._qvel[3:6],
            joint_position=self._qpos[7:],
            joint_velocity=self._qvel[6:],
            foot_force=foot_force,
            trunk_on_floor=bool(touching & self._trunk_bodies),
            leg_on_floor=bool(touching - self._trunk_bodies),
        )
