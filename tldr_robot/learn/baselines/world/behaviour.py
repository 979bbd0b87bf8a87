"""An actor and a critic that learn from imagined rollouts, by gradients through the model (Dreamer)."""

import copy
from collections.abc import Callable

import torch
from torch import Tensor, nn

from tldr_robot.learn.baselines.settings import WorldSettings
from tldr_robot.learn.baselines.world.model import WorldModel
from tldr_robot.learn.networks import Actor, mlp
from tldr_robot.learn.optimiser import Adam, follow

LAMBDA, TARGET_RATE = 0.95, 0.05

Reward = Callable[[Tensor], tuple[Tensor, Tensor]]
"""From imagined latents, to the reward for reaching each and the chance that the episode goes on from it."""


def lambda_returns(rewards: Tensor, values: Tensor, discounts: Tensor, mix: float = LAMBDA) -> Tensor:
    """Element t of each argument is about the state that step t leads to."""
    returns = [values[-1]]
    for reward, value, discount in reversed(list(zip(rewards, values, discounts, strict=True))):
        returns.append(reward + discount * torch.lerp(value, returns[-1], mix))
    return torch.stack(returns[:0:-1])


class Behaviour(nn.Module):
    """Both networks see a latent, and then a goal, which has no columns for an explorer."""

    def __init__(self, inputs: int, actions: int, settings: WorldSettings, device: str) -> None:
        super().__init__()
        self.settings = settings
        self.actor, self.critic = Actor(inputs, settings.width, 2, actions), mlp(inputs, settings.width, 2, 1)
        self.target = copy.deepcopy(self.critic).requires_grad_(False)
        self.to(device)
        self.actor_optimiser = Adam(self.actor.parameters(), settings.policy_rate)
        self.critic_optimiser = Adam(self.critic.parameters(), 2 * settings.policy_rate)

    def explore(self, latent: Tensor, goal: Tensor) -> Tensor:
        return self.actor.explore(torch.cat([latent, goal], dim=1), self.actor.noise(latent))

    def update(self, model: WorldModel, start: Tensor, goal: Tensor, reward: Reward) -> tuple[Tensor, Tensor]:
        """Returns the imagined latents, and their mean return. Values are in units of 1 / (1 − γ)."""
        s, log_densities = self.settings, []

        def policy(latent: Tensor) -> Tensor:
            action, log_density = self.actor.sample(torch.cat([latent.detach(), goal], 1), self.actor.noise(latent))
            log_densities.append(log_density)
            return action

        latents = model.imagine(start, policy, s.horizon)
        seen = torch.cat([latents, goal.expand(len(latents), -1, -1)], dim=2)
        rewards, going = reward(latents[1:])
        returns = lambda_returns((1 - s.discount) * rewards, self.target(seen[1:])[..., 0], s.discount * going)
        weights = torch.cat([torch.ones_like(going[:1]), s.discount * going[:-1]]).cumprod(0).detach()
        gain = returns - s.entropy * torch.stack(log_densities) / self.actor.actions
        self.actor_optimiser.descend(-(weights * gain).mean())

        errors = self.critic(seen[:-1].detach())[..., 0] - returns.detach()
        self.critic_optimiser.descend((weights * errors.square()).mean())
        follow(list(self.target.parameters()), list(self.critic.parameters()), TARGET_RATE)
        return latents.detach(), returns.detach().mean()
