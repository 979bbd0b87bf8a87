"""Soft actor-critic (Haarnoja et al., 2018), with a learned temperature."""

import copy
import functools
import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.learners.settings import SacSettings
from tldr_robot.learn.networks import Actor, Critic
from tldr_robot.learn.optimiser import Adam, follow


class Transitions(NamedTuple):
    """The actor sees the first columns of `critic_obs`, and the critics all of them."""

    critic_obs: Tensor
    action: Tensor
    reward: Tensor
    next_critic_obs: Tensor
    discount: Tensor
    """On the value of `next_critic_obs`: γ to the number of steps taken, or 0 after a fall."""


class SAC(nn.Module):
    def __init__(
        self, actor_inputs: int, critic_inputs: int, actions: int, settings: SacSettings, acceleration: Acceleration
    ) -> None:
        super().__init__()
        self.settings, self.acceleration, self.sizes = settings, acceleration, (actor_inputs, critic_inputs, actions)
        width, depth, paper = settings.width, settings.depth, settings.networks == "paper"
        self.actor = Actor(actor_inputs, width, depth, actions, paper)
        self.critics = nn.ModuleList(
            Critic(critic_inputs, actions, width, depth, paper) for _ in range(settings.critics)
        )
        self.log_temperature = nn.Parameter(torch.tensor(math.log(settings.temperature)))
        self.targets = copy.deepcopy(self.critics).requires_grad_(False)
        self.average_actor = copy.deepcopy(self.actor).requires_grad_(False)
        self.to(acceleration.device)

        self.critic_optimiser = Adam(self.critics.parameters(), settings.learning_rate)
        self.actor_optimiser = Adam([*self.actor.parameters(), self.log_temperature], settings.learning_rate)
        self._critic_pairs = list(self.targets.parameters()), list(self.critics.parameters())
        self.actor_pairs = list(self.average_actor.parameters()), list(self.actor.parameters())
        self._backup = acceleration.wrap(self.backup)
        self._critic_loss, self._actor_loss = acceleration.wrap(self.critic_loss), acceleration.wrap(self.actor_loss)

    def scale_rate(self, share: float) -> None:
        self.critic_optimiser.rate = self.actor_optimiser.rate = share * self.settings.learning_rate

    def _value(self, critics: nn.ModuleList, critic_obs: Tensor, action: Tensor) -> Tensor:
        values = [critic(critic_obs, action) for critic in critics]
        if self.settings.combine == "min":
            return functools.reduce(torch.minimum, values) * self.settings.value_scale
        return functools.reduce(torch.add, values) * (self.settings.value_scale / len(values))

    def backup(self, batch: Transitions, noise: Tensor) -> Tensor:
        """r + γ·(Q̄(s′, a′) − α·log π(a′|s′)), in units of the value scale."""
        action, log_density = self.actor.sample(batch.next_critic_obs, noise)
        ahead = self._value(self.targets, batch.next_critic_obs, action) - self.log_temperature.exp() * log_density
        return (batch.reward + batch.discount * ahead) / self.settings.value_scale

    def critic_loss(self, critic_obs: Tensor, action: Tensor, backup: Tensor) -> Tensor:
        errors = [nn.functional.mse_loss(critic(critic_obs, action), backup) for critic in self.critics]
        return functools.reduce(torch.add, errors)

    def entropy_loss(self, log_density: Tensor, target_entropy: Tensor | float) -> Tensor:
        """α·log π(a|s), plus the term whose gradient moves α toward the target entropy."""
        entropy = -log_density.mean()
        surplus = 0.0 if self.settings.fixed_temperature else entropy.detach() - target_entropy
        return self.log_temperature * surplus - self.log_temperature.detach().exp() * entropy

    def actor_loss(self, critic_obs: Tensor, noise: Tensor, target_entropy: Tensor) -> Tensor:
        """α·log π(a|s) − Q(s, a)."""
        action, log_density = self.actor.sample(critic_obs, noise)
        return self.entropy_loss(log_density, target_entropy) - self._value(self.critics, critic_obs, action).mean()

    def update(
        self, transitions: Transitions, numbers: range, entropy: float, noise: Tensor | None = None
    ) -> dict[str, Tensor]:
        """The updates with these `numbers`, each on an equal part of `transitions`. All backups are computed first."""
        noise = torch.randn_like(transitions.action) if noise is None else noise
        with torch.no_grad():
            backups = self._backup(transitions, noise)
        parts = (x.chunk(len(numbers)) for x in (transitions.critic_obs, transitions.action, backups, noise))
        losses, target_entropy = {}, noise.new_tensor(entropy * self.actor.actions)
        for number, critic_obs, action, backup, draws in zip(numbers, *parts, strict=True):
            losses["critic_loss"] = self.critic_optimiser.descend(self._critic_loss(critic_obs, action, backup))
            follow(*self._critic_pairs, self.settings.target_rate)
            if number % self.settings.actor_every == 0:
                losses["actor_loss"] = self.actor_optimiser.descend(self._actor_loss(critic_obs, draws, target_entropy))
                follow(*self.actor_pairs, self.settings.average_rate)
        return losses
