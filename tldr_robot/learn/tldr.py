"""TLDR (Bae, Park and Lee, CoRL 2024): one encoder chooses the goals and rewards both policies.

This is the paper's Algorithm 1. `sample_goals`, `switch_steps` and `act` make its episodes, and `update` learns.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.encoder import Embeddings, Encoder, distance
from tldr_robot.learn.extensions.base import Aim
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.networks import in_parts
from tldr_robot.learn.parts import Parts, parts_from_settings
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import Policy
from tldr_robot.tasks.base import Task

GOALS_PER_BATCH = 8  # The paper collects this many episodes in an epoch.
HEALTH_EVERY = 8  # rounds


class TLDR(Method):
    """`parts` makes the learner, the novelty, the goal reward and the extensions. By default the settings do."""

    encoder: Encoder

    def __init__(
        self,
        task: Task,
        settings: MethodSettings,
        acceleration: Acceleration,
        parts: Callable[[Method, Task, Acceleration], Parts] = parts_from_settings,
    ) -> None:
        super().__init__(task, settings, acceleration)
        model, device = self.observations, acceleration.device
        self.encoder = Encoder(model.encoded_size, settings.encoder, device, model.encoded)
        self.learner, self.novelty, self.goal_reward, named = parts(self, task, acceleration)
        self.extensions, self._extensions = nn.ModuleDict(named), list(named.values())
        self._episodes = 0
        self.to(device)

    @torch.no_grad()
    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        """Line 5: the most novel states of a batch."""
        if not warm:
            return super().sample_goals(replay, rng, warm)
        states, novelty = self.novelty.rank(replay, self.encoder, self.settings.collect.batch_size)
        goals = states[novelty.topk(GOALS_PER_BATCH).indices]
        for extension in self._extensions:
            goals = extension.choose(goals, states, rng)
        return goals

    def switch_steps(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        """Some episodes switch to the explorer at a uniformly drawn step. At first it acts alone."""
        if not warm:
            return np.zeros(count, int)
        length, share = self.settings.collect.episode_steps, self.settings.explorer.episode_share
        if self.settings.explorer.alternate:
            numbers, self._episodes = self._episodes + np.arange(count + 1), self._episodes + count
            explores = np.diff(np.floor(numbers * share)) > 0
        else:
            explores = rng.random(count) < share
        return np.where(explores, rng.integers(length, size=count), length)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        """Lines 6 to 13: go toward the goal, and then explore."""
        noise = torch.randn(len(state), self.observations.action_size, device=state.device)
        aim = Aim(goals, goals, goals)
        for extension in self._extensions:
            aim = extension.pursue(aim, state, actor_obs, time)
        goal_obs = self.observations.goal_obs_between(state, aim.shown)
        return self.learner.act(aim.rewarded, goal_obs, actor_obs, noise, exploring)

    def update(self, replay: Replay, round_number: int) -> Report:
        """Lines 15 to 17: update φ (Eq. 1), then the explorer (Eq. 3) and the goal policy (Eq. 4) on its rewards."""
        batch, report = self.learner.sample(replay), Report()
        for extension in self._extensions:
            batch = extension.prepare(batch, replay)
        for state, next_state in self.learner.encoder_batches(replay, batch, round_number):
            report["encoder/loss"] = self.encoder.update(state, next_state)
            if round_number % HEALTH_EVERY == 0:
                report |= prefixed("encoder", self.encoder.health(state, next_state))
        report |= self.novelty.update(batch)

        with torch.no_grad():
            phi = Embeddings(*(in_parts(self.encoder, x) for x in (batch.state, batch.later_state, batch.goal)))
        report["encoder/step_length"] = (distance(phi.state, phi.later_state) / batch.steps).mean()
        reward, exploration = self.goal_reward(batch, phi), partial(self.novelty.reward, batch, phi)
        return report | self.learner.update_policies(batch, self._shown, reward, exploration, round_number)

    def goal_actor(self) -> Policy:
        return self.learner.goal_actor

    def exploring_actor(self) -> Policy:
        return self.learner.exploring_actor

    def goal_obs(self, state: Tensor, goal: Tensor) -> Tensor:
        for extension in self._extensions:
            goal = extension.subgoal(state, goal)
        return self._shown(state, goal)

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        return self.learner.act_toward_goal(actor, obs)

    def _shown(self, state: Tensor, goal: Tensor) -> Tensor:
        for extension in self._extensions:
            goal = extension.show(state, goal)
        return self.observations.goal_obs_between(state, goal)


METHOD = TLDR
