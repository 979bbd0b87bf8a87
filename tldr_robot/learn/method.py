"""What every method shares. A method adds its networks and says what is rewarded."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import SupportsFloat

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.config.settings import Settings
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Batch, Layout, Replay
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.networks import Actor
from tldr_robot.learn.pipeline import Pipeline
from tldr_robot.learn.sac import Transitions
from tldr_robot.observations.base import Policy
from tldr_robot.tasks.base import Task

Report = dict[str, SupportsFloat]


def discounted(reward: Tensor, steps: Tensor, fell: Tensor, gamma: float, fall_value: float) -> tuple[Tensor, Tensor]:
    """The discounted sum of a `reward` spread evenly over `steps`, and the discount on what follows it."""
    discount = gamma**steps
    mean_discount = (1 - discount) / ((1 - gamma) * steps)
    return mean_discount * reward + discount * fell * fall_value, discount * (1 - fell)


class Method(nn.Module, ABC):
    """Make every network in `__init__`: all that `state_dict` holds is checkpointed."""

    learner: Pipeline
    """The policy that takes most of the updates, for a method that learns by SAC."""
    encoder: Encoder | None
    """Exported, if there is one."""
    pipelined = True
    """Whether `update` goes through `teach`, so that a second process is of use."""
    skill_size = 0
    """Columns of an episode's intent after those of its goal state."""
    memory_size = 0
    """What a recurrent policy carries from step to step, on a task that keeps no memory of its own."""

    def __init__(self, task: Task, settings: Settings, fast: Acceleration) -> None:
        super().__init__()
        self.settings, self.fall_value = settings, task.fall_value or 0.0
        self.view = copy.deepcopy(task.view).to(fast.device)
        self.seen_size = task.view.sensed_size + task.privileged_size
        self.age = 0.0
        """The time trained, in ramps."""

    @abstractmethod
    def act(self, state: Tensor, sensed: Tensor, intent: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        """An action to collect with, for each simulation. `exploring` lists those whose explorer has taken over."""

    @abstractmethod
    def update(self, replay: Replay, round_number: int) -> Report:
        """One round of updates. Returns figures to log."""

    def propose(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        """Intents for one or more new episodes: a goal state, and then a skill."""
        return torch.zeros(1, self.view.state_size + self.skill_size)

    def handovers(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        """The step at which an explorer takes over each of `count` new episodes."""
        return np.full(count, self.settings.collect.episode_steps)

    def goal_actor(self) -> Actor | None:
        """The actor to export as the policy, if the method reaches goals."""
        return None

    def exploring_actor(self) -> Actor | None:
        """The actor to export as the explorer."""
        return None

    def aim(self, state: Tensor, goal: Tensor) -> Tensor:
        """What the goal actor is told of a goal."""
        return self.view.aim_between(state, goal)

    def pursue(self, actor: Policy, seen: Tensor) -> Tensor:
        """The goal actor's action, from [aim, sensed]."""
        return actor(seen)

    def drive(self, inputs: dict[str, Tensor]) -> tuple[Tensor, ...]:
        """One control step, as exported. With no `goal` among the inputs, or no use for one, it is the explorer's."""
        if "goal" in inputs and (actor := self.goal_actor()):
            return self.view.drive(partial(self.pursue, actor), inputs, self.aim)
        actor = self.exploring_actor()
        assert actor
        return self.view.drive(actor, {name: value for name, value in inputs.items() if name != "goal"})

    @property
    def layout(self) -> Layout:
        return Layout(self.view.state_size, self.seen_size, self.view.action_size, self.skill_size)

    @property
    def ramp(self) -> float:
        return min(self.age, 1)

    @property
    def entropy(self) -> float:
        return self.settings.sac.entropy + (1 - self.ramp) * self.settings.sac.early_entropy

    def sample(self, replay: Replay, future_share: float = 1, random_share: float = 0) -> Batch:
        """The batches of a whole round, end to end."""
        collect = self.settings.collect
        size = collect.round_updates * collect.batch_size
        return replay.sample(size, self.settings.sac.return_steps, future_share, random_share)

    def returns(self, batch: Batch, reward: Tensor, gamma: float) -> tuple[Tensor, Tensor]:
        """`reward` plus the safety rewards over each of the batch's first stretches, and the discount that follows."""
        rows, fade = slice(len(reward)), self.ramp**2  # full penalties from the first step would teach standing still
        safety = batch.safety @ batch.safety.new_tensor([1, fade, 1 - fade])
        # Less its mean, which changes no choice but one: a stream of penalties would make falling a relief.
        safety -= batch.steps * (safety.sum() / batch.steps.sum())
        return discounted(reward + safety[rows], batch.steps[rows], batch.fell[rows], gamma, self.fall_value)

    def teach(self, transitions: Transitions, round_number: int, name: str) -> Report:
        """Hand a round's transitions to `learner`."""
        updates = self.settings.collect.round_updates
        numbers = range(round_number * updates, (round_number + 1) * updates)
        rate_share = max(self.settings.sac.final_rate_share, max(self.age, 1) ** -1.5)
        return prefixed(name, self.learner.submit(transitions, numbers, self.entropy, rate_share))

    def gauges(self) -> dict[str, float]:
        """Figures to log that need no batch: each learned temperature and multiplier."""
        logs = {name: value for name, value in self.named_parameters() if name.rpartition(".")[2].startswith("log_")}
        return {f"{name.split('.')[0]}/{name.rpartition('.log_')[2]}": v.exp().item() for name, v in logs.items()}


def prefixed(group: str, figures: Mapping[str, SupportsFloat]) -> Report:
    return {f"{group}/{name}": value for name, value in figures.items()}
