"""What the control loop and the node's process tell each other, and the frames that both use."""

from collections.abc import Sequence
from typing import NamedTuple

from tldr_robot.navigation.pose import ORIGIN, Pose

NODE = "tldr_robot"
MAP, ODOM, BASE, FOOTPRINT = "map", "odom", "base_link", "base_footprint"


class Step(NamedTuple):
    """One control step, from the loop. Its fields are those of `Snapshot` and `Reading`, as built-in types."""

    stamp: float
    """When the step began, on the wall clock."""
    pose: Sequence[float]
    odometry: Sequence[float]
    velocity: Sequence[float]
    orientation: Sequence[float]
    angular_velocity: Sequence[float]
    acceleration: Sequence[float]
    joint_position: Sequence[float]
    joint_velocity: Sequence[float]
    joint_torque: Sequence[float]
    battery: float | None = None


class Request(NamedTuple):
    """A call of one of `Inbox`'s methods. The node posts the newest for each method, and numbers them all in order."""

    serial: int
    clock: float
    """When it was asked for, on the monotonic clock."""
    method: str
    arguments: tuple


def map_to_odom(step: Step) -> Pose:
    """The odometry's frame in the goals' frame."""
    return Pose(*step.pose).moved_by(ORIGIN.relative_to(Pose(*step.odometry)))
