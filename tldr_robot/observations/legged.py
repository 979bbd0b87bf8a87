"""A legged robot's observations: its own sensors, a short memory, and the goal in its heading frame.

The sensors are scaled, and are zero when the robot stands in its home pose. The memory holds a clock, which is a point
that circles at a fixed rate. No reward and no action is tied to the clock: the policy may use it or not.
"""

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port
from tldr_robot.observations.base import GoalObs, ObservationModel, Policy, rotation
from tldr_robot.observations.goals import PointGoals
from tldr_robot.observations.poses import PoseGoals
from tldr_robot.observations.settings import RobotSettings
from tldr_robot.observations.terms import POSITION, Term, Terms
from tldr_robot.robot.description import Robot
from tldr_robot.robot.frames import GRAVITY, QUATERNION_TO_MATRIX
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.robot.symmetry import FLIP_ROTATION, FLIP_VECTOR, find_symmetry

AVERAGE_RATE = 0.2
LAG_RATE, LAG_SCALE = 0.08, 8.0
CLOCK_RADIUS = 3.0
CLOCK_DECAY = 0.9  # for each step in which the robot is told to stand
STAND = -1.0  # how the policy sees a speed limit of zero: well apart from the lowest for walking
FRAME_LIMIT = 5.0  # a sensor glitch cannot push the network far outside what it was trained on


class LeggedObservations(ObservationModel):
    goals: PointGoals
    to_axes: Tensor
    feet_at_home: Tensor
    feet_per_radian: Tensor
    zero: Tensor
    scale: Tensor
    preload: Tensor
    reach: Tensor
    tick: Tensor
    first_phase: Tensor
    home: Tensor
    low: Tensor
    high: Tensor
    standing: Tensor
    """The described state of a robot that stands at the origin."""
    up_scale, angle_scale = 4.0, 3.0

    def __init__(self, robot: Robot, settings: RobotSettings) -> None:
        super().__init__()
        self.settings, self.lead = settings, settings.lead * robot.standing_height
        self.action_size = joints = len(robot.joints)
        self._name_terms(robot)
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
            "first_phase": [1e-3, 0],  # starts the clock from a memory of zeros
            "to_axes": QUATERNION_TO_MATRIX,
            "feet_at_home": feet.position.mean(0) * ([0, 0, 1] if settings.poses else 1),  # Standing, no shift is left.
            "feet_per_radian": feet.jacobian.mean(0).T,
            "zero": [0, 0, 1, 0, 0, 0, *robot.home_pose, *[0] * joints],
            "scale": [self.up_scale] * 3 + [0.5] * 3 + [self.angle_scale] * joints + [0.15] * joints,
            "home": robot.home_pose,
            "low": robot.joint_range[0] + 1e-6,  # so that rounding to float32 stays inside the limits
            "high": robot.joint_range[1] - 1e-6,
        }
        self.keep(constants)
        at_rest = torch.tensor([[0, 0, robot.standing_height, 1, 0, 0, 0, *robot.home_pose, *[0] * (6 + joints)]])
        self.keep({"standing": self.describe(at_rest.float()).numpy()})
        memory = Port(size=self.memory_terms.size, unit="zeros at the start, then the last next_memory")
        self.inputs = {
            "orientation": Port(size=4, unit="quaternion wxyz, body to world"),
            "angular_velocity": Port(size=3, unit="rad/s, body frame"),
            "joint_position": Port(size=joints, unit="rad"),
            "joint_velocity": Port(size=joints, unit="rad/s"),
            **self.goals.ports,
            "memory": memory,
            "max_speed": Port(size=1, unit="m/s; 0 is standing still"),
        }
        self.outputs = {"joint_target": Port(size=joints, unit="rad"), "next_memory": memory}
        self.raw_state = Port(
            size=13 + 2 * joints,
            unit="position (m), quaternion wxyz, joint angles (rad), world velocity (m/s), "
            "body angular velocity and joint speeds (rad/s)",
        )

    def _name_terms(self, robot: Robot) -> None:
        joints, feet, symmetry = len(robot.joints), len(robot.feet), find_symmetry(robot)
        self.action_mirror = by_joint = (symmetry.joints, symmetry.joint_sign) if symmetry else None
        by_foot = (symmetry.feet, np.ones(feet)) if symmetry else None
        up, spin = Term.signed("up", *FLIP_VECTOR), Term.signed("angular_velocity", *FLIP_ROTATION)
        angles, speeds = Term("joint_position", joints, by_joint), Term("joint_velocity", joints, by_joint)
        height, motion = Term("height", 1), (Term("world_velocity", 3), spin, speeds)

        self.raw_terms = Terms(POSITION, height, Term("orientation", 4), angles, *motion)
        self.state_terms = Terms(POSITION, height, up, angles, *motion, Term("heading", 2))
        self.encoded_size = self.state_terms.columns("heading").start
        if self.settings.poses:
            self.encoded_size = self.state_terms.size
            self.state_terms += Terms(Term("shift", 2))
        self.sensor_terms = Terms(up, spin, angles, speeds)
        self.memory_terms = Terms(
            Term("last_target", joints, by_joint),
            Term("earlier_target", joints, by_joint),
            Terms(up, spin, angles).as_term("sensor_average"),
            Term.signed("clock", -1, -1),  # The mirror image is half a turn ahead.
        )
        if self.settings.history:
            self.memory_terms += Terms(Term("earlier_speeds", joints, by_joint), Term("lag_average", joints, by_joint))
        self.actor_terms = self.sensor_terms + self.memory_terms + Terms(Term.signed("speed_limit", 1))
        self.privileged_terms = Terms(
            Term.signed("velocity", *FLIP_VECTOR),
            Term.signed("height", 1),
            Term("foot_contact", feet, by_foot),
            Term("foot_lift", feet, by_foot),
            Term.signed("conditions", 1, 1, 1, 1),  # Friction, payload, motor strength and delay.
        )
        self.critic_terms = self.actor_terms + self.privileged_terms
        self.goals = (PoseGoals if self.settings.poses else PointGoals)(self.state_terms)
        self.goal_terms, self.goal_velocity_terms = self.goals.terms, self.goals.velocity_terms

    def describe(self, raw_state: Tensor) -> Tensor:
        """The state's terms. φ sees the heading's cosine and sine only if goals are poses.

        The position is shifted from the trunk, part-way to the middle of the feet and perhaps ahead. Were it the trunk,
        leaning would look like progress, and a foot's swing would not.
        """
        raw = self.raw_terms.split(raw_state)
        axes = rotation(raw["orientation"], self.to_axes)
        feet = self.feet_at_home + (raw["joint_position"] - self.home) @ self.feet_per_radian
        nose = nn.functional.normalize(axes[:, :2, 0], dim=1)
        shift = self.settings.feet_share * (axes[:, :2] * feet.unsqueeze(1)).sum(2) + self.lead * nose
        position = raw["position"] + shift
        return self.state_terms.join(**raw | {"position": position}, up=axes[:, 2], heading=nose, shift=shift)

    def told_to_stand(self, actor_obs: Tensor) -> Tensor:
        return self.actor_terms.select(actor_obs, "speed_limit") < 0

    def practised_goal(self, state: Tensor, goal: Tensor, actor_obs: Tensor) -> Tensor:
        """A robot that has arrived is given a goal of zero and told to stand, so that is what it practises."""
        return torch.where(self.told_to_stand(actor_obs), state, goal) if self.settings.stand_still else goal

    def goal_velocity(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        linear, angular = (self.critic_terms.select(critic_obs, name) for name in ("velocity", "angular_velocity"))
        return self.goals.velocity(goal_obs, linear, angular)

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return self.goals.observe(self.goals.relative(state, goal_state))

    def goal_obs_from(self, inputs: dict[str, Tensor], goal_obs: GoalObs) -> Tensor:
        return self.goals.observe(self.goals.next_goal(inputs))

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        up = rotation(inputs["orientation"], self.to_axes)[:, 2]
        raw = self.sensor_terms.join(**inputs, up=up)
        frame = ((raw - self.zero) * self.scale).clamp(-FRAME_LIMIT, FRAME_LIMIT)
        limit = inputs["max_speed"]
        limit = torch.where(limit > 0, limit.clamp(*self.settings.speed_range), STAND)
        return torch.cat([frame, inputs["memory"], limit], dim=1)

    def drive(self, policy: Policy, inputs: dict[str, Tensor], goal_obs: GoalObs | None = None) -> tuple[Tensor, ...]:
        """At the goal the speed limit is zero, for a policy that has practised that."""
        if "goal" in inputs and self.settings.stop_share:
            clock = self.memory_terms.select(inputs["memory"], "clock")
            stands = torch.linalg.vector_norm(clock, dim=1, keepdim=True) < CLOCK_RADIUS * (1 + CLOCK_DECAY) / 2
            inputs = {**inputs, "max_speed": torch.where(self.goals.arrived(inputs, stands), 0.0, inputs["max_speed"])}
        return super().drive(policy, inputs, goal_obs)

    def act(self, action: Tensor, actor_obs: Tensor) -> tuple[Tensor, ...]:
        select = self.actor_terms.select
        sensors = select(actor_obs, "up", "joint_position")
        last, average, clock = (select(actor_obs, name) for name in ("last_target", "sensor_average", "clock"))
        running = CLOCK_RADIUS * nn.functional.normalize((clock + self.first_phase) @ self.tick, dim=1)
        if self.settings.stand_still:  # A clock that went on would make the robot tremble, and so creep.
            running = torch.where(self.told_to_stand(actor_obs), CLOCK_DECAY * clock @ self.tick, running)
        smooth = last + self.settings.action_rate * (self.preload + self.reach * action - last)
        target = torch.minimum(torch.maximum(self.home + self.settings.action_range * smooth, self.low), self.high)
        average = average + AVERAGE_RATE * (sensors - average)
        memory = {"last_target": smooth, "earlier_target": last, "sensor_average": average, "clock": running}
        if self.settings.history:  # A leg that meets a step shows it by a sudden stop, and then by lagging.
            lag = LAG_SCALE * (
                self.settings.action_range * last - select(actor_obs, "joint_position") / self.angle_scale
            )
            memory["earlier_speeds"] = select(actor_obs, "joint_velocity")
            memory["lag_average"] = (1 - LAG_RATE) * select(actor_obs, "lag_average") + LAG_RATE * lag
        return target, self.memory_terms.join(**memory)

    def action_for(self, target: Tensor, actor_obs: Tensor) -> Tensor:
        """The action for which `act` comes nearest to these joint targets."""
        last = self.actor_terms.select(actor_obs, "last_target")
        unsmoothed = last + ((target - self.home) / self.settings.action_range - last) / self.settings.action_rate
        return ((unsmoothed - self.preload) / self.reach).clamp(-1, 1)
