"""TLDR's two policies learned as in the paper: by SAC, from a replay whose goals are relabelled in hindsight."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import torch
from torch import Tensor, nn

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.baselines.quasimetric import Quasimetric
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.learners.base import ExplorationReward, Learner
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.learners.sac_policy import SacPolicy
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.observations.base import GoalObs
from tldr_robot.observations.mirror import Mirror
from tldr_robot.tasks.base import Task


class SacLearner(Learner):
    """φ and the explorer learn from the first batch of a round, and the goal policy from all of them."""

    def __init__(self, method: Method, task: Task, acceleration: Acceleration) -> None:
        super().__init__(method, task)
        s, goal_size = self.settings, method.observations.goal_obs_size
        self._without_goal = slice(goal_size, goal_size + method.critic_obs_size)
        self.goal_policy = SacPolicy(SAC(*self.goal_sizes, s.sac, acceleration), s, self.ramp, task.fall_value)
        uncompiled = dataclasses.replace(acceleration, compile=False)  # The explorer is updated too seldom to repay it.
        self.explorer = SAC(*self.explorer_sizes, s.sac, uncompiled)
        self.goal_actor = self.goal_policy.exported_actor.forward
        self.exploring_actor = self.explorer.average_actor.forward
        self.mirror_obs = Mirror(self.mirrors[0]) if self.mirrors else nn.Identity()
        self.mirror_action = Mirror(self.mirrors[1]) if self.mirrors else nn.Identity()

    def act(self, goal: Tensor, goal_obs: Tensor, actor_obs: Tensor, noise: Tensor, exploring: Tensor) -> Tensor:
        actor = self.goal_policy.actor if self.goal_policy.separable else self.goal_policy.sac.actor
        action = self.act_toward_goal(partial(actor.explore, noise=noise), torch.cat([goal_obs, actor_obs], dim=1))
        action[exploring] = self.explorer.actor.explore(actor_obs[exploring], noise[exploring])
        return action

    def sample(self, replay: Replay) -> Batch:
        return self.goal_policy.sample(replay, self.settings.goal.future_share, self.settings.goal.random_share)

    def encoder_batches(self, replay: Replay, batch: Batch, round_number: int) -> Iterator[tuple[Tensor, Tensor]]:
        number, wait = divmod(round_number, self.settings.encoder.every)
        if not wait:
            yield from replay.encoder_steps(batch, self.settings.collect.batch_size, number)

    def update_policies(
        self, batch: Batch, goal_obs: GoalObs, reward: Tensor, exploration: ExplorationReward, round_number: int
    ) -> Report:
        before = self.mirror_obs(self.critic_inputs(goal_obs(batch.state, batch.goal), batch.critic_obs))
        after = self.mirror_obs(self.critic_inputs(goal_obs(batch.later_state, batch.goal), batch.later_critic_obs))
        steps = before, self.mirror_action(batch.action.clone()), after
        report = prefixed("goal_policy", self._update_goal_policy(batch, steps, reward, round_number))
        number, wait = divmod(round_number, self.settings.explorer.every)
        return (
            report if wait else report | prefixed("explorer", self._update_explorer(batch, steps, exploration, number))
        )

    def _update_goal_policy(self, batch: Batch, steps: tuple[Tensor, ...], reward: Tensor, number: int) -> Report:
        total, discount = self.goal_policy.returns(batch, reward, self.discount)
        before, action, after = self.folding.step(*steps) if self.folding else steps
        return dict(self.goal_policy.update_policy(Transitions(before, action, total, after, discount), number))

    def _update_explorer(
        self, batch: Batch, steps: tuple[Tensor, ...], exploration: ExplorationReward, number: int
    ) -> Report:
        s, first = self.settings.explorer, slice(self.settings.collect.batch_size)
        reward = self.reward_scale.scale(exploration(first), batch.steps[first], s.reward_deviation)
        total, discount = self.goal_policy.returns(batch, reward, s.discount)
        before, action, after = (part[first] for part in steps)
        transitions = Transitions(before[:, self._without_goal], action, total, after[:, self._without_goal], discount)
        return dict(self.explorer.update(transitions, range(number, number + 1), self.goal_policy.entropy))


class QrlLearner(SacLearner):
    """The goal policy descends a quasimetric, and has no use for a reward. QRL's states have no mirror image."""

    uses_symmetry = False

    def __init__(self, method: Method, task: Task, acceleration: Acceleration) -> None:
        super().__init__(method, task, acceleration)
        self.qrl = Quasimetric(method.observations, method.settings, acceleration.device)
        self.goal_policy.separable = False

    def _update_goal_policy(self, batch: Batch, steps: tuple[Tensor, ...], reward: Tensor, number: int) -> Report:
        policy, losses = self.goal_policy, Report()
        columns = batch.state, batch.action, batch.next_state, batch.goal, steps[0]
        parts = (column.chunk(self.settings.collect.round_updates) for column in columns)
        for index, (state, action, next_state, goal, obs) in enumerate(zip(*parts, strict=True)):
            losses["critic_loss"] = self.qrl.update(state, action, next_state)
            if index % self.settings.sac.actor_every == 0:
                losses["actor_loss"] = self.qrl.update_policy(policy.sac, obs, state, goal, policy.entropy)
        return losses
