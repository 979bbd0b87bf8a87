"""What a method needs to learn by PPO: a rollout, which the collector fills, its schedule, and its advantages."""

import math

import torch
from torch import Tensor, nn

from tldr_robot.learn.data.rollout import Rollout
from tldr_robot.learn.learners.ppo import PPO, Samples, advantages, log_density
from tldr_robot.learn.networks import in_parts
from tldr_robot.learn.ranks import Ranks
from tldr_robot.learn.returns import Ramp
from tldr_robot.learn.settings import MethodSettings


class OnPolicy(nn.Module):
    """A subclass sets the first four attributes, and has one or more `PPO`s as its children."""

    settings: MethodSettings
    ramp: Ramp
    fall_value: float
    rollout: Rollout
    ranks, growth = Ranks(), 1.0

    def begin_rollout(self, steps_taken: float) -> int:
        """Return the rollout's length. Short rollouts and large steps find a gait, and the opposite refines it.

        Ranks beyond the second make the batch larger already, so with them the rollouts grow less.
        """
        s = self.settings.ppo
        warm = steps_taken >= s.warmup_steps
        for ppo in (child for child in self.children() if isinstance(child, PPO)):
            ppo.actor.limit_deviation(s.deviation * self.ramp.decay(s.final_deviation_share))
            ppo.actor_learns = warm
        self.growth = min(max(1, warm * steps_taken / s.growth_steps), s.max_growth)
        self.rollout.begin(round(s.rollout_steps * max(1, self.growth * min(1, 2 / self.ranks.count))))
        return self.rollout.steps

    def improve(self, ppo: PPO, samples: Samples, minibatches: int) -> dict[str, Tensor]:
        s = self.settings.ppo
        rate = s.learning_rate * self.ramp.decay(s.final_rate_share) / self.growth
        return ppo.update(samples, s.epochs, minibatches, rate, self.ranks)

    @torch.no_grad()
    def samples(self, ppo: PPO, inputs: Tensor, action: Tensor, reward: Tensor, own: Tensor, gamma: float) -> Samples:
        """The steps that `ppo` itself took, as `own` marks them, with their advantages."""
        rollout = self.rollout
        fell, ended, own, reward = (
            x.view(rollout.steps, -1) for x in (rollout.flat(rollout.fell), rollout.flat(rollout.ended), own, reward)
        )
        value = in_parts(ppo.value, inputs).view(rollout.steps + 1, -1)
        # A step that ran out of time has no known sequel. The step before it bootstraps from its value.
        usable = own & (fell >= ended)
        goes_on = (1 - ended) * usable.roll(-1, 0)
        next_value = torch.where(fell > 0, self.fall_value, value[1:])
        advantage = advantages(reward, value[:-1], next_value, goes_on, gamma, self.settings.ppo.gae_lambda).flatten()
        target = advantage + value[:-1].flatten()

        rows = usable.flatten().nonzero().flatten()
        enough = len(rows) > self.settings.ppo.minibatches
        if not enough:  # The other ranks wait for this one's gradient, so it learns from samples that give none.
            rows, target = rows.new_zeros(self.settings.ppo.minibatches), value.flatten()
        chosen = advantage[rows] * enough
        mean, square = self.ranks.mean([chosen.mean(), chosen.square().mean()])
        normalised = enough * (chosen - mean) / (math.sqrt(max(0, float(square - mean**2))) + 1e-6)
        density = log_density(rollout.flat(rollout.noise)[rows], ppo.actor.log_std)
        return Samples(inputs[rows], action[rows], density, normalised, target[rows])
