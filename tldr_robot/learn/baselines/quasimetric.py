"""QRL, one of the paper's ablations: a learned quasimetric stands in for the reward and the critics."""

import math

import torch
from torch import Tensor, nn

from tldr_robot.learn.encoder import spread
from tldr_robot.learn.learners.sac import SAC
from tldr_robot.learn.networks import Standardise, mlp
from tldr_robot.learn.optimiser import Adam, follow
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import ObservationModel

QRL_SLACK, QRL_MULTIPLIER, QRL_MULTIPLIER_RATE, QRL_UNIT = 0.25, 1.0, 0.01, 10.0


def interval_quasimetric(a: Tensor, b: Tensor, max_share: Tensor | float) -> Tensor:
    """IQE-maxmean (Wang and Isola, 2022), of points B×components×size.

    A component's distance is the length of the union of the intervals [aᵢ, max(aᵢ, bᵢ)].
    """
    starts, order = a.sort(dim=2)
    covered = torch.maximum(a, b).gather(2, order).cummax(dim=2).values
    before = torch.cat([starts[..., :1], covered[..., :-1]], dim=2)
    lengths = (covered - torch.maximum(starts, before)).sum(2)
    return max_share * lengths.amax(1) + (1 - max_share) * lengths.mean(1)


class Quasimetric(nn.Module):
    """QRL (Wang et al., 2023): a quasimetric is the value function, and a latent model turns it into Q."""

    def __init__(self, observations: ObservationModel, settings: MethodSettings, device: str) -> None:
        super().__init__()
        sizes = settings.auxiliary
        self.select, self.standardise = observations.encoded, Standardise(observations.encoded_size)
        self.shape, latent = (sizes.components, sizes.component_size), min(sizes.features, 128)
        self.embed = mlp(observations.encoded_size, sizes.width, 2, latent)
        self.project = mlp(latent, sizes.width, 1, math.prod(self.shape))
        self.dynamics = mlp(latent + observations.action_size, sizes.width, 2, latent)
        self.max_share = nn.Parameter(torch.tensor(-1.0))
        critic = list(self.parameters())
        self.log_multiplier = nn.Parameter(torch.tensor(math.log(QRL_MULTIPLIER)))
        self.to(device)
        self.optimiser = Adam(critic, sizes.learning_rate)
        self.multiplier_optimiser = Adam([self.log_multiplier], QRL_MULTIPLIER_RATE)

    def latent(self, state: Tensor) -> Tensor:
        return self.embed(self.standardise(self.select(state)))

    def predict(self, latent: Tensor, action: Tensor) -> Tensor:
        return latent + self.dynamics(torch.cat([latent, action], dim=1)) / QRL_UNIT

    def point(self, latent: Tensor) -> Tensor:
        return QRL_UNIT * self.project(latent).unflatten(1, self.shape)

    def forward(self, a: Tensor, b: Tensor) -> Tensor:
        """Steps from one point to another."""
        return interval_quasimetric(a, b, self.max_share.sigmoid())

    def update(self, state: Tensor, action: Tensor, next_state: Tensor) -> Tensor:
        """Its Eq. 12 and 13: push pairs apart, while no step is longer than 1 and the model lands on the next state."""
        self.standardise.observe(self.select(state))
        latent = self.latent(state)
        here, there, guess = map(self.point, (latent, self.latent(next_state), self.predict(latent, action)))
        excess = (self(here, there) - 1).relu().square().mean() - QRL_SLACK**2
        miss = (self(guess, there).square() + self(there, guess).square()).mean() / 2
        self.multiplier_optimiser.descend(-self.log_multiplier * excess.detach())
        apart = spread(self(here, there.roll(1, 0))).mean()
        return self.optimiser.descend(self.log_multiplier.detach().exp() * excess + miss - apart)

    def update_policy(self, sac: SAC, critic_obs: Tensor, state: Tensor, goal: Tensor, entropy: float) -> Tensor:
        """One step of `sac`'s actor, toward the action after which the model is nearest the goal."""
        with torch.no_grad():
            latent, target = self.latent(state), self.point(self.latent(goal))
        action, log_density = sac.actor.sample(critic_obs, sac.actor.noise(critic_obs))
        steps = self(self.point(self.predict(latent, action)), target).mean()
        loss = sac.actor_optimiser.descend(sac.entropy_loss(log_density, entropy * sac.actor.actions) + steps)
        follow(*sac.actor_pairs, sac.settings.average_rate)
        return loss
