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
