"""Exploration bonuses, and the method that does nothing but seek one."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from tldr_robot.config.settings import Settings
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.method import Method, Report
from tldr_robot.learn.networks import Actor, Standardise
from tldr_robot.learn.novelty import RunningMean
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.pipeline import Pipeline
from tldr_robot.learn.sac import SAC, Transitions
from tldr_robot.observations.base import View
from tldr_robot.tasks.base import Task


class Bonus(nn.Module, ABC):
    """How new a step from `state` to `later` is. `loss` and `score` are given standardised states."""

    def __init__(self, view: View, settings: Settings, device: str) -> None:
        super().__init__()
        self.settings, self.select = settings, view.encoded
        self.standardise = Standardise(view.encoded_size)
        self.build(view.encoded_size, view.action_size)
        self.to(device)
        self.optimiser = Adam([p for p in self.parameters() if p.requires_grad], settings.auxiliary.learning_rate)

    @abstractmethod
    def build(self, states: int, actions: int) -> None:
        """Make the networks."""

    @abstractmethod
    def loss(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """What they learn."""

    @abstractmethod
    def score(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """The bonus of each step."""

    def _steps(self, batch: Batch, rows: slice) -> tuple[Tensor, Tensor, Tensor]:
        state, later = (self.standardise(self.select(x[rows])) for x in (batch.state, batch.later_state))
        return state, batch.action[rows], later

    def update(self, batch: Batch, rows: slice) -> Tensor:
        self.standardise.observe(self.select(batch.state[rows]))
        return self.optimiser.descend(self.loss(*self._steps(batch, rows)))

    @torch.no_grad()
    def forward(self, batch: Batch, rows: slice = slice(None)) -> Tensor:
        return self.score(*self._steps(batch, rows))

    def reward(self, batch: Batch, rows: slice = slice(None)) -> Tensor:
        """Over each whole stretch, and less its mean, which would otherwise dwarf the differences."""
        score = self(batch, rows)
        return batch.steps[rows] * (score - score.mean() if self.settings.explorer.reward_deviation else score)


class RewardScale(RunningMean):
    """Scales rewards over stretches of `steps`, so that their deviation per step is `deviation`, if that is set."""

    def scale(self, reward: Tensor, steps: Tensor, deviation: float | None) -> Tensor:
        return reward * (deviation / self((reward / steps).var()).sqrt()) if deviation else reward


class Explorer(Method):
    """SAC on a bonus. It has no goals."""

    bonus_kind: type[Bonus]

    def __init__(self, task: Task, settings: Settings, fast: Acceleration) -> None:
        super().__init__(task, settings, fast)
        self.encoder, self.bonus = None, self.bonus_kind(self.view, settings, fast.device)
        self.learner = Pipeline(SAC(self.view.sensed_size, self.seen_size, self.view.action_size, settings.sac, fast))
        self.reward_scale = RewardScale().to(fast.device)

    def act(self, state: Tensor, sensed: Tensor, intent: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        return self.learner.actor.explore(sensed, self.learner.actor.noise(sensed))

    def exploring_actor(self) -> Actor:
        return self.learner.sac.average_actor

    def update(self, replay: Replay, round_number: int) -> Report:
        batch, explorer = self.sample(replay), self.settings.explorer
        loss = self.bonus.update(batch, slice(self.settings.collect.batch_size))
        reward = self.reward_scale.scale(self.bonus.reward(batch), batch.steps, explorer.reward_deviation)
        total, discount = self.returns(batch, reward, explorer.discount)
        transitions = Transitions(batch.seen, batch.action, total, batch.later_seen, discount)
        return {"bonus/loss": loss, **self.teach(transitions, round_number, "explorer")}
