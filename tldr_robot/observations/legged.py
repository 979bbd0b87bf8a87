"""A legged robot's view: its own sensors, a short memory, and the goal in its heading frame.

`sensed` is [frame, memory, speed limit], where
  frame  = [lean (3), gyro (3), joint angles (J), joint speeds (J)], scaled, and zero when standing at home;
  memory = [last target (J), the target before (J), running average of the frame without joint speeds (6 + J),
            clock (2)].

The clock is a point that circles at a fixed rate. No reward and no action is tied to it: the policy may use it or not.
"""

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port
from tldr_robot.config.settings import RobotSettings
from tldr_robot.observations.base import Aim, Policy, Swap, View, bounded, flip, join, rotation
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, QUATERNION_TO_MATRIX
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.symmetry import FLIP_ROTATION, FLIP_VECTOR, Symmetry

AVERAGE_RATE = 0.2
CLOCK_RADIUS = 3.0
NEAR, FAR = 0.15, 1.5  # metres
ARRIVED = 0.1  # metres
STAND = -1.0  # how the policy sees a speed limit of zero: well apart from the lowest for walking
FRAME_LIMIT = 5.0  # a sensor glitch cannot push the network far outside what it was trained on


class LeggedView(View):
    to_axes: Tensor
    feet_at_home: Tensor
    feet_per_radian: Tensor
    zero: Tensor
    scale: Tensor
    preload: Tensor
    reach: Tensor
    tick: Tensor
    noon: Tensor
    home: Tensor
    low: Tensor
    high: Tensor

    def __init__(self, robot: Robot, settings: RobotSettings) -> None:
        super().__init__()
        self.settings, self.lead = settings, settings.lead * robot.standing_height
        self.joints = joints = len(robot.joints)
        self.memory_size = 3 * joints + 8
        self.state_size, self.encoded_size = 14 + 2 * joints, 12 + 2 * joints
        self.sensed_size = 6 + 2 * joints + self.memory_size + 1
        self.aim_size, self.hint_size, self.action_size = 3, 3, joints
        turn = 2 * np.pi * settings.clock_hz / robot.control.hz
        feet = Kinematics(robot).feet(robot.home_pose)
        # Under its weight the robot sags backward, and then only ever learns to walk that way. So an action of
        # zero aims past the home pose by the sag.
        sag = -feet.jacobian[:, 2].mean(0) * robot.mass * GRAVITY / robot.control.kp
        forward, sideways = np.abs(feet.jacobian[:, :2]).sum(0)
        constants = {
            "preload": settings.preload * sag / settings.action_range,
            "reach": np.where(sideways > forward, settings.sideways_range, 1),
            "tick": [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]],
            "noon": [1e-3, 0],  # starts the clock from a memory of zeros
            "to_axes": QUATERNION_TO_MATRIX,
            "feet_at_home": feet.position.mean(0),
            "feet_per_radian": feet.jacobian.mean(0).T,
            "zero": [0, 0, 1, 0, 0, 0, *robot.home_pose, *[0] * joints],
            "scale": [4] * 3 + [0.5] * 3 + [3] * joints + [0.15] * joints,
            "home": robot.home_pose,
            "low": robot.joint_range[0] + 1e-6,  # so that rounding to float32 stays inside the limits
            "high": robot.joint_range[1] - 1e-6,
        }
        self.keep(constants)
        memory = Port(size=self.memory_size, unit="zeros at the start, then the last next_memory")
        self.inputs = {
            "orientation": Port(size=4, unit="quaternion wxyz, body to world"),
            "angular_velocity": Port(size=3, unit="rad/s, body frame"),
            "joint_position": Port(size=joints, unit="rad"),
            "joint_velocity": Port(size=joints, unit="rad/s"),
            "goal": Port(size=2, unit="m from the robot, x along its heading and y to its left"),
            "memory": memory,
            "max_speed": Port(size=1, unit="m/s; 0 is standing still"),
        }
        self.outputs = {"joint_target": Port(size=joints, unit="rad"), "next_memory": memory}
        self.raw_state = Port(
            size=13 + 2 * joints,
            unit="position (m), quaternion wxyz, joint angles (rad), world velocity (m/s), "
            "body angular velocity and joint speeds (rad/s)",
        )

    def describe(self, raw_state: Tensor) -> Tensor:
        """[place, height, vertical, joint angles, velocities], which φ sees, then the heading's cos and sin.

        The place is ahead of the trunk, and part-way to the middle of the feet. Were it the trunk, leaning would
        look like progress, and a foot's swing or a turn toward the goal would not.
        """
        axes = rotation(raw_state[:, 3:7], self.to_axes)
        feet = self.feet_at_home + (raw_state[:, 7 : 7 + self.joints] - self.home) @ self.feet_per_radian
        nose = nn.functional.normalize(axes[:, :2, 0], dim=1)
        shift = self.settings.feet_share * (axes[:, :2] * feet.unsqueeze(1)).sum(2) + self.lead * nose
        return torch.cat([raw_state[:, :2] + shift, raw_state[:, 2:3], axes[:, 2], raw_state[:, 7:], nose], dim=1)

    def goal_input(self, state: Tensor, goal_state: Tensor) -> Tensor:
        """What a user would give the exported policy as `goal`, from two described states."""
        cos, sin = state[:, -2:].unbind(1)
        x, y = (goal_state[:, :2] - state[:, :2]).unbind(1)
        return torch.stack([cos * x + sin * y, cos * y - sin * x], dim=1)

    def hint(self, aim: Tensor, seen: Tensor) -> Tensor:
        """Products of the goal's direction with the velocity and the turning rate, which are slow to learn."""
        ahead, left, turn = seen[:, self.sensed_size], seen[:, self.sensed_size + 1], seen[:, 5]
        x, y = aim[:, 0], aim[:, 1]
        return torch.stack([x * ahead + y * left, x * left - y * ahead, y * turn], dim=1)

    def aim(self, goal: Tensor) -> Tensor:
        """The `goal` input as the policy sees it."""
        return bounded(goal, NEAR, FAR)

    def aim_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return self.aim(self.goal_input(state, goal_state))

    def aim_from(self, inputs: dict[str, Tensor], aim: Aim) -> Tensor:
        return self.aim(inputs["goal"])

    def sense(self, inputs: dict[str, Tensor]) -> Tensor:
        up = rotation(inputs["orientation"], self.to_axes)[:, 2]
        raw = torch.cat([up, inputs["angular_velocity"], inputs["joint_position"], inputs["joint_velocity"]], dim=1)
        frame = ((raw - self.zero) * self.scale).clamp(-FRAME_LIMIT, FRAME_LIMIT)
        limit = inputs["max_speed"]
        limit = torch.where(limit > 0, limit.clamp(*self.settings.speed_range), STAND)
        return torch.cat([frame, inputs["memory"], limit], dim=1)

    def drive(self, policy: Policy, inputs: dict[str, Tensor], aim: Aim | None = None) -> tuple[Tensor, ...]:
        """At the goal the speed limit is zero, for a policy that has practised that."""
        if "goal" in inputs and self.settings.stop_share:
            away = torch.linalg.vector_norm(inputs["goal"], dim=1, keepdim=True) > ARRIVED
            inputs = {**inputs, "max_speed": torch.where(away, inputs["max_speed"], 0.0)}
        return super().drive(policy, inputs, aim)

    def act(self, action: Tensor, sensed: Tensor) -> tuple[Tensor, ...]:
        joints = self.joints
        sizes = [6 + joints, joints, joints, joints, 6 + joints, 2, 1]
        slow, _, last, _, average, clock, _ = sensed.split(sizes, dim=1)
        clock = CLOCK_RADIUS * nn.functional.normalize((clock + self.noon) @ self.tick, dim=1)
        smooth = last + self.settings.action_rate * (self.preload + self.reach * action - last)
        target = torch.minimum(torch.maximum(self.home + self.settings.action_range * smooth, self.low), self.high)
        return target, torch.cat([smooth, last, average + AVERAGE_RATE * (slow - average), clock], dim=1)

    @staticmethod
    def mirror(symmetry: Symmetry) -> tuple[Swap, Swap]:
        """The mirror image of [aim, sensed], and of an action. The mirrored clock is half a turn ahead."""
        joints = symmetry.joints, symmetry.joint_sign
        slow = join([flip(*FLIP_VECTOR, *FLIP_ROTATION), joints])
        return join([flip(1, -1, 1), slow, joints, joints, joints, slow, flip(-1, -1, 1)]), joints
