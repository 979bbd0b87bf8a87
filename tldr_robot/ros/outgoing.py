"""The messages that describe the robot to ROS. Frames follow REP 103 and 105, and quaternions are xyzw."""

import math
import time
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy.spatial.transform import Rotation

from tldr_robot.dds.idl import encode
from tldr_robot.dds.participant import Participant, Writer
from tldr_robot.hardware.scans import LaserScan
from tldr_robot.navigation.lidar.scan import Scan
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import heading
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros import messages as ros
from tldr_robot.ros.shared import BASE, FOOTPRINT, MAP, ODOM, Step, map_to_odom
from tldr_robot.sim.urdf import urdf_text

# Nominal variances, because a filter takes zero to mean certainty. They have not been measured on a robot.
_POSE_COVARIANCE = np.diag([0.01, 0.01, 0.001, 0.001, 0.001, 0.01]).ravel().tolist()
_TWIST_COVARIANCE = np.diag([0.01, 0.01, 0.1, 0.001, 0.001, 0.001]).ravel().tolist()
_UNKNOWN_COVARIANCE = [0.0] * 9  # In an Imu message, zeros mean unknown.
_LASER, _RANGES = "laser", (0.05, 12.0)  # An emulated scanner's frame, and its least and most metres.


class Describer:
    """Builds each control step's messages for one robot."""

    def __init__(self, robot: Robot) -> None:
        self._names, self._legs = robot.joint_names, Kinematics(robot)

    def describe(self, step: Step, owns_map: bool) -> dict[str, Any]:
        """The messages by topic. The trunk has the odometry's place and heading, and the IMU's roll and pitch."""
        imu = Rotation.from_quat(step.orientation, scalar_first=True)
        lean, up = _level(-float(heading(np.array(step.orientation)))) * imu, imu.as_matrix()[2]
        height = float(np.max(self._legs.foot_radius - self._legs.positions(np.array(step.joint_position)) @ up))
        x, y, yaw = step.odometry
        place, attitude = (x, y, height), _level(yaw) * lean
        links = [
            _link(step.stamp, ODOM, BASE, place, attitude),
            _link(step.stamp, BASE, FOOTPRINT, (-height * up).tolist(), lean.inv()),
        ]
        if owns_map:
            odom = map_to_odom(step)
            links.append(_link(step.stamp, MAP, ODOM, (odom.x, odom.y, 0.0), _level(odom.heading)))
        spin, body = ros.Vector3(*step.angular_velocity), _header(step.stamp, BASE)
        linear = lean.apply([*step.velocity[:2], 0.0], inverse=True)
        messages = {
            "/odom": ros.Odometry(
                _header(step.stamp, ODOM),
                BASE,
                ros.PoseWithCovariance(ros.Pose(ros.Point(*place), _quaternion(attitude)), _POSE_COVARIANCE),
                ros.TwistWithCovariance(ros.Twist(ros.Vector3(*linear.tolist()), spin), _TWIST_COVARIANCE),
            ),
            "/tf": ros.TFMessage(links),
            "/joint_states": ros.JointState(
                _header(step.stamp, ""), self._names, step.joint_position, step.joint_velocity, step.joint_torque
            ),
            "/imu": ros.Imu(
                body,
                _quaternion(imu),
                _UNKNOWN_COVARIANCE,
                spin,
                _UNKNOWN_COVARIANCE,
                ros.Vector3(*step.acceleration),
                _UNKNOWN_COVARIANCE,
            ),
        }
        if step.battery is not None:  # NaN and 0 say that the rest is unknown.
            rest = (*[math.nan] * 6, step.battery / 100, 0, 0, 0, True, [], [], "", "")
            messages["/battery_state"] = ros.BatteryState(body, *rest)
        return messages


def description(robot: Robot) -> Any:
    """A URDF whose root is `base_link`."""
    trunk = robot.bodies[0].name
    joint = f'<joint name="{BASE}_fixed" type="fixed"><parent link="{BASE}"/><child link={quoteattr(trunk)}/></joint>'
    root = "" if trunk == BASE else f'<link name="{BASE}"/>{joint}\n'
    return ros.String(urdf_text(robot).replace("</robot>", f"{root}</robot>"))


def occupancy_grid(grid: Occupancy, stamp: float) -> Any:
    height, width = grid.cells.shape
    header = _header(stamp, MAP)
    info = ros.MapMetaData(header.stamp, grid.resolution, width, height, _floor_pose(*grid.origin))
    return ros.OccupancyGrid(header, info, grid.cells.astype(np.int8).tobytes())


def plan(route: np.ndarray, stamp: float) -> Any:
    """A route of K×2 points in the map's frame, each facing along it. With no points it clears the plan."""
    header, legs = _header(stamp, MAP), np.diff(route, axis=0)
    headings = np.arctan2(legs[:, 1], legs[:, 0]).tolist() or [0.0]
    poses = [_floor_pose(x, y, headings[min(i, len(headings) - 1)]) for i, (x, y) in enumerate(route.tolist())]
    return ros.Path(header, [ros.PoseStamped(header, pose) for pose in poses])


def scanner(dds: Participant, mount: np.ndarray) -> Writer:
    """Say where an emulated robot's level scanner is, and return the writer of its `/scan`."""
    link = _link(time.time(), BASE, _LASER, mount[:3, 3].tolist(), Rotation.from_matrix(mount[:3, :3]))
    dds.writer(ros.STATIC_TRANSFORMS).write(encode(ros.TFMessage([link])))
    return dds.writer(ros.channel("/scan", LaserScan))


def laser_scan(scan: Scan, _uptime: float) -> bytes:
    """One turn of that scanner, stamped with the wall clock."""
    (x, y, _), step, seconds = scan.points.T, math.tau / len(scan.points), float(scan.ages[0])
    angles, ranges = np.arctan2(y, x), np.full(len(x), np.nan)
    ranges[np.rint((angles - angles[0]) / step).astype(int)] = np.where(scan.returned, np.hypot(x, y), np.inf)
    sweep = angles[0], angles[0] + math.tau - step, step, seconds / (len(x) - 1), seconds
    return encode(LaserScan(_header(time.time() - seconds, _LASER), *sweep, *_RANGES, ranges.tolist(), []))


def _header(stamp: float, frame: str) -> Any:
    return ros.Header(ros.Time(*divmod(round(stamp * 1e9), 10**9)), frame)


def _quaternion(turn: Rotation) -> Any:
    return ros.Quaternion(*turn.as_quat().tolist())


def _level(angle: float) -> Rotation:
    return Rotation.from_rotvec([0, 0, angle])


def _floor_pose(x: float, y: float, angle: float) -> Any:
    return ros.Pose(ros.Point(x, y, 0.0), _quaternion(_level(angle)))


def _link(stamp: float, parent: str, child: str, position: Sequence[float], turn: Rotation) -> Any:
    return ros.TransformStamped(_header(stamp, parent), child, ros.Transform(ros.Vector3(*position), _quaternion(turn)))
