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
from tldr_robot.learn.networks import RewardScale
from tldr_robot.observations.base import GoalObs, Policy
from tldr_robot.observations.folding import Folding
from tldr_robot.observations.mirror import Mirror
from tldr_robot.tasks.base import Task


class SacLearner(Learner):
    """φ and the explorer learn from the first batch of a round, and the goal policy from all of them."""

    uses_symmetry = True

    def __init__(self, method: Method, task: Task, acceleration: Acceleration) -> None:
        super().__init__()
        self.settings = s = method.settings
        model, critic_obs = method.observations, method.critic_obs_size
        self.goal_velocity, self.ramp = model.goal_velocity, method.ramp
        self._without_goal = slice(model.goal_obs_size, model.goal_obs_size + critic_obs)
        actor_inputs = model.goal_obs_size + model.actor_obs_size - model.world_size
        critic_inputs = model.goal_obs_size + critic_obs + model.goal_velocity_size
        sac = SAC(actor_inputs, critic_inputs, model.action_size, s.sac, acceleration)
        self.goal_policy = SacPolicy(sac, s, method.ramp, task.fall_value)
        uncompiled = dataclasses.replace(acceleration, compile=False)  # The explorer is updated too seldom to repay it.
        self.explorer = SAC(model.actor_obs_size, critic_obs, model.action_size, s.sac, uncompiled)
        self.reward_scale = RewardScale()

        mirror = task.mirror if s.collect.mirror and self.uses_symmetry else None
        self.folding = Folding(model.images) if s.goal.fold and model.images and self.uses_symmetry else None
        self.mirror_obs: nn.Module = Mirror(mirror[0]) if mirror else nn.Identity()
        self.mirror_action: nn.Module = Mirror(mirror[1]) if mirror else nn.Identity()

    @property
    def goal_actor(self) -> Policy:
        return self.goal_policy.exported_actor

    @property
    def exploring_actor(self) -> Policy:
        return self.explorer.average_actor

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        return self.folding.act(actor, obs) if self.folding else actor(obs)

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
        before = self._critic_inputs(goal_obs(batch.state, batch.goal), batch.critic_obs)
        after = self._critic_inputs(goal_obs(batch.later_state, batch.goal), batch.later_critic_obs)
        steps = before, self.mirror_action(batch.action.clone()), after
        report = prefixed("goal_policy", self._update_goal_policy(batch, steps, reward, round_number))
        number, wait = divmod(round_number, self.settings.explorer.every)
        return (
            report if wait else report | prefixed("explorer", self._update_explorer(batch, steps, exploration, number))
        )

    def _critic_inputs(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        return self.mirror_obs(torch.cat([goal_obs, critic_obs, self.goal_velocity(goal_obs, critic_obs)], dim=1))

    def _update_goal_policy(self, batch: Batch, steps: tuple[Tensor, ...], reward: Tensor, number: int) -> Report:
        s = self.settings.goal
        total, discount = self.goal_policy.returns(batch, reward, s.discount - (1 - self.ramp.share) * s.early_discount)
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
