"""METRA (Park, Rybkin and Levine, 2024): skills that each go as far as they can in one direction of φ."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.learners.sac_policy import SacPolicy
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.networks import Actor
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import BenchmarkObservations
from tldr_robot.tasks.base import Task

SKILL_SCALE = 3.0  # so that a skill is not lost among the policy's other inputs
NEAR = 3.0  # steps from the goal. Nearer, the direction of φ(g) − φ(s) is more and more rounding error


def skill_along(direction: Tensor, discrete: bool, near: float = 1e-12) -> Tensor:
    """A unit vector, or less if `direction` is shorter than `near`; or its largest element, one-hot with mean zero."""
    if not discrete:
        return nn.functional.normalize(direction, dim=1, eps=near)
    size = direction.shape[1]
    chosen = direction.argmax(1, keepdim=True) == torch.arange(size, device=direction.device)
    return (size * chosen.float() - 1) / (size - 1)


def skill_reward(here: Tensor, there: Tensor, skill: Tensor) -> Tensor:
    """(φ(s′) − φ(s))ᵀz, which φ and the policy both climb."""
    return ((there - here) * skill).sum(1)


class METRA(Method):
    encoder: Encoder

    def __init__(self, task: Task, settings: MethodSettings, acceleration: Acceleration) -> None:
        super().__init__(task, settings, acceleration)
        own, observations = settings.metra, self.observations
        if not isinstance(observations, BenchmarkObservations):
            raise InputError("METRA's policy must see its position and heading, which a robot's does not. Try ant.")
        if own.discrete and own.size < 2:
            raise InputError("metra.size must be at least 2 for discrete skills.")
        self.skill_size = size = own.size
        wanted = settings.encoder.model_copy(update={"size": size, "multiplier": own.multiplier})
        self.encoder = Encoder(observations.encoded_size, wanted, acceleration.device, observations.encoded)
        sizes = size + observations.actor_obs_size, size + self.critic_obs_size, observations.action_size
        self.learner = SacPolicy(SAC(*sizes, settings.sac, acceleration), settings, self.ramp, task.fall_value)

    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        skill = skill_along(torch.randn(1, self.skill_size), self.settings.metra.discrete)
        return torch.cat([torch.zeros(1, self.observations.state_size), skill], dim=1)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        return self.learner.explore(torch.cat([SKILL_SCALE * goals[:, -self.skill_size :], actor_obs], dim=1))

    def goal_actor(self) -> Actor:
        return self.learner.exported_actor

    def goal_obs(self, state: Tensor, goal: Tensor) -> Tensor:
        """A goal is reached by the skill that points along φ(g) − φ(s)."""
        return SKILL_SCALE * skill_along(self.encoder(goal) - self.encoder(state), self.settings.metra.discrete, NEAR)

    def update(self, replay: Replay, round_number: int) -> Report:
        batch, first = self.learner.sample(replay), slice(self.settings.collect.batch_size)
        loss = self.encoder.update(
            batch.state[first], batch.next_state[first], partial(skill_reward, skill=batch.skill[first])
        )
        with torch.no_grad():
            reward = skill_reward(self.encoder(batch.state), self.encoder(batch.later_state), batch.skill)
        total, discount = self.learner.returns(batch, reward, self.settings.metra.discount)
        critic_obs, later = (
            torch.cat([SKILL_SCALE * batch.skill, x], dim=1) for x in (batch.critic_obs, batch.later_critic_obs)
        )
        transitions = Transitions(critic_obs, batch.action, total, later, discount)
        report = prefixed("skill_policy", self.learner.update_policy(transitions, round_number))
        return {"encoder/loss": loss, "skill_policy/reward": (reward / batch.steps).mean(), **report}


METHOD = METRA
