"""The goal policy's reward: TLDR's own, and the sparse and DDL rewards of the paper's ablations."""

import torch
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Batch
from tldr_robot.learn.encoder import UNIT, Embeddings, distance
from tldr_robot.learn.networks import Standardise, mlp
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import ObservationModel
from tldr_robot.observations.terms import position_of


def goal_reward(here: Tensor, there: Tensor, goal: Tensor) -> Tensor:
    """Eq. 4: ‖φ(s) − φ(g)‖ − ‖φ(s′) − φ(g)‖."""
    return distance(here, goal) - distance(there, goal)


class GoalReward(nn.Module):
    def forward(self, batch: Batch, phi: Embeddings) -> Tensor:
        """The reward over the n steps of each transition, for going toward `batch.goal`."""
        return goal_reward(*phi)


class SparseReward(GoalReward):
    """−1(s′ ≠ g) for each step (Andrychowicz et al., 2017)."""

    def __init__(self, radius: float) -> None:
        super().__init__()
        self.radius = radius

    def forward(self, batch: Batch, phi: Embeddings) -> Tensor:
        return -batch.steps * (distance(position_of(batch.later_state), position_of(batch.goal)) > self.radius)


class DynamicalDistance(GoalReward):
    """DDL (Hartikainen et al., 2020): the steps that past episodes took, on average, from one state to another."""

    def __init__(self, observations: ObservationModel, settings: MethodSettings, device: str) -> None:
        super().__init__()
        self.select, self.standardise = observations.encoded, Standardise(observations.encoded_size)
        self.net = mlp(2 * observations.encoded_size, settings.auxiliary.width, 2, 1)
        self.to(device)
        self.optimiser = Adam(self.net.parameters(), settings.auxiliary.learning_rate)

    def steps(self, state: Tensor, goal: Tensor) -> Tensor:
        return UNIT * self.net(torch.cat([self.standardise(self.select(x)) for x in (state, goal)], dim=1))[:, 0]

    def update(self, state: Tensor, future: Tensor, steps: Tensor) -> Tensor:
        """Its Eq. 2: regression on j − i, for states i and j of one episode."""
        self.standardise.observe(self.select(state))
        return self.optimiser.descend(((self.steps(state, future) - steps) / UNIT).square().mean())

    def forward(self, batch: Batch, phi: Embeddings) -> Tensor:
        """−d(s′, g) for each step, after learning from the batch."""
        self.update(batch.state, batch.future_state, batch.future_steps)
        return -batch.steps * self.steps(batch.later_state, batch.goal).detach() / UNIT
