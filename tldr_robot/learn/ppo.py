"""Proximal policy optimisation (Schulman et al., 2017), with generalised advantage estimation (2016)."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.ranks import Ranks
from tldr_robot.learn.settings import PpoSettings
from tldr_robot.learn.symmetric import SymmetricMlp, run_layers
from tldr_robot.observations.mirror import Swap, flip

MAX_GRADIENT = 1.0
LOG_STD_RANGE = (-3.5, 0.5)


def advantages(reward: Tensor, value: Tensor, next_value: Tensor, goes_on: Tensor, gamma: float, lam: float) -> Tensor:
    """Generalised advantage estimates. All are T×N, and `goes_on` is 0 where the next step is not this one's sequel."""
    result = reward + gamma * next_value - value
    carried = gamma * lam * goes_on
    for step in reversed(range(len(result) - 1)):
        result[step].addcmul_(carried[step], result[step + 1])
    return result


def clipped_objective(ratio: Tensor, advantage: Tensor, clip: float) -> Tensor:
    """PPO's Eq. 7, for each step."""
    return torch.minimum(ratio * advantage, ratio.clamp(1 - clip, 1 + clip) * advantage)


def log_density(noise: Tensor, log_std: Tensor) -> Tensor:
    """The log-density, but for a constant, of a Gaussian sample that is `noise` deviations from the mean."""
    return -0.5 * noise.square().sum(-1) - log_std.sum(-1)


class Samples(NamedTuple):
    """The actor sees the first columns of `critic_obs`."""

    critic_obs: Tensor
    action: Tensor
    """As it was drawn, before it was clipped to [−1, 1]."""
    log_density: Tensor
    advantage: Tensor
    target: Tensor
    """For the critic."""


class GaussianActor(nn.Module):
    """A Gaussian whose deviation does not depend on the state. Calling it gives its mean, clipped to [−1, 1]."""

    twin: Tensor

    def __init__(self, inputs: int, actions: int, settings: PpoSettings, mirrors: tuple[Swap, Swap] | None) -> None:
        super().__init__()
        self.inputs = inputs
        if mirrors:
            mirrors = (mirrors[0][0][:inputs], mirrors[0][1][:inputs]), mirrors[1]
        self.net = SymmetricMlp([inputs, *[settings.width] * settings.depth, actions], mirrors, output_gain=0.03)
        self.log_deviation = nn.Parameter(torch.full([actions], math.log(settings.deviation)))
        self.register_buffer("twin", torch.as_tensor(mirrors[1][0] if mirrors else range(actions)), persistent=False)
        self._frozen: tuple[list[tuple[Tensor, Tensor]], Tensor] | None = None

    @property
    def log_std(self) -> Tensor:
        """The same for a joint and its mirror image."""
        return (self.log_deviation + self.log_deviation[self.twin]) / 2

    def mean(self, obs: Tensor) -> Tensor:
        return self.net(obs[:, : self.inputs])

    def forward(self, obs: Tensor) -> Tensor:
        return self.mean(obs).clamp(-1, 1)

    @torch.no_grad()
    def draw(self, obs: Tensor, noise: Tensor) -> Tensor:
        """The unclipped action for standard normal `noise`. Call `thaw` after changing the weights."""
        layers, deviation = self._frozen = self._frozen or (self.net.layers(), self.log_std.exp())
        return torch.addcmul(run_layers(layers, obs[:, : self.inputs]), deviation, noise)

    def thaw(self) -> None:
        self._frozen = None


class PPO(nn.Module):
    """An actor and its critic.

    Args:
        sizes: The number of the actor's inputs, of the critic's inputs, and of actions.
        mirrors: The mirror images of the critic's inputs and of an action, if the networks are to be symmetric.
    """

    def __init__(
        self, sizes: tuple[int, int, int], settings: PpoSettings, mirrors: tuple[Swap, Swap] | None, device: str
    ) -> None:
        super().__init__()
        actor_inputs, critic_inputs, actions = sizes
        self.settings = settings
        self.actor = GaussianActor(actor_inputs, actions, settings, mirrors)
        layers = [critic_inputs, *[settings.width] * settings.depth, 1]
        self.critic = SymmetricMlp(layers, mirrors and (mirrors[0], flip(1)), output_gain=0.1)
        self.to(device)
        self._actor_size = sum(weight.numel() for weight in self.actor.parameters())
        self.optimiser = Adam([*self.actor.parameters(), *self.critic.parameters()], settings.learning_rate)

    def value(self, critic_obs: Tensor) -> Tensor:
        return self.settings.value_scale * self.critic(critic_obs).squeeze(1)

    def losses(self, samples: Samples) -> tuple[Tensor, Tensor, Tensor]:
        """The actor's loss, the critic's, and the KL divergence from the policy that acted."""
        s, log_std, mean = self.settings, self.actor.log_std, self.actor.mean(samples.critic_obs)
        log_ratio = log_density((samples.action - mean) * (-log_std).exp(), log_std) - samples.log_density
        gain = clipped_objective(log_ratio.clamp(max=5).exp(), samples.advantage, s.clip).mean()
        error = nn.functional.mse_loss(self.value(samples.critic_obs), samples.target) / s.value_scale**2
        return -gain - s.entropy * log_std.sum(), error, log_ratio.detach().square().mean() / 2

    def update(self, samples: Samples, epochs: int, minibatches: int, rate: float, ranks: Ranks) -> dict[str, Tensor]:
        """Several passes over `samples`, with each gradient averaged over the ranks."""
        self.optimiser.rate = rate
        for _ in range(epochs):
            for rows in torch.randperm(len(samples.action), device=samples.action.device).tensor_split(minibatches):
                actor_loss, critic_loss, divergence = self.losses(Samples(*(x.index_select(0, rows) for x in samples)))
                self._descend(actor_loss + critic_loss, ranks)
        self.actor.log_deviation.data.clamp_(*LOG_STD_RANGE)
        self.actor.thaw()
        return {"actor_loss": actor_loss.detach(), "critic_loss": critic_loss.detach(), "divergence": divergence}

    def _descend(self, loss: Tensor, ranks: Ranks) -> None:
        """The gradient is averaged over the ranks. Then the actor's part and the critic's are each clipped."""
        weights = self.optimiser.weights
        (gradient,) = ranks.mean([torch.cat([part.flatten() for part in torch.autograd.grad(loss, weights)])])
        for part in gradient.tensor_split([self._actor_size]):
            part.mul_(MAX_GRADIENT / max(MAX_GRADIENT, math.sqrt(part.dot(part))))
        parts = gradient.split([weight.numel() for weight in weights])
        self.optimiser.apply_gradients([part.view_as(weight) for part, weight in zip(parts, weights, strict=True)])
