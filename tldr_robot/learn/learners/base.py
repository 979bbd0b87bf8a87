"""The learner: whatever turns TLDR's rewards into its two policies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import torch
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.method import Method, Report
from tldr_robot.learn.networks import RewardScale
from tldr_robot.observations.base import GoalObs, Policy
from tldr_robot.observations.folding import Folding
from tldr_robot.tasks.base import Task

ExplorationReward = Callable[[slice | Tensor], Tensor]
"""From some rows of a batch to the explorer's reward for them. A learner asks only for what it will use."""


class Learner(nn.Module, ABC):
    """Holds the goal policy and the explorer. It chooses which steps to learn from, but never what they are worth."""

    goal_actor: Policy
    """The goal policy to export."""
    exploring_actor: Policy
    """The explorer to export."""
    uses_symmetry = True

    def __init__(self, method: Method, task: Task) -> None:
        super().__init__()
        self.settings, self.ramp, model = method.settings, method.ramp, method.observations
        self.goal_velocity = model.goal_velocity
        self.goal_sizes = (
            model.goal_obs_size + model.actor_obs_size - model.world_size,
            model.goal_obs_size + method.critic_obs_size + model.goal_velocity_terms.size,
            model.action_size,
        )
        """The numbers of the actor's inputs, of the critic's inputs, and of actions."""
        self.explorer_sizes = model.actor_obs_size, method.critic_obs_size, model.action_size
        self.mirrors = task.mirror if self.settings.collect.mirror and self.uses_symmetry else None
        self.folding = (
            Folding(model.images) if self.settings.goal.fold and model.images and self.uses_symmetry else None
        )
        self.reward_scale = RewardScale()

    @property
    def discount(self) -> float:
        """The goal policy's γ at this stage of training."""
        return self.settings.goal.discount - (1 - self.ramp.share) * self.settings.goal.early_discount

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        """The action of a goal `actor`, from `goal_obs` and `actor_obs` side by side."""
        return self.folding.act(actor, obs) if self.folding else actor(obs)

    def critic_inputs(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        return torch.cat([goal_obs, critic_obs, self.goal_velocity(goal_obs, critic_obs)], dim=1)

    @abstractmethod
    def act(self, goal: Tensor, goal_obs: Tensor, actor_obs: Tensor, noise: Tensor, exploring: Tensor) -> Tensor:
        """Actions for standard normal `noise`, N×action_size: the explorer's in the rows `exploring`."""

    @abstractmethod
    def sample(self, replay: Replay) -> Batch:
        """The steps that the policies learn from in this round, each with a goal."""

    @abstractmethod
    def encoder_batches(self, replay: Replay, batch: Batch, round_number: int) -> Iterator[tuple[Tensor, Tensor]]:
        """Pairs of successive states, one batch for each of φ's updates in this round."""

    @abstractmethod
    def update_policies(
        self, batch: Batch, goal_obs: GoalObs, reward: Tensor, exploration: ExplorationReward, round_number: int
    ) -> Report:
        """Update the goal policy on `reward` and the explorer on `exploration`, each plus the safety rewards."""
