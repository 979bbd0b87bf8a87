"""The learner: whatever turns TLDR's rewards into its two policies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from torch import Tensor, nn

from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.method import Report
from tldr_robot.observations.base import GoalObs, Policy

ExplorationReward = Callable[[slice | Tensor], Tensor]
"""From some rows of a batch to the explorer's reward for them. A learner asks only for what it will use."""


class Learner(nn.Module, ABC):
    """Holds the goal policy and the explorer. It chooses which steps to learn from, but never what they are worth."""

    @property
    @abstractmethod
    def goal_actor(self) -> Policy:
        """The goal policy to export."""

    @property
    @abstractmethod
    def exploring_actor(self) -> Policy:
        """The explorer to export."""

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        """The action of a goal `actor`, from `goal_obs` and `actor_obs` side by side."""
        return actor(obs)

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
