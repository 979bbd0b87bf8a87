"""What is rewarded in imagination: an ensemble's disagreement, and nearness to a goal in steps."""

import torch
from torch import Tensor, nn

from tldr_robot.learn.baselines.settings import WorldSettings
from tldr_robot.learn.baselines.world.model import mean_where
from tldr_robot.learn.networks import mlp
from tldr_robot.learn.optimiser import Adam

STRANGER_WEIGHT = 0.1


class LatentDisagreement(nn.Module):
    """Plan2Explore (Sekar et al., 2020): each member predicts the next stochastic part from a latent."""

    def __init__(self, latents: int, settings: WorldSettings, device: str) -> None:
        super().__init__()
        self.members = nn.ModuleList(
            mlp(latents, settings.width, 1, settings.stochastic) for _ in range(settings.ensemble)
        )
        self.stochastic = settings.stochastic
        self.to(device)
        self.optimiser = Adam(self.parameters(), settings.learning_rate)

    def predictions(self, latent: Tensor) -> Tensor:
        return torch.stack([member(latent) for member in self.members])

    def forward(self, latent: Tensor) -> Tensor:
        """The logarithm of the members' deviation."""
        guesses = self.predictions(latent)
        return ((guesses - guesses.mean(0)).square().mean((0, -1)) + 1e-12).log() / 2

    def update(self, latent: Tensor, real: Tensor) -> Tensor:
        error = (self.predictions(latent[:-1]) - latent[1:, :, -self.stochastic :]).square().mean((0, -1))
        return self.optimiser.descend(mean_where(error, real[1:]))


class TemporalDistance(nn.Module):
    """LEXA's distance: the steps that the achiever takes between two imagined states, as a share of the horizon."""

    def __init__(self, states: int, settings: WorldSettings, device: str) -> None:
        super().__init__()
        self.net = mlp(2 * states, settings.width, 2, 1)
        self.to(device)
        self.optimiser = Adam(self.parameters(), settings.learning_rate)

    def forward(self, state: Tensor, goal: Tensor) -> Tensor:
        return self.net(torch.cat([state, goal - state], dim=-1)).squeeze(-1)

    def update(self, states: Tensor) -> Tensor:
        """On pairs from each rollout. States of different rollouts count as a whole horizon apart."""
        steps, rollouts = states.shape[:2]
        first, second = torch.randint(steps, (2, 4, rollouts), device=states.device).sort(0).values
        column = torch.arange(rollouts, device=states.device)
        here, there = states[first, column], states[second, column]
        error = (self(here, there) - (second - first) / (steps - 1)).square().mean()
        return self.optimiser.descend(error + STRANGER_WEIGHT * (self(here, there.roll(1, 1)) - 1).square().mean())
