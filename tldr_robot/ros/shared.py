"""What the control loop and the node's process tell each other, and the frames that both use."""

from collections.abc import Sequence
from typing import NamedTuple

from tldr_robot.runtime.navigation.pose import Pose

NODE = "tldr_robot"
MAP, ODOM, BASE, FOOTPRINT = "map", "odom", "base_link", "base_footprint"
ORIGIN = Pose(0.0, 0.0, 0.0)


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


class Request(NamedTuple):
    """The newest call of one of `Inbox`'s methods that the node asks for. It posts them all, by the method's name."""

    serial: int
    clock: float
    """When it was asked for, on the monotonic clock."""
    arguments: tuple


def compose(frame: Sequence[float], pose: Sequence[float]) -> Pose:
    """`pose`, which is given in `frame`, in the frame that `frame` is given in. Each is (x, y, heading)."""
    return Pose(*pose).relative_to(inverse(frame))


def inverse(frame: Sequence[float]) -> Pose:
    return ORIGIN.relative_to(Pose(*frame))


def map_to_odom(step: Step) -> Pose:
    """The odometry's frame in the goals' frame."""
    return compose(step.pose, inverse(step.odometry))
