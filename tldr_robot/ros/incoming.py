"""What each message from ROS asks of the robot. Nothing that is not finite, or in an unknown frame, gets through."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from tldr_robot.dds.idl import decode
from tldr_robot.navigation.pose import ORIGIN, Pose, is_pose
from tldr_robot.robot import frames
from tldr_robot.ros import messages
from tldr_robot.ros.shared import BASE, FOOTPRINT, MAP, ODOM, Request, Step, map_to_odom

_MOST_DECODED = 2
_HISTORY_STEPS = 500
_STAMP_SLACK = 0.5  # A stamp that is this many seconds from every step is from another clock, or an earlier run.
_PREFER_TF_SECONDS = 2.0
_WARN_EVERY_SECONDS = 5.0
_PAUSE_SECONDS, _IDLE_SECONDS = 0.5, 1.0  # Zeros that have come with no pause for this long are an idle joystick's.


class Listener:
    """Turns messages into requests for the inbox.

    Args:
        localise: Whether to steer by `/amcl_pose` and by `map` → `odom`, as with `--pose ros`.
        warn: Is told why a message was ignored, at most once in five seconds for each topic.

    Attributes:
        requests: The newest request for each of the inbox's methods.
        their_odom: Where another node says that `odom` is in `map`, or None if none has.
        nav2: Whether Nav2 is running. Goals are then left to it, and it sends velocities.
    """

    def __init__(self, localise: bool, warn: Callable[[str], object]) -> None:
        self._localise, self._warn = localise, warn
        self.requests: dict[str, Request] = {}
        self.their_odom: Pose | None = None
        self._history: deque[Step] = deque(maxlen=_HISTORY_STEPS)
        self._warned: dict[str, float] = {}
        self.nav2 = False
        self._now, self._tf_heard = 0.0, -math.inf
        self._zeros = -math.inf, -math.inf  # When the present run of zero velocities began, and its last.
        self._handlers = {
            "/goal_pose": self._goal,
            "/cmd_vel": self._velocity,
            messages.CANCEL: lambda _: self._ask("cancel"),
            "/initialpose": self._initial_pose,
            "/amcl_pose": self._localised,
            "/tf": self._transforms,
            "/tf_static": self._transforms,
        }

    @property
    def owns_map(self) -> bool:
        """Whether `map` → `odom` is ours to publish. A frame must have one parent, from one node."""
        return not self._localise and self.their_odom is None

    def follow(self, step: Step) -> None:
        self._history.append(step)

    def hear(self, topic: str, kind: Any, data: bytes, now: float) -> None:
        """Take in any bytes that came on `topic` as a message of type `kind`. `now` is on the monotonic clock."""
        self._now = now
        try:
            self._handlers[topic](decode(kind, data))
        except ValueError as error:
            self.say(topic, f"A message on {topic} was ignored: {str(error).rstrip('.')}.")

    def say(self, topic: str, text: str) -> None:
        if self._now - self._warned.get(topic, -math.inf) >= _WARN_EVERY_SECONDS:
            self._warned[topic] = self._now
            self._warn(text)

    def _ask(self, method: str, *arguments: object) -> None:
        serial = 1 + max((request.serial for request in self.requests.values()), default=0)
        self.requests[method] = Request(serial, self._now, method, arguments)

    def _goal(self, message: Any) -> None:
        if self.nav2:
            raise ValueError("Nav2 takes it, and the robot follows Nav2's /cmd_vel")
        x, y, heading = _planar(message.pose.position, message.pose.orientation)
        frame, height = _frame_name(message.header.frame_id), message.pose.position.z
        goal = self._frame(frame).moved_by(Pose(x, y, heading or 0.0))
        level = (None, height) if height and frame == MAP else ()  # RViz sends 0 wherever the goal is.
        self._ask("go_to", goal.x, goal.y, None if heading is None else goal.heading, *level)

    def _frame(self, name: str) -> Pose:
        """The frame `name` in the goals' frame."""
        if name not in (MAP, ODOM, BASE, FOOTPRINT):
            raise ValueError(f"its frame {name[:40]!r} is not {MAP}, {ODOM}, {BASE} or {FOOTPRINT}")
        if name == MAP and (self._localise or self.their_odom is None):
            return ORIGIN
        if not self._history or (self._localise and "set_pose" not in self.requests):
            raise ValueError(f"it is not known yet where its frame {name} is")
        step = self._history[-1]
        if name == MAP and self.their_odom is not None:  # That node's map is not the goals' frame.
            return map_to_odom(step).moved_by(ORIGIN.relative_to(self.their_odom))
        return map_to_odom(step) if name == ODOM else Pose(*step.pose)

    def _velocity(self, message: Any) -> None:
        if isinstance(message, messages.TwistStamped):
            if (frame := _frame_name(message.header.frame_id)) in (MAP, ODOM):
                raise ValueError(f"its frame is {frame}, and a velocity must be in the robot's own")
            message = message.twist
        linear, angular = message.linear, message.angular
        _require_finite(linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
        if any(velocity := (linear.x, linear.y, angular.z)):
            self._zeros = -math.inf, -math.inf
            self._ask("drive", *velocity)
            return
        began, last = self._zeros
        self._zeros = began if self._now - last <= _PAUSE_SECONDS else self._now, self._now
        if self._now - self._zeros[0] < _IDLE_SECONDS:
            self._ask("cancel")

    def _initial_pose(self, message: Any) -> None:
        self._ask("set_pose", *_estimate(message), None)

    def _localised(self, message: Any) -> None:
        if not self._localise or self._now - self._tf_heard < _PREFER_TF_SECONDS:
            return
        pose, stamp = _estimate(message), message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        then = min(self._history, key=lambda step: abs(step.stamp - stamp), default=None)
        if then and abs(then.stamp - stamp) <= _STAMP_SLACK:
            self._ask("set_pose", *pose, tuple(then.odometry))
        else:
            self._ask("set_pose", *pose, None)
            self.say("stamp", "/amcl_pose is from before this run, or from another clock. It is taken as the present.")

    def _transforms(self, message: Any) -> None:
        for link in message.transforms:
            if (_frame_name(link.header.frame_id), _frame_name(link.child_frame_id)) != (MAP, ODOM):
                continue
            odom = _whole_pose(link.transform.translation, link.transform.rotation)
            if self.owns_map:
                self._warn(
                    "Another node publishes map → odom, so this one has stopped. To steer by it, use --pose ros."
                )
            self.their_odom, self._tf_heard = odom, self._now
            last, arguments = self.requests.get("set_pose"), (*odom, tuple(ORIGIN))
            if self._localise and not (last and last.arguments == arguments):  # Sent again, it is no new fix.
                self._ask("set_pose", *arguments)


def worth_decoding(kind: Any, waiting: list[bytes]) -> list[bytes]:
    """The newest of the `waiting` messages that could matter. Decoding all of a busy `/tf` would starve the rest."""
    if kind is messages.TFMessage:
        waiting = [data for data in waiting if b"map\0" in data and b"odom\0" in data]
    return waiting[-_MOST_DECODED:]


def _frame_name(frame_id: str) -> str:
    return frame_id.removeprefix("/")


def _require_finite(*values: float) -> None:
    if not is_pose(values):
        raise ValueError("a number is not finite, or is absurdly large")


def _planar(position: Any, rotation: Any) -> tuple[float, float, float | None]:
    """The x, y and heading of a pose. A quaternion of zeros gives no heading."""
    parts = rotation.w, rotation.x, rotation.y, rotation.z
    _require_finite(position.x, position.y, position.z, *parts)
    return position.x, position.y, float(frames.heading(np.array(parts))) if any(parts) else None


def _whole_pose(position: Any, rotation: Any) -> Pose:
    x, y, heading = _planar(position, rotation)
    if heading is None:
        raise ValueError("its quaternion is all zeros")
    return Pose(x, y, heading)


def _estimate(message: Any) -> Pose:
    if (frame := _frame_name(message.header.frame_id)) != MAP:
        raise ValueError(f"its frame {frame[:40]!r} is not {MAP}")
    return _whole_pose(message.pose.pose.position, message.pose.pose.orientation)
