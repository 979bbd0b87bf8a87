"""Goals besides the most novel ones."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.extensions.base import Aim, Extension
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import ObservationModel
from tldr_robot.observations.terms import position_of


class VariedGoals(Extension):
    """Goals are moved further out, so that there is always ground to gain. Some are familiar, to practise arriving."""

    def __init__(self, model: ObservationModel, settings: MethodSettings) -> None:
        super().__init__()
        self.goals, self.settings, self.relabels = model.goals, settings.goal, settings.learner == "sac"
        self.practised = model.practised_goal

    def choose(self, goals: Tensor, ranked: Tensor, rng: np.random.Generator) -> Tensor:
        s, count = self.settings, len(goals)
        further = self.goals.further(goals, 0.0, s.beyond * torch.rand(count, 1, device=goals.device))
        familiar = torch.from_numpy(rng.random((count, 1)) < s.familiar_share)
        return torch.where(familiar.to(goals.device), ranked[:count], further)

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        goal = self.practised(state, aim.final, actor_obs)
        return Aim(aim.final, goal, goal)

    def prepare(self, batch: Batch, replay: Replay) -> Batch:
        if not self.relabels:
            return batch
        length, chance = torch.rand_like(position_of(batch.goal)).split(1, dim=1)
        metres = self.settings.beyond * length * (chance < self.settings.beyond_share)
        return replace(batch, goal=self.goals.further(batch.goal, position_of(batch.state), metres))


class FixedGoal(Extension):
    """Every episode has the same `goal`, 1×state_size, so novelty's choice is set aside."""

    goal: Tensor

    def __init__(self, goal: Tensor) -> None:
        super().__init__()
        self.register_buffer("goal", goal, persistent=False)

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        return Aim(*[self.goal.expand_as(state)] * 3)

    def prepare(self, batch: Batch, replay: Replay) -> Batch:
        return replace(batch, goal=self.goal.expand_as(batch.goal))
