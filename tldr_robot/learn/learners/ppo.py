"""Proximal policy optimisation (Schulman et al., 2017), with generalised advantage estimation (2016)."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from tldr_robot.learn.learners.settings import PpoSettings
from tldr_robot.learn.learners.symmetric import SymmetricMlp
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.ranks import Ranks
from tldr_robot.observations.mirror import Swap, flip

MAX_GRADIENT = 1.0
LEAST_LOG_STD = -3.5


def advantages(reward: Tensor, value: Tensor, next_value: Tensor, goes_on: Tensor, gamma: float, lam: float) -> Tensor:
    """Generalised advantage estimates. All are T×N, and `goes_on` is 0 where the next step is not this one's sequel."""
    result = reward + gamma * next_value - value
    carried = gamma * lam * goes_on
    for step in reversed(range(len(result) - 1)):
        result[step].addcmul_(carried[step], result[step + 1])
    return result


def clipped_slope(ratio: Tensor, advantage: Tensor, clip: float) -> Tensor:
    """The derivative of PPO's Eq. 7, min(r·A, clip(r)·A), with respect to log r. It is zero where the clip binds."""
    return ratio * advantage * ((ratio - 1) * advantage.sign() <= clip)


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

    def __init__(
        self, inputs: int, actions: int, settings: PpoSettings, mirrors: tuple[Swap, Swap] | None, device: str
    ) -> None:
        super().__init__()
        self.inputs = inputs
        if mirrors:
            (index, sign), of_action = mirrors
            mirrors = (index[:inputs], sign[:inputs]), of_action
        self.net = SymmetricMlp([inputs, *[settings.width] * settings.depth, actions], mirrors, 0.03, device)
        first = torch.full([actions], math.log(settings.deviation), device=device)
        self.log_std = nn.Parameter(first, requires_grad=False)
        twin = torch.as_tensor(mirrors[1][0] if mirrors else range(actions), device=device)
        self.register_buffer("twin", twin, persistent=False)

    def mean(self, obs: Tensor, trace: list[Tensor] | None = None) -> Tensor:
        return self.net.forward(obs[:, : self.inputs], trace)

    def forward(self, obs: Tensor) -> Tensor:
        return self.mean(obs).clamp(-1, 1)

    def limit_deviation(self, most: float) -> None:
        self.log_std.clamp_(LEAST_LOG_STD, math.log(most))

    def draw(self, obs: Tensor, noise: Tensor) -> Tensor:
        """The unclipped action for standard normal `noise`."""
        return torch.addcmul(self.mean(obs), self.log_std.exp(), noise)


class PPO(nn.Module):
    """An actor and its critic.

    Args:
        sizes: The number of the actor's inputs, of the critic's inputs, and of actions.
        settings: Their widths, and the terms of the loss.
        mirrors: The mirror images of the critic's inputs and of an action, if the networks are to be symmetric.
        device: Where they live.
    """

    def __init__(
        self, sizes: tuple[int, int, int], settings: PpoSettings, mirrors: tuple[Swap, Swap] | None, device: str
    ) -> None:
        super().__init__()
        actor_inputs, critic_inputs, actions = sizes
        self.settings, self.actor_learns = settings, True
        self.actor = GaussianActor(actor_inputs, actions, settings, mirrors, device)
        layers = [critic_inputs, *[settings.width] * settings.depth, 1]
        self.critic = SymmetricMlp(layers, mirrors and (mirrors[0], flip(1)), 0.1, device)
        self.optimiser = Adam([self.actor.net.flat, self.actor.log_std, self.critic.flat], settings.learning_rate)

    def value(self, critic_obs: Tensor) -> Tensor:
        return self.settings.value_scale * self.critic(critic_obs).squeeze(1)

    def gradients(self, samples: Samples) -> tuple[list[Tensor], Tensor, Tensor]:
        """The gradients of the loss for the optimiser's weights, each sample's log r, and the critic's errors.

        The loss is −Eq. 7, less the entropy bonus, plus the critic's squared error in units of the value scale.
        """
        s, actor, count = self.settings, self.actor, len(samples.action)
        of_actor: list[Tensor] = []
        of_critic: list[Tensor] = []
        precision = (-actor.log_std).exp()
        noise = (samples.action - actor.mean(samples.critic_obs, of_actor)) * precision
        log_ratio = log_density(noise, actor.log_std) - samples.log_density
        slope = clipped_slope(log_ratio.clamp(max=5).exp(), samples.advantage, s.clip).unsqueeze(1) / -count
        on_log_std = (slope * (noise * noise - 1)).sum(0) - s.entropy
        errors = self.critic.forward(samples.critic_obs, of_critic) - samples.target.unsqueeze(1) / s.value_scale
        gradients = [
            actor.net.backward(of_actor, slope * noise * precision),
            (on_log_std + on_log_std[actor.twin]) / 2,
            self.critic.backward(of_critic, errors * (2 / count)),
        ]
        return gradients, log_ratio, errors

    @torch.inference_mode()
    def update(self, samples: Samples, epochs: int, minibatches: int, rate: float, ranks: Ranks) -> dict[str, Tensor]:
        """Several passes over `samples`. Each gradient is averaged over the ranks, and then clipped."""
        self.optimiser.rate = rate
        # An actor that is held still has its gradients counted by Adam, or its first real steps would be too long.
        held = [] if self.actor_learns else [(weights, weights.clone()) for weights in self.actor.parameters()]
        for _ in range(epochs):
            order = torch.randperm(len(samples.action), device=samples.action.device)
            for part in zip(*(x.index_select(0, order).tensor_split(minibatches) for x in samples), strict=True):
                own, log_ratio, errors = self.gradients(Samples(*part))
                gradients = ranks.mean(own)
                for gradient in gradients:
                    gradient.mul_(MAX_GRADIENT / max(MAX_GRADIENT, math.sqrt(gradient.dot(gradient))))
                self.optimiser.apply_gradients(gradients)
                for weights, before in held:
                    weights.copy_(before)
        log_ratio *= samples.advantage.any()  # Samples that only stand in for real ones have none.
        return {"critic_loss": errors.square().mean(), "divergence": log_ratio.square().mean() / 2}
