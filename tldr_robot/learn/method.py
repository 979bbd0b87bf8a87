"""What every method shares. A method adds its networks and says what is rewarded."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import SupportsFloat

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Layout, Replay
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.learners.sac_policy import SacPolicy
from tldr_robot.learn.returns import Ramp
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import Policy
from tldr_robot.tasks.base import Task

Report = dict[str, SupportsFloat]


class Method(nn.Module, ABC):
    """A way to learn with no task reward. Make every network in `__init__`: all of `state_dict` is checkpointed.

    Args:
        task: The simulations that it will be trained on.
        settings: The run's settings.
        acceleration: The device, and the fast paths to use on it.
    """

    encoder: Encoder | None
    """φ, which is exported if there is one."""
    skill_size = 0
    """An episode's goal is a described state, followed by a skill of this many columns."""
    memory_size = 0
    """What a recurrent policy carries from step to step, on a task that keeps no memory of its own."""

    def __init__(self, task: Task, settings: MethodSettings, acceleration: Acceleration) -> None:
        super().__init__()
        self.settings, self.fall_value, self.ramp = settings, task.fall_value or 0.0, Ramp()
        self.observations = copy.deepcopy(task.observations).to(acceleration.device)
        self.critic_obs_size = task.observations.actor_obs_size + task.privileged_terms.size

    @abstractmethod
    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        """The actions to collect with, N×action_size in [−1, 1].

        Args:
            state: The described states, N×state_size.
            actor_obs: What the actors see, N×actor_obs_size.
            goals: What `sample_goals` gave each episode, N×(state_size + skill_size).
            time: The steps since each episode began, N.
            exploring: The numbers of the simulations in which the explorer has taken over.
        """

    @abstractmethod
    def update(self, replay: Replay, round_number: int) -> Report:
        """Make one round of updates, and return the figures to log."""

    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        """The goals of one or more new episodes. Until the replay is `warm`, it may hold nothing."""
        return torch.zeros(1, self.observations.state_size + self.skill_size)

    def switch_steps(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        """The step at which an explorer takes over each of `count` new episodes."""
        return np.full(count, self.settings.collect.episode_steps)

    def goal_actor(self) -> Policy | None:
        """The actor to export as the policy, if the method reaches goals."""
        return None

    def exploring_actor(self) -> Policy | None:
        """The actor to export as the explorer."""
        return None

    def goal_obs(self, state: Tensor, goal: Tensor) -> Tensor:
        """What the goal actor is told of a goal."""
        return self.observations.goal_obs_between(state, goal)

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        """The goal actor's action, from `goal_obs` and `actor_obs` side by side."""
        return actor(obs)

    def drive(self, inputs: dict[str, Tensor]) -> tuple[Tensor, ...]:
        """One control step, as exported. With no `goal` among the inputs, or no use for one, it is the explorer's."""
        if "goal" in inputs and (actor := self.goal_actor()):
            return self.observations.drive(partial(self.act_toward_goal, actor), inputs, self.goal_obs)
        actor = self.exploring_actor()
        assert actor
        return self.observations.drive(actor, {name: value for name, value in inputs.items() if name != "goal"})

    @property
    def layout(self) -> Layout:
        return Layout(
            self.observations.state_size, self.critic_obs_size, self.observations.action_size, self.skill_size
        )

    @property
    def sac_policy(self) -> SacPolicy | None:
        """The SAC policy that takes most of the updates, if there is one."""
        return next((module for module in self.modules() if isinstance(module, SacPolicy)), None)

    def gauges(self) -> dict[str, float]:
        """Figures to log that need no batch: each learned temperature, deviation and multiplier, under its owner."""
        found = ((re.search(r"(\w+?)(\.sac|\.actor)?\.log_(\w+)$", name), v) for name, v in self.named_parameters())
        return {f"{name[1]}/{name[3]}": value.exp().mean().item() for name, value in found if name}


def prefixed(group: str, figures: Mapping[str, SupportsFloat]) -> Report:
    return {f"{group}/{name}": value for name, value in figures.items()}
