"""METRA (Park, Rybkin and Levine, 2024): skills that each go as far as they can in one direction of φ."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.data.rollout import Rollout
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.extensions.landmarks import Landmarks
from tldr_robot.learn.learners.on_policy import OnPolicy
from tldr_robot.learn.learners.ppo import PPO
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.learners.sac_policy import SacPolicy
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.returns import safety_reward
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.observations.base import BenchmarkObservations, Policy
from tldr_robot.observations.raw import RelativeObservations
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


class SkillsByPpo(OnPolicy):
    """The policy and φ both learn from the rollout, whose `goal_obs` are the skills as the policy saw them."""

    def __init__(self, method: Method, sizes: tuple[int, int, int], envs: int, device: str) -> None:
        super().__init__()
        self.settings, self.ramp, self.fall_value = method.settings, method.ramp, method.fall_value
        self.skill_policy = PPO(sizes, self.settings.ppo, None, device)
        self.exported_actor = self.skill_policy.actor.forward
        columns = method.observations.state_size, method.skill_size, method.critic_obs_size, sizes[2]
        self.rollout = Rollout(self.settings.ppo.rollout_steps, envs, columns, device)

    def update(self, encoder: Encoder) -> Report:
        s, rollout, batch = self.settings, self.rollout, self.rollout.batch()
        shown = rollout.flat(rollout.goal_obs)
        skill, report = shown / SKILL_SCALE, Report()
        for rows in torch.randint(len(skill), (s.ppo.encoder_updates, s.collect.batch_size), device=skill.device):
            objective = partial(skill_reward, skill=skill[rows])
            report["encoder/loss"] = encoder.update(batch.state[rows], batch.next_state[rows], objective)
        with torch.no_grad():
            reward = skill_reward(encoder(batch.state), encoder(batch.next_state), skill)
        # The state after the last step is valued for that step's skill.
        shown = torch.cat([shown, rollout.flat(rollout.goal_obs[-1:])])
        inputs = torch.cat([shown, rollout.flat(rollout.critic_obs)], dim=1)
        total = reward + safety_reward(batch, self.ramp)
        samples = self.samples(self.skill_policy, inputs, batch.action, total, batch.steps > 0, s.metra.discount)
        losses = self.improve(self.skill_policy, samples, s.ppo.minibatches) | {"reward": reward.mean()}
        return (
            report
            | prefixed("skill_policy", losses)
            | prefixed("encoder", encoder.health(batch.state, batch.next_state))
        )


class METRA(Method):
    encoder: Encoder
    learner: SacPolicy | SkillsByPpo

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
        self.routes = None
        if settings.goal.graph_cell and isinstance(observations, RelativeObservations):
            self.routes = Landmarks(self.encoder, observations.state_size, settings.goal.graph_cell)
            self.routes.to(acceleration.device)
        sizes = size + observations.actor_obs_size, size + self.critic_obs_size, observations.action_size
        if settings.learner == "ppo":
            self.learner = SkillsByPpo(self, sizes, task.envs, acceleration.device)
        else:
            self.learner = SacPolicy(SAC(*sizes, settings.sac, acceleration), settings, self.ramp, task.fall_value)

    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        skill = skill_along(torch.randn(1, self.skill_size), self.settings.metra.discrete)
        return torch.cat([torch.zeros(1, self.observations.state_size), skill], dim=1)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        shown = SKILL_SCALE * goals[:, -self.skill_size :]
        obs = torch.cat([shown, actor_obs], dim=1)
        if isinstance(self.learner, SacPolicy):
            return self.learner.explore(obs)
        noise = torch.randn(len(state), self.observations.action_size, device=state.device)
        action = self.learner.skill_policy.actor.draw(obs, noise)
        self.learner.rollout.add_action(state, shown, action, noise, exploring)
        return action.clamp(-1, 1)

    def goal_actor(self) -> Policy:
        return self.learner.exported_actor

    def goal_obs(self, state: Tensor, goal: Tensor) -> Tensor:
        """A goal is reached by the skill that points along φ(g) − φ(s), by way of the graph's nodes if it has one."""
        goal = self.routes.subgoal(state, goal) if self.routes else goal
        return SKILL_SCALE * skill_along(self.encoder(goal) - self.encoder(state), self.settings.metra.discrete, NEAR)

    def update(self, replay: Replay, round_number: int) -> Report:
        if self.routes:
            self.routes.learn(replay)
        if isinstance(self.learner, SkillsByPpo):
            return self.learner.update(self.encoder)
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
