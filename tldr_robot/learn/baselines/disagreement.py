"""Disagreement (Pathak, Gandhi and Gupta, 2019): seek steps on whose outcome an ensemble of models disagrees."""

import torch
from torch import Tensor, nn

from tldr_robot.learn.bonus import Bonus, Explorer
from tldr_robot.learn.networks import mlp


class Ensemble(Bonus):
    def build(self, states: int, actions: int) -> None:
        sizes = self.settings.auxiliary
        self.models = nn.ModuleList(mlp(states + actions, sizes.width, 1, states) for _ in range(sizes.ensemble))

    def predictions(self, state: Tensor, action: Tensor) -> Tensor:
        given = torch.cat([state, action], dim=1)
        return torch.stack([model(given) for model in self.models])

    def loss(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        return torch.linalg.vector_norm(self.predictions(state, action) - later, dim=2).mean()

    def score(self, state: Tensor, action: Tensor, later: Tensor) -> Tensor:
        """Its Eq. 1: the variance across the models. What really happened plays no part."""
        return self.predictions(state, action).var(0).mean(1)


class Disagreement(Explorer):
    bonus_kind = Ensemble


METHOD = Disagreement
