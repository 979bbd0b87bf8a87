"""Messages for tests, and `rosbags`, a codec that shares no code with ours."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest

from tldr_robot.dds.idl import type_name
from tldr_robot.ros import messages as ros
from tldr_robot.ros.shared import Step

NOW = 1_700_000_000.0


@cache
def store():
    typesys = pytest.importorskip("rosbags.typesys")
    return typesys.get_typestore(typesys.Stores.ROS2_JAZZY)


def ros_name(kind):
    return type_name(kind).replace("::dds_", "").replace("::", "/").removesuffix("_")


def plain(message):
    """Our message, or one from `rosbags`, as dictionaries and lists."""
    if dataclasses.is_dataclass(message):
        fields = [field.name for field in dataclasses.fields(message) if field.name[0].islower()]
        return {name: plain(getattr(message, name)) for name in fields}
    if isinstance(message, np.ndarray):
        return (message.view(np.uint8) if message.dtype == np.int8 else message).tolist()
    return [plain(item) for item in message] if isinstance(message, list | tuple | bytes) else message


def header(frame, stamp=NOW):
    return ros.Header(ros.Time(int(stamp), round(stamp % 1 * 1e9)), frame)


def rotation(heading):
    return ros.Quaternion(0, 0, 0, 0) if heading is None else ros.Quaternion(0, 0, *sin_cos(heading / 2))


def sin_cos(angle):
    return math.sin(angle), math.cos(angle)


def goal(x, y, heading=0.0, frame="map"):
    return ros.PoseStamped(header(frame), ros.Pose(ros.Point(x, y, 0), rotation(heading)))


def estimate(x, y, heading=0.0, frame="map", stamp=NOW):
    pose = ros.PoseWithCovariance(goal(x, y, heading).pose, [0.0] * 36)
    return ros.PoseWithCovarianceStamped(header(frame, stamp), pose)


def twist(forward, left=0.0, turn=0.0):
    return ros.Twist(ros.Vector3(forward, left, 0), ros.Vector3(0, 0, turn))


def transform(x, y, heading=0.0, parent="map", child="odom"):
    link = ros.Transform(ros.Vector3(x, y, 0), rotation(heading))
    return ros.TFMessage([ros.TransformStamped(header(parent), child, link)])


def step(**fields):
    still = {"stamp": NOW, "orientation": (1, 0, 0, 0), "acceleration": (0, 0, 9.81)}
    still |= dict.fromkeys(("pose", "odometry", "velocity", "angular_velocity"), (0, 0, 0))
    still |= {"joint_position": [0, 0.9, -1.8] * 4, "joint_velocity": [0] * 12, "joint_torque": [0] * 12}
    return Step(**still | fields)
