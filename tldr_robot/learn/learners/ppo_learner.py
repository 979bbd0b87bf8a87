"""TLDR's two policies learned by PPO, from the steps that each has just taken. No goal is relabelled."""

from collections.abc import Iterator

import torch
from torch import Tensor

from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.data.rollout import Rollout
from tldr_robot.learn.learners.base import ExplorationReward, Learner
from tldr_robot.learn.learners.on_policy import OnPolicy
from tldr_robot.learn.learners.ppo import PPO
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.returns import safety_reward
from tldr_robot.observations.base import GoalObs
from tldr_robot.tasks.base import Task

EARLY_ROUNDS = 12


class PpoLearner(Learner, OnPolicy):
    """φ learns from the replay, and the policies from the rollout."""

    def __init__(self, method: Method, task: Task, acceleration: Acceleration) -> None:
        super().__init__(method, task)
        s, model, device = self.settings, method.observations, acceleration.device
        self.fall_value = method.fall_value
        own = (model.actor_terms + task.privileged_terms).mirror
        self.goal_policy = PPO(self.goal_sizes, s.ppo, self.mirrors, device)
        self.explorer = PPO(
            self.explorer_sizes, s.ppo, (own, self.mirrors[1]) if own and self.mirrors else None, device
        )
        self.goal_actor, self.exploring_actor = self.goal_policy.actor.forward, self.explorer.actor.forward
        sizes = model.state_size, model.goal_obs_size, *self.explorer_sizes[1:]
        self.rollout = Rollout(s.ppo.rollout_steps, task.envs, sizes, device)

    def act(self, goal: Tensor, goal_obs: Tensor, actor_obs: Tensor, noise: Tensor, exploring: Tensor) -> Tensor:
        draw = self.goal_policy.actor.draw
        action = self.act_toward_goal(lambda obs: draw(obs, noise), torch.cat([goal_obs, actor_obs], dim=1))
        if len(exploring):
            action[exploring] = self.explorer.actor.draw(actor_obs[exploring], noise[exploring])
        self.rollout.add_action(goal, goal_obs, action, noise, exploring)
        return action.clamp(-1, 1)

    def sample(self, replay: Replay) -> Batch:
        return self.rollout.batch()

    def encoder_batches(self, replay: Replay, batch: Batch, round_number: int) -> Iterator[tuple[Tensor, Tensor]]:
        """Half of each batch is from the rollout, because the replay has only the episodes that have ended."""
        s = self.settings
        early = s.ppo.early_encoder_updates // (1 + round_number // 2) if round_number < EARLY_ROUNDS else 0
        updates = s.ppo.encoder_updates + early
        size = max(16, s.collect.batch_size // 2)
        rows = torch.randint(len(batch.state), (updates, size // 2 if len(replay) else size), device=batch.state.device)
        state, next_state = batch.state[rows], batch.next_state[rows]
        if len(replay):
            older = (x.unflatten(0, rows.shape) for x in replay.sample_steps(rows.numel()))
            state, next_state = (torch.cat(pair, dim=1) for pair in zip((state, next_state), older, strict=True))
        return zip(state, next_state, strict=True)

    def update_policies(
        self, batch: Batch, goal_obs: GoalObs, reward: Tensor, exploration: ExplorationReward, round_number: int
    ) -> Report:
        s, rollout = self.settings, self.rollout
        safety, exploring = safety_reward(batch, self.ramp), rollout.flat(rollout.exploring) > 0

        # The state after the last step is valued for that step's goal.
        last = goal_obs(rollout.flat(rollout.state[-1:]), rollout.flat(rollout.goal[-1:]))
        critic_obs, action = rollout.flat(rollout.critic_obs), batch.action
        inputs = self.critic_inputs(torch.cat([rollout.flat(rollout.goal_obs), last]), critic_obs)
        if self.folding:
            inputs, action = self.folding.fold(inputs, action)
        samples = self.samples(self.goal_policy, inputs, action, reward + safety, ~exploring, self.discount)
        report = prefixed("goal_policy", self.improve(self.goal_policy, samples, s.ppo.minibatches))

        if round_number % s.explorer.every == 0:
            rows, bonus = exploring.nonzero().flatten(), torch.zeros_like(reward)
            if len(rows) > s.explorer.neighbours:
                bonus[rows] = self.reward_scale.scale(exploration(rows), batch.steps[rows], s.explorer.reward_deviation)
            samples = self.samples(
                self.explorer, critic_obs, batch.action, bonus + safety, exploring, s.explorer.discount
            )
            report |= prefixed("explorer", self.improve(self.explorer, samples, 1))
        return report
