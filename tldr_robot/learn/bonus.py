"""Exploration bonuses, and the method that does nothing but seek one."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.learners.sac_policy import SacPolicy
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.networks import Actor, RewardScale, Standardise
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import ObservationModel
from tldr_robot.tasks.base import Task


class Bonus(nn.Module, ABC):
    """How new a step is. Subclass it, and name the subclass as the `bonus_kind` of an `Explorer`.

    `loss` and `score` are given `state` and `later`, the standardised states before and after each of B steps
    (B×states), and `action` (B×actions, in [−1, 1]). The run's settings are in `self.settings`.
    """

    def __init__(self, observations: ObservationModel, settings: MethodSettings, device: str) -> None:
        super().__init__()
        self.settings, self.select = settings, observations.encoded
        self.standardise = Standardise(observations.encoded_size)
        self.build(observations.encoded_size, observations.action_size)
        self.to(device)
        self.optimiser = Adam([p for p in self.parameters() if p.requires_grad], settings.auxiliary.learning_rate)

    @abstractmethod
    def build(self, states: int, actions: int) -> None:
        """Make the networks, for states and actions of these sizes."""

    @abstractmethod
    def loss(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """The scalar that the networks descend."""

    @abstractmethod
    def score(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """The bonus of each step, B."""

    def _steps(self, batch: Batch, rows: slice | Tensor) -> tuple[Tensor, Tensor, Tensor]:
        state, later = (self.standardise(self.select(x[rows])) for x in (batch.state, batch.later_state))
        return state, batch.action[rows], later

    def update(self, batch: Batch, rows: slice) -> Tensor:
        self.standardise.observe(self.select(batch.state[rows]))
        return self.optimiser.descend(self.loss(*self._steps(batch, rows)))

    @torch.no_grad()
    def forward(self, batch: Batch, rows: slice | Tensor = slice(None)) -> Tensor:
        return self.score(*self._steps(batch, rows))

    def reward(self, batch: Batch, rows: slice | Tensor = slice(None)) -> Tensor:
        """The bonus over the n steps of each transition, less its mean, which would otherwise dwarf the differences."""
        score = self(batch, rows)
        return batch.steps[rows] * (score - score.mean() if self.settings.explorer.reward_deviation else score)


class Explorer(Method):
    """A method that learns by SAC to seek a bonus. It has no goals."""

    bonus_kind: type[Bonus]

    def __init__(self, task: Task, settings: MethodSettings, acceleration: Acceleration) -> None:
        super().__init__(task, settings, acceleration)
        self.encoder, self.bonus = None, self.bonus_kind(self.observations, settings, acceleration.device)
        sizes = self.observations.actor_obs_size, self.critic_obs_size, self.observations.action_size
        self.learner = SacPolicy(SAC(*sizes, settings.sac, acceleration), settings, self.ramp, task.fall_value)
        self.reward_scale = RewardScale().to(acceleration.device)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        return self.learner.explore(actor_obs)

    def exploring_actor(self) -> Actor:
        return self.learner.exported_actor

    def update(self, replay: Replay, round_number: int) -> Report:
        batch, explorer = self.learner.sample(replay), self.settings.explorer
        loss = self.bonus.update(batch, slice(self.settings.collect.batch_size))
        reward = self.reward_scale.scale(self.bonus.reward(batch), batch.steps, explorer.reward_deviation)
        total, discount = self.learner.returns(batch, reward, explorer.discount)
        transitions = Transitions(batch.critic_obs, batch.action, total, batch.later_critic_obs, discount)
        return {"bonus/loss": loss, **prefixed("explorer", self.learner.update_policy(transitions, round_number))}
