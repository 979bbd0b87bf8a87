"""How a simulated robot differs from its description: training draws these parameters, and stress sets them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, PositiveFloat

from tldr_robot.config.schema import Schema

if TYPE_CHECKING:  # The robot's computer imports this module, and has no MuJoCo.
    from mujoco import MjModel

_RIGID_IMPEDANCE = 0.9  # MuJoCo's default for a contact
_TRUNK = 1


class Dynamics(Schema):
    """Each is one number, or an array with a row for each simulation of a batch and perhaps a column for each joint."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    friction: PositiveFloat | np.ndarray | None = None
    """Between foot and floor. None keeps the robot's own."""
    foot_hardness: NonNegativeFloat | np.ndarray = 0
    """0 is the robot's own soft foot contact, and 1 a rigid one."""
    payload: NonNegativeFloat | np.ndarray = 0
    """kg, at the trunk's centre of mass."""
    centre_of_mass: float | np.ndarray = 0
    """Metres by which the trunk's is shifted along each axis."""
    motor_strength: NonNegativeFloat | np.ndarray = 1
    """Scales every torque, and its limit."""
    joint_friction: NonNegativeFloat | np.ndarray = 1
    """A factor on each joint's dry friction."""
    armature: PositiveFloat | np.ndarray = 1
    """A factor on the rotors' inertia."""
    delay: NonNegativeFloat | np.ndarray = 0
    """Seconds from a command to its effect, to the nearest physics step. Whoever sends the commands applies it."""

    def write(self, nominal: "MjModel", feet: list[int], field: Callable[[str], np.ndarray], rows: np.ndarray) -> None:
        """Set these in some `rows` of the arrays that `field` gives for a model's fields. `feet` are geoms."""
        friction = nominal.geom_friction[feet, 0] if self.friction is None else self.friction
        soft = nominal.geom_solimp[feet, 0]
        field("geom_friction")[rows[:, None], feet, 0] = friction
        field("geom_solimp")[rows[:, None], feet, 0] = soft + (_RIGID_IMPEDANCE - soft) * self.foot_hardness
        field("body_mass")[rows, _TRUNK] = nominal.body_mass[_TRUNK] + np.ravel(self.payload)
        field("body_ipos")[rows, _TRUNK] = nominal.body_ipos[_TRUNK] + self.centre_of_mass
        field("actuator_forcerange")[rows] = nominal.actuator_forcerange * np.reshape(self.motor_strength, (-1, 1, 1))
        field("dof_frictionloss")[rows, 6:] = nominal.dof_frictionloss[6:] * self.joint_friction
        field("dof_armature")[rows, 6:] = nominal.dof_armature[6:] * self.armature


def write_gains(
    field: Callable[[str], np.ndarray], kp: np.ndarray, kd: np.ndarray, rows: np.ndarray | None = None
) -> None:
    """Set the motors' gains, in one model or in some `rows` of a batch's. `field` is as for `Dynamics.write`."""
    at = () if rows is None else (rows,)
    field("actuator_gainprm")[*at, :, 0], field("actuator_biasprm")[*at, :, 1] = kp, -kp
    field("dof_damping")[*at, 6:] = kd  # MuJoCo integrates this implicitly, so any gain is stable.
