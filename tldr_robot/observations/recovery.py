"""What the recovery policy sees: a legged robot's sensors and memory. Its goal is always to be upright, at home."""

import torch
from torch import Tensor

from tldr_robot.observations.base import GoalObs, Policy
from tldr_robot.observations.legged import LeggedObservations
from tldr_robot.observations.settings import RobotSettings
from tldr_robot.observations.terms import POSITION, Term, Terms
from tldr_robot.robot.description import Robot

MOST_STRAIN = 0.45  # A target stays within this many radians of its joint's angle, so a jammed leg is not forced.


class RecoveryObservations(LeggedObservations):
    """φ does not see the position, because the robot may get up anywhere."""

    up_scale, angle_scale = 1.5, 1.0

    def __init__(self, robot: Robot, settings: RobotSettings) -> None:
        super().__init__(robot, settings)
        self.inputs = {name: port for name, port in self.inputs.items() if name not in ("goal", "max_speed")}
        self.goal_terms, self.goal_velocity_terms = Terms(Term.signed("no_goal", 1)), Terms()
        self._seen = slice(POSITION.size, self.encoded_size)
        self.encoded_size -= POSITION.size

    @property
    def fixed_goal(self) -> Tensor:
        return self.standing

    def encoded(self, state: Tensor) -> Tensor:
        return state[..., self._seen]

    def goal_velocity(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        return goal_obs[:, :0]

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        return 0 * state[:, :1]

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        """No speed limit applies, so its column is constant."""
        return super().actor_obs_from({**inputs, "max_speed": 0 * inputs["memory"][:, :1]})

    def drive(self, policy: Policy, inputs: dict[str, Tensor], goal_obs: GoalObs | None = None) -> tuple[Tensor, ...]:
        actor_obs = self.actor_obs_from(inputs)
        seen = torch.cat([0 * actor_obs[:, :1], actor_obs], dim=1) if "goal" in inputs else actor_obs
        return self.act(policy(seen), actor_obs)

    def act(self, action: Tensor, actor_obs: Tensor) -> tuple[Tensor, ...]:
        target, memory = super().act(action, actor_obs)
        angles = self.home + self.actor_terms.select(actor_obs, "joint_position") / self.angle_scale
        near = torch.minimum(torch.maximum(target, angles - MOST_STRAIN), angles + MOST_STRAIN)
        return torch.minimum(torch.maximum(near, self.low), self.high), memory
