"""Active pre-training (Liu and Abbeel, 2021): seek states far from their neighbours, in ICM's features."""

import torch
from torch import Tensor, nn

from tldr_robot.learn.bonus import Bonus, Explorer
from tldr_robot.learn.encoder import distance
from tldr_robot.learn.networks import mlp
from tldr_robot.learn.novelty import neighbour_distance, novelty


class ParticleEntropy(Bonus):
    def build(self, states: int, actions: int) -> None:
        width, size = self.settings.auxiliary.width, self.settings.auxiliary.features
        self.features = nn.Sequential(nn.Linear(states, size), nn.LayerNorm(size), nn.Tanh())
        self.forward_model = mlp(size + actions, width, 1, size)
        self.inverse_model = nn.Sequential(mlp(2 * size, width, 1, actions), nn.Tanh())

    def loss(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """ICM (Pathak et al., 2017): the features predict their own future, and the action between two of them."""
        here, there = self.features(state), self.features(later)
        ahead = distance(self.forward_model(torch.cat([here, action], dim=1)), there)
        return (ahead + distance(self.inverse_model(torch.cat([here, there], dim=1)), action)).mean()

    def score(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """log(1 + the mean distance to the k nearest of a batch)."""
        points = self.features(later)
        others = points[: self.settings.collect.batch_size]
        return novelty(neighbour_distance(points, others, self.settings.explorer.neighbours))


class APT(Explorer):
    bonus_kind = ParticleEntropy


METHOD = APT
