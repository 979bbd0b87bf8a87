"""How a simulated robot differs from its description: training draws these parameters, and stress sets them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, PositiveFloat

from tldr_robot.config.fields import Range
from tldr_robot.config.schema import Schema
from tldr_robot.robot.description import Joint, MotorValue, Robot

if TYPE_CHECKING:  # The robot's computer imports this module, and has no MuJoCo.
    from mujoco import MjModel

PerJoint = NonNegativeFloat | tuple[NonNegativeFloat, ...] | np.ndarray | None
ARMATURE, FRICTION, FITTED = (0.05, 1.3), (0, 1.5), (0.7, 1.3)
_RIGID_IMPEDANCE = 0.9  # MuJoCo's default for a contact
_TRUNK = 1


class Dynamics(Schema):
    """Each is one number, or an array with a row for each simulation of a batch and perhaps a column for each joint."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    friction: PositiveFloat | np.ndarray | None = None
    """Between foot and floor. None keeps the robot's own."""
    foot_hardness: NonNegativeFloat | np.ndarray = 0
    """0 is the robot's own soft foot contact, and 1 a rigid one."""
    payload: float | np.ndarray = 0
    """kg on top of the robot's own payload, at the trunk's centre of mass."""
    centre_of_mass: float | np.ndarray = 0
    """Metres by which the trunk's is shifted along each axis."""
    motor_strength: NonNegativeFloat | np.ndarray = 1
    """Scales every torque, and its limit."""
    armature: PerJoint = None
    """kg·m². None keeps the robot's own, as it does for the next two."""
    joint_friction: PerJoint = None
    """N·m."""
    damping: PerJoint = None
    """N·m·s/rad. Whoever writes the gains adds it to them."""
    delay: float | np.ndarray = 0
    """Seconds on top of the robot's own delay, to the nearest physics step. Whoever sends the commands applies it."""

    def write(self, nominal: "MjModel", feet: list[int], field: Callable[[str], np.ndarray], rows: np.ndarray) -> None:
        """Set these in some `rows` of the arrays that `field` gives for a model's fields. `feet` are geoms."""
        friction = nominal.geom_friction[feet, 0] if self.friction is None else self.friction
        soft = nominal.geom_solimp[feet, 0]
        field("geom_friction")[rows[:, None], feet, 0] = friction
        field("geom_solimp")[rows[:, None], feet, 0] = soft + (_RIGID_IMPEDANCE - soft) * self.foot_hardness
        field("body_mass")[rows, _TRUNK] = nominal.body_mass[_TRUNK] + np.ravel(self.payload)
        field("body_ipos")[rows, _TRUNK] = nominal.body_ipos[_TRUNK] + self.centre_of_mass
        field("actuator_forcerange")[rows] = nominal.actuator_forcerange * np.reshape(self.motor_strength, (-1, 1, 1))
        for name, values in {"dof_armature": self.armature, "dof_frictionloss": self.joint_friction}.items():
            field(name)[rows, 6:] = own_unless(values, getattr(nominal, name)[6:])


def own_unless(values: PerJoint, own: np.ndarray) -> np.ndarray:
    """Each joint's value of one of the `Dynamics` that may be None."""
    return own if values is None else np.zeros_like(own) + values


class Motors:
    """The ranges in which a robot's joints may have their armature, friction and damping.

    The arguments are factors on a joint's own values. One that is not fitted may also be as much as its `highest`.
    """

    def __init__(
        self, robot: Robot, armature: Range = ARMATURE, friction: Range = FRICTION, fitted: Range = FITTED
    ) -> None:
        def bounds(joint: Joint, value: MotorValue, factors: Range) -> tuple[float, float]:
            own = getattr(joint, value)
            if value in joint.fitted:
                return own * fitted[0], own * fitted[1]
            return own * factors[0], max(own * factors[1], getattr(joint.highest, value))

        kinds: dict[MotorValue, Range] = {"armature": armature, "friction": friction, "damping": friction}
        ranges = [[bounds(joint, value, factors) for joint in robot.joints] for value, factors in kinds.items()]
        self.low, self.high = np.array(ranges).transpose(2, 0, 1)
        """Each is 3×J."""

    def draw(self, uniform: Callable[[tuple[int, ...]], np.ndarray], count: int) -> dict[str, np.ndarray]:
        """Those three of the `Dynamics`, each `count`×J. `uniform` gives an array of a shape, between 0 and 1.

        Each joint is drawn separately, about a level that the robot's joints share. Without that, hardly any robot
        would have all its joints stiff, or all of them free, as real ones do.
        """
        level, own = uniform((count, 3, 1)), uniform((count, *self.low.shape)) - 0.5
        values = self.low + (self.high - self.low) * np.clip(level + own, 0, 1)
        return dict(zip(("armature", "joint_friction", "damping"), values.swapaxes(0, 1), strict=True))


def centred(bounds: Range, own: float) -> Range:
    """What to add to a robot's `own` payload or delay, so that the sum centres on it and is never negative."""
    low, high = bounds
    shift = min(own, (high - low) / 2)
    return low - shift, high - shift


def write_gains(
    field: Callable[[str], np.ndarray], kp: np.ndarray, kd: np.ndarray, rows: np.ndarray | None = None
) -> None:
    """Set the motors' gains, in one model or in some `rows` of a batch's. `field` is as for `Dynamics.write`.

    `kd` includes the joints' own damping.
    """
    at = () if rows is None else (rows,)
    field("actuator_gainprm")[*at, :, 0], field("actuator_biasprm")[*at, :, 1] = kp, -kp
    field("dof_damping")[*at, 6:] = kd  # MuJoCo integrates this implicitly, so any gain is stable.
