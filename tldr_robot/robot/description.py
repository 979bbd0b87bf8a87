"""The contents of a `robot.yaml`: every figure about a legged robot, in SI units, with quaternions as wxyz."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tldr_robot import paths
from tldr_robot.config.schema import BadKey, Schema, about, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import check_format, choose

FORMAT = 2
ROBOT_FILE = "robot.yaml"
MAX_BODIES = 200
MAX_DELAY = 0.04
_PAYLOAD_SIDE = 0.1  # m

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
MotorValue = Literal["armature", "friction", "damping"]
_SIZE_LENGTH = {"sphere": 1, "capsule": 2, "cylinder": 2, "box": 3}


class Shape(Schema):
    """A collision shape, in its body's frame."""

    type: Literal["sphere", "capsule", "cylinder", "box"]
    size: tuple[PositiveFloat, ...]
    """Radius; radius and half-length along z; or a box's three half-sides."""
    position: Vector = (0, 0, 0)
    orientation: Quaternion = (1, 0, 0, 0)

    @model_validator(mode="after")
    def _size_fits_type(self) -> Self:
        if len(self.size) != _SIZE_LENGTH[self.type]:
            raise BadKey(f"a {self.type}'s size has {_SIZE_LENGTH[self.type]} numbers", ("size",))
        return self


class Foot(Schema):
    """The sphere that a leg stands on."""

    position: Vector
    radius: PositiveFloat


class Highest(Schema):
    """The most to expect of a joint, on any robot of its model."""

    armature: NonNegativeFloat = 0
    friction: NonNegativeFloat = 0
    damping: NonNegativeFloat = 0


class Joint(Schema):
    """A motor-driven hinge at its body's origin."""

    name: str
    axis: Vector
    range: tuple[float, float]
    home: float
    """Angle when standing."""
    rest: float | None = None
    """Angle when lying down; `home` if not given."""
    max_torque: PositiveFloat
    max_speed: PositiveFloat
    armature: NonNegativeFloat = 0.01
    """The rotor's inertia as the joint feels it, in kg·m²."""
    friction: NonNegativeFloat = 0.2
    """Dry, in N·m."""
    damping: NonNegativeFloat = 0
    """Viscous, in N·m·s/rad. The motor's `kd` adds to it."""
    fitted: tuple[MotorValue, ...] = ()
    """Which of those three were measured on this very robot. Training and stress stay near them."""
    highest: Highest = Highest()
    """Training and stress go up to these, for each value that is not fitted."""

    @model_validator(mode="after")
    def _angles_are_in_range(self) -> Self:
        low, high = self.range
        if not (low < high and all(low <= a <= high for a in (self.home, self.rest) if a is not None)):
            raise BadKey(f"{self.name}'s range must be [low, high], with home and rest inside it", ("range",))
        if not any(self.axis):
            raise BadKey(f"{self.name}'s axis is zero", ("axis",))
        return self


class Body(Schema):
    """A rigid link. The first is the trunk, with x forward and z up, and the IMU at its origin."""

    name: str
    parent: str | None = None
    position: Vector = (0, 0, 0)
    orientation: Quaternion = (1, 0, 0, 0)
    mass: PositiveFloat
    centre_of_mass: Vector = (0, 0, 0)
    inertia: tuple[float, float, float, float, float, float]
    """xx, yy, zz, xy, xz, yz about the centre of mass, in the body's axes."""
    joint: Joint | None = None
    shapes: tuple[Shape, ...] = ()
    """Training's cheaper contacts use only the first, so put the main one there."""
    foot: Foot | None = None


class Payload(Schema):
    """A load that is fixed to the trunk. It has the inertia of a 10 cm cube, and touches nothing."""

    mass: NonNegativeFloat = 0
    centre: Vector = (0, 0, 0)
    """In the trunk's frame."""


class Control(Schema):
    """How the motors are commanded."""

    hz: float = Field(50, ge=10, le=500)
    kp: PositiveFloat
    kd: PositiveFloat
    stand_kp: PositiveFloat
    """Gains for standing up, standing still and lying down."""
    stand_kd: PositiveFloat


class Contact(Schema):
    """MuJoCo's exact contact settings, which `run` and `eval` use."""

    timestep: float = Field(0.002, ge=1e-4, le=0.01)
    cone: Literal["elliptic", "pyramidal"] = "elliptic"
    impratio: PositiveFloat = 100
    margin: NonNegativeFloat = 0.001
    body_friction: PositiveFloat = 0.6
    foot_friction: Vector = (0.8, 0.02, 0.01)
    """Sliding, spinning and rolling."""
    foot_solimp: Vector = (0.015, 1, 0.02)
    foot_condim: Literal[3, 4, 6] = 6


class PyBulletModel(Schema):
    """The same robot as someone else modelled it."""

    urdf: str
    """A path inside `pybullet_data`."""
    joints: tuple[str, ...]
    """That model's names for our joints, in our order."""


class Robot(Schema):
    """A legged robot. Joints and feet are numbered in the order of `bodies`."""

    format: int = FORMAT
    name: str = Field(pattern=r"^\w[\w .-]*$")
    standing_height: PositiveFloat
    """Height of the trunk's origin in the home pose."""
    control: Control
    contact: Contact = Contact()
    delay: float = Field(0, ge=0, le=MAX_DELAY)
    """Seconds from a command to its effect."""
    payload: Payload = Payload()
    bodies: tuple[Body, ...] = Field(min_length=2, max_length=MAX_BODIES)
    menagerie: str | None = None
    """The robot's file in MuJoCo Menagerie, as `folder/file.xml`."""
    pybullet: PyBulletModel | None = None

    @model_validator(mode="after")
    def _bodies_form_a_tree(self) -> Self:
        if self.bodies[0].parent or self.bodies[0].joint:
            raise BadKey("the first body is the trunk, and has no parent and no joint", ("bodies", 0))
        branch = [self.bodies[0].name]
        for index, body in enumerate(self.bodies[1:], 1):  # They are depth first, as MuJoCo numbers them.
            if body.parent not in branch:
                problem = f"body {body.name!r} must follow its parent {body.parent!r}, one leg after another"
                raise BadKey(problem, ("bodies", index, "parent"))
            branch = [*branch[: branch.index(body.parent) + 1], body.name]
            earlier = self.bodies[:index]
            if any(other.name == body.name for other in earlier):
                raise BadKey(f"the name {body.name!r} is used twice", ("bodies", index, "name"))
            if body.joint and any(other.joint and other.joint.name == body.joint.name for other in earlier):
                raise BadKey(f"the name {body.joint.name!r} is used twice", ("bodies", index, "joint", "name"))
        if not self.joints or not self.feet:
            raise BadKey("a robot needs at least one joint and one foot", ("bodies",))
        if self.pybullet and len(self.pybullet.joints) != len(self.joints):
            raise BadKey(f"must name all {len(self.joints)} joints", ("pybullet", "joints"))
        return self

    @property
    def joints(self) -> list[Joint]:
        return [body.joint for body in self.bodies if body.joint]

    @property
    def joint_names(self) -> list[str]:
        return [joint.name for joint in self.joints]

    @property
    def feet(self) -> dict[str, Foot]:
        """Each foot, by the name of the body that carries it."""
        return {body.name: body.foot for body in self.bodies if body.foot}

    @property
    def mass(self) -> float:
        return self.unladen_mass + self.payload.mass

    @property
    def unladen_mass(self) -> float:
        return sum(body.mass for body in self.bodies)

    @property
    def payload_bodies(self) -> list[Body]:
        """The payload as a body that is welded to the trunk, if there is one."""
        trunk, mass = self.bodies[0].name, self.payload.mass
        if mass < 0.001:  # A simulator refuses a body with next to no inertia.
            return []
        moment = mass * _PAYLOAD_SIDE**2 / 6
        inertia = (moment, moment, moment, 0, 0, 0)
        return [Body(name=f"{trunk}_payload", parent=trunk, position=self.payload.centre, mass=mass, inertia=inertia)]

    def per_joint(self, value: MotorValue) -> np.ndarray:
        return np.array([getattr(joint, value) for joint in self.joints], float)

    @property
    def home_pose(self) -> np.ndarray:
        return np.array([joint.home for joint in self.joints])

    @property
    def rest_pose(self) -> np.ndarray:
        return np.array([joint.home if joint.rest is None else joint.rest for joint in self.joints])

    @property
    def joint_range(self) -> np.ndarray:
        """Lower and upper limits, 2×J."""
        return np.array([joint.range for joint in self.joints]).T

    @property
    def max_torque(self) -> np.ndarray:
        return np.array([joint.max_torque for joint in self.joints])

    @property
    def max_joint_speed(self) -> np.ndarray:
        return np.array([joint.max_speed for joint in self.joints])


def builtin_robots() -> list[str]:
    return sorted(file.parent.name for file in paths.ROBOTS.glob(f"*/{ROBOT_FILE}"))


def load_robot(name_or_path: str | Path) -> Robot:
    """A built-in robot by name, or the robot in a folder or YAML file."""
    path = Path(name_or_path)
    file = path if path.is_file() else path / ROBOT_FILE
    if not file.is_file():
        file = paths.ROBOTS / choose("robot", str(name_or_path), builtin_robots()) / ROBOT_FILE
    data = read_yaml(file)
    try:
        with about("format"):
            check_format("This robot", data.get("format", FORMAT), FORMAT)
    except BadKey as error:
        raise error.placed(file) from None
    return validate(Robot, data, file)
