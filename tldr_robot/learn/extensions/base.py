"""The points at which an extension may change what TLDR does. Each method leaves things alone by default."""

from typing import NamedTuple

import numpy as np
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Batch, Replay


class Aim(NamedTuple):
    """Where the simulations are sent in one step, as described states. In the paper all three are the same."""

    final: Tensor
    """The episode's goal."""
    rewarded: Tensor
    """The state toward which Eq. 4 measures progress."""
    shown: Tensor
    """The state that the policy is given as its goal."""


class Extension(nn.Module):
    def choose(self, goals: Tensor, ranked: Tensor, rng: np.random.Generator) -> Tensor:
        """The goals of new episodes, from the most novel `goals` among the states that were `ranked`."""
        return goals

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        """The aim in this step of training. The arguments are those of `Method.act`."""
        return aim

    def prepare(self, batch: Batch, replay: Replay) -> Batch:
        """The batch to learn from. It is called once in each round."""
        return batch

    def subgoal(self, state: Tensor, goal: Tensor) -> Tensor:
        """What the exported policy pursues on its way to `goal`."""
        return goal

    def show(self, state: Tensor, goal: Tensor) -> Tensor:
        """What any policy is shown while it pursues `goal`."""
        return goal


class Extensions(Extension):
    """Several by name, each of which is given the result of the one before."""

    def __init__(self, named: dict[str, Extension]) -> None:
        super().__init__()
        self.each = list(named.values())
        for name, extension in named.items():
            self.add_module(name, extension)

    def choose(self, goals: Tensor, ranked: Tensor, rng: np.random.Generator) -> Tensor:
        for extension in self.each:
            goals = extension.choose(goals, ranked, rng)
        return goals

    def pursue(self, aim: Aim, state: Tensor, actor_obs: Tensor, time: Tensor) -> Aim:
        for extension in self.each:
            aim = extension.pursue(aim, state, actor_obs, time)
        return aim

    def prepare(self, batch: Batch, replay: Replay) -> Batch:
        for extension in self.each:
            batch = extension.prepare(batch, replay)
        return batch

    def subgoal(self, state: Tensor, goal: Tensor) -> Tensor:
        for extension in self.each:
            goal = extension.subgoal(state, goal)
        return goal

    def show(self, state: Tensor, goal: Tensor) -> Tensor:
        for extension in self.each:
            goal = extension.show(state, goal)
        return goal
