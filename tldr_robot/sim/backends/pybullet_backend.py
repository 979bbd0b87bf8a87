"""The robot in PyBullet: a second opinion that training never sees.

The model is someone else's if the description names one, and is otherwise made from the description. So is that of a
robot with a payload, since PyBullet cannot move a link's centre of mass. PyBullet has no armature.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, RunError, require
from tldr_robot.robot.footprint import footprint
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.kinematics import Kinematics, skew
from tldr_robot.runtime.backend import Command
from tldr_robot.sim.backends.base import EXPLICIT_TIMESTEP, GROUND_NORMAL, Simulator, State, import_quietly
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.pybullet_scene import Solids
from tldr_robot.sim.dynamics import own_unless
from tldr_robot.sim.urdf import urdf_text

_BASE = -1


class PyBulletBackend(Simulator):
    """The URDF keeps its own masses, inertias and shapes. Its torque limits apply where they are lower."""

    def __init__(self, bundle: Bundle, disturbance: Disturbance | None = None, **where: Any) -> None:
        robot = bundle.robot
        super().__init__(robot, bundle.manifest.control_hz, EXPLICIT_TIMESTEP, **where)
        self._bullet = import_quietly("pybullet", "pybullet")
        self._urdf, self._names = None, tuple(robot.joint_names)
        if (model := robot.pybullet) and not robot.payload_bodies:
            self._urdf = Path(require("pybullet_data", "pybullet").getDataPath(), model.urdf)
            self._names = model.joints
            if not self._urdf.is_file():
                raise InputError(f"PyBullet has no model {model.urdf!r}: there is no {self._urdf}.")
        self._kinematics = Kinematics(robot)
        self._client = self._bullet.connect(self._bullet.DIRECT)
        try:
            self.reset(disturbance)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._client >= 0:
            self._bullet.disconnect(self._client)
            self._client = -1

    def push(self, velocity: np.ndarray) -> None:
        linear, angular = self._bullet.getBaseVelocity(self._body, self._client)
        self._bullet.resetBaseVelocity(self._body, np.add(linear, (*velocity, 0)), angular, self._client)

    def _restart(self, disturbance: Disturbance) -> None:
        """The world is built anew, because PyBullet's contact caches would outlive a reset of the pose."""
        bullet, own = self._bullet, {"physicsClientId": self._client}
        bullet.resetSimulation(**own)
        bullet.setGravity(0, 0, -9.81, **own)
        bullet.setPhysicsEngineParameter(fixedTimeStep=self._timestep, deterministicOverlappingPairs=1, **own)
        plane = bullet.createCollisionShape(bullet.GEOM_PLANE, **own)
        self._floor = bullet.createMultiBody(0, plane, basePosition=(0, 0, self.scene.floor), **own)
        bullet.changeDynamics(self._floor, _BASE, lateralFriction=1, **own)  # frictions are multiplied
        flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_IGNORE_VISUAL_SHAPES
        flags |= bullet.URDF_USE_SELF_COLLISION if disturbance.roll else 0
        position, wxyz = self._standing
        with tempfile.TemporaryDirectory(prefix="tldr-robot-") as folder:  # PyBullet reads only files.
            if not (urdf := self._urdf):
                (urdf := Path(folder, "robot.urdf")).write_text(urdf_text(self.robot), encoding="utf-8")
            self._body = body = bullet.loadURDF(str(urdf), position, np.roll(wxyz, -1), flags=flags, **own)
        self._solids = Solids(bullet, self._client, self.scene, 3 * footprint(self.robot).radius)
        self._solids.follow(position)

        links = [bullet.getJointInfo(body, i, **own) for i in range(bullet.getNumJoints(body, **own))]
        names = [link[1].decode() for link in links]
        if missing := [name for name in self._names if name not in names]:
            raise InputError(f"{self._urdf} has no joint {missing[0]!r}.")
        self._joints = [names.index(name) for name in self._names]
        effort = np.array([links[i][10] or np.inf for i in self._joints])
        self._limit = disturbance.motor_strength * np.minimum(self.robot.max_torque, effort)
        self._trunk_links = {_BASE}
        for link in links:
            if link[2] == bullet.JOINT_FIXED and link[16] in self._trunk_links:
                self._trunk_links.add(link[0])

        # Unless told otherwise, every link has air drag, and every joint a motor that holds it still.
        # Weakened, that motor is the joint's dry friction.
        bullet.changeDynamics(body, _BASE, linearDamping=0, angularDamping=0, **own)
        friction = disturbance.friction or self.robot.contact.foot_friction[0]
        for i in range(_BASE, len(links)):  # in a call that also sets damping, the link would be ignored
            bullet.changeDynamics(body, i, lateralFriction=friction, **own)
        dry = own_unless(disturbance.joint_friction, self.robot.per_joint("friction"))
        for i, angle, force in zip(self._joints, self.robot.home_pose, dry, strict=True):
            bullet.setJointMotorControl2(body, i, bullet.VELOCITY_CONTROL, force=force, **own)
            bullet.resetJointState(body, i, angle, **own)

        if disturbance.roll:
            self._ignore_overlaps()

        mass, _, inertia, centre, (x, y, z, w), *_ = bullet.getDynamicsInfo(body, _BASE, **own)
        bullet.changeDynamics(body, _BASE, mass=mass + disturbance.payload, localInertiaDiagonal=inertia, **own)
        self._to_origin = bullet.invertTransform(centre, (x, y, z, w))
        self._centre = np.array(centre)
        self._angles, self._rates = self.robot.home_pose, np.zeros(len(self._joints))

    def _ignore_overlaps(self) -> None:
        """Links that overlap in the home pose, such as a hip's housing and the trunk, must not push each other."""
        bullet, body, own = self._bullet, self._body, {"physicsClientId": self._client}
        bullet.performCollisionDetection(**own)
        for contact in bullet.getContactPoints(body, body, **own):
            if contact[8] < 0:
                bullet.setCollisionFilterPair(body, body, contact[3], contact[4], 0, **own)

    def _advance(self, command: Command, substeps: range) -> None:
        bullet, body, joints, client = self._bullet, self._body, self._joints, self._client
        strength, high, low = self._disturbance.motor_strength, self._limit, -self._limit
        kp, kd = strength * command.kp, strength * command.kd
        for i in substeps:
            if i == self._substeps - 1:
                self._earlier = bullet.getBaseVelocity(body, client)
            torque = np.minimum(np.maximum(kp * (command.target - self._angles) - kd * self._rates, low), high)
            forces = (torque - self._damping * self._rates).tolist()
            bullet.setJointMotorControlArray(body, joints, bullet.TORQUE_CONTROL, forces=forces, physicsClientId=client)
            bullet.stepSimulation(client)
            angles, rates, _, _ = zip(*bullet.getJointStates(body, joints, client), strict=True)
            self._angles, self._rates = np.array(angles), np.array(rates)
            self._torques[i], self._speeds[i] = torque, self._rates
            if self.scene.solids and not self._touched:
                self._touched = self._bumping()
        if not np.isfinite(self._angles).all():
            raise RunError("The simulation diverged.")

    def _trunk_pose(self) -> tuple[np.ndarray, np.ndarray]:
        """PyBullet reports the trunk's centre of mass and principal axes; these are moved to its origin."""
        inertial = self._bullet.getBasePositionAndOrientation(self._body, self._client)
        position, (x, y, z, w) = self._bullet.multiplyTransforms(*inertial, *self._to_origin)
        return np.array(position), np.array([w, x, y, z])

    def _foot_centres(self, position: np.ndarray, rotation: np.ndarray) -> list[list[float]]:
        return (position + self._kinematics.positions(self._angles) @ rotation.T).tolist()

    def _bumping(self) -> bool:
        contacts = self._bullet.getContactPoints(self._body, physicsClientId=self._client)
        points = [contact[5] for contact in contacts if contact[2] not in (self._floor, self._body) and contact[9] > 0]
        if not points:
            return False
        position, orientation = self._trunk_pose()
        centres = self._foot_centres(position, rotation_matrix(orientation))
        return any(self._foot_at(point, centres) is None for point in points)

    def _state(self) -> State:
        bullet, client = self._bullet, self._client
        position, orientation = self._trunk_pose()
        if self.scene.solids:
            self._solids.follow(position)
        rotation = rotation_matrix(orientation)
        twists = np.array([bullet.getBaseVelocity(self._body, client), self._earlier])
        arm = rotation @ self._centre
        velocity, earlier = twists[:, 0] - twists[:, 1] @ skew(arm)
        spin = skew(twists[0, 1])

        centres = self._foot_centres(position, rotation)
        foot_force, touching = np.zeros(len(centres)), set()
        for contact in bullet.getContactPoints(self._body, physicsClientId=client):
            link, point, normal, force = contact[3], contact[5], contact[7], contact[9]
            if force > 0 and contact[2] != self._body:
                if (foot := self._foot_at(point, centres)) is not None:
                    foot_force[foot] += force
                elif normal[2] > GROUND_NORMAL:
                    touching.add(link)
        return State(
            position=position,
            orientation=orientation,
            velocity=velocity,
            acceleration=(velocity - earlier) / self._timestep - spin @ spin @ arm,
            angular_velocity=twists[0, 1] @ rotation,
            joint_position=self._angles,
            joint_velocity=self._rates,
            foot_force=foot_force,
            trunk_on_floor=bool(touching & self._trunk_links),
            leg_on_floor=bool(touching - self._trunk_links),
        )
