"""TLDR (Bae, Park and Lee, CoRL 2024): one encoder chooses the goals and rewards both policies."""

import dataclasses
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.config.settings import Settings
from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.bonus import Explorer, RewardScale
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.encoder import Encoder, distance
from tldr_robot.learn.goal_rewards import DynamicalDistance, Quasimetric, sparse_reward
from tldr_robot.learn.method import Method, Report, prefixed
from tldr_robot.learn.methods import find_method
from tldr_robot.learn.networks import Actor
from tldr_robot.learn.novelty import RunningMean, neighbour_distance, novelty
from tldr_robot.learn.pipeline import Pipeline
from tldr_robot.learn.sac import SAC, Transitions
from tldr_robot.learn.steering import Dashes, downhill, placed
from tldr_robot.observations.base import Mirror, ObservedView, Policy
from tldr_robot.observations.folding import Folding
from tldr_robot.tasks.base import Task

GOALS_PER_BATCH = 8  # the paper's episodes per epoch


def goal_reward(here: Tensor, there: Tensor, goal: Tensor) -> Tensor:
    """Eq. 4: ‖φ(s) − φ(g)‖ − ‖φ(s′) − φ(g)‖."""
    return distance(here, goal) - distance(there, goal)


def move_beyond(goal: Tensor, start: Tensor | float, metres: Tensor) -> Tensor:
    """`goal` with its position moved `metres` further from the position `start`."""
    return placed(goal, goal[:, :2] + metres * nn.functional.normalize(goal[:, :2] - start, dim=1))


class TLDR(Method):
    """`bonus`, `ddl` and `qrl` are None but in the paper's ablations."""

    encoder: Encoder

    def __init__(self, task: Task, settings: Settings, fast: Acceleration) -> None:
        super().__init__(task, settings, fast)
        s, view, seen, device = settings, self.view, self.seen_size, fast.device
        if s.goal.steer and not isinstance(view, ObservedView):
            raise InputError("goal.steer needs the position, which a robot's policy does not see.")
        aim, own = view.aim_size, view.sensed_size - view.world_size
        self.encoder = Encoder(view.encoded_size, s.encoder, device, view.encoded)
        self.learner = Pipeline(SAC(aim + own, aim + seen + view.hint_size, view.action_size, s.sac, fast))
        # The explorer is updated too seldom to repay compiling.
        self.explorer = SAC(view.sensed_size, seen, view.action_size, s.sac, dataclasses.replace(fast, compile=False))
        self.typical_distance, self.reward_scale = RunningMean(), RewardScale()
        by_sac = s.goal.reward != "qrl"  # QRL's states have no mirror image
        mirror = task.mirror if s.collect.mirror and by_sac else None
        self.folding = Folding(view.images) if s.goal.fold and view.images and by_sac else None
        self.mirror_seen: nn.Module = Mirror(mirror[0]) if mirror else nn.Identity()
        self.mirror_action: nn.Module = Mirror(mirror[1]) if mirror else nn.Identity()
        self.dashes = Dashes(task.envs, s.explorer.dash_steps, device) if s.explorer.dash_steps else None

        other = find_method(s.explorer.novelty)
        self.bonus = other.bonus_kind(view, s, device) if issubclass(other, Explorer) else None
        self.ddl = DynamicalDistance(view, s, device) if s.goal.reward == "ddl" else None
        self.qrl = Quasimetric(view, s, device) if s.goal.reward == "qrl" else None
        self.pipelined = self.qrl is None
        self.to(device)

    def goal_actor(self) -> Actor:
        return self.learner.sac.average_actor

    def exploring_actor(self) -> Actor:
        return self.explorer.average_actor

    @torch.no_grad()
    def _waypoint(self, state: Tensor, goal: Tensor) -> Tensor:
        return downhill(self.encoder, state, goal) if self.settings.goal.steer else goal

    def aim(self, state: Tensor, goal: Tensor) -> Tensor:
        return self.view.aim_between(state, self._waypoint(state, goal))

    def pursue(self, actor: Policy, seen: Tensor) -> Tensor:
        return self.folding.act(actor, seen) if self.folding else actor(seen)

    def act(self, state: Tensor, sensed: Tensor, intent: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        actor = self.learner.actor if self.pipelined else self.learner.sac.actor
        noise, waypoint = actor.noise(sensed), self._waypoint(state, intent)
        if self.dashes:
            waypoint = self.dashes.redirect(state, intent, waypoint, time)
        seen = torch.cat([self.view.aim_between(state, waypoint), sensed], dim=1)
        action = self.pursue(partial(actor.explore, noise=noise), seen)
        action[exploring] = self.explorer.actor.explore(sensed[exploring], noise[exploring])
        return action

    def handovers(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        if not warm:
            return np.zeros(count, int)
        length, explores = self.settings.collect.episode_steps, rng.random(count) < self.settings.explorer.episode_share
        return np.where(explores, rng.integers(length, size=count), length)

    @torch.no_grad()
    def propose(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        """Algorithm 1, line 5: the most novel states of a batch. A few give way to random ones."""
        s = self.settings
        if not warm:
            return super().propose(replay, rng, warm)
        if self.bonus:
            batch = replay.sample(s.collect.batch_size, s.sac.return_steps, 1, 0)
            states, scores = batch.state, self.bonus(batch)
        else:
            states = replay.sample_states(s.collect.batch_size)
            points = self.encoder(states)
            scores = neighbour_distance(points, points, s.explorer.neighbours)
        novel = states[scores.topk(GOALS_PER_BATCH).indices]
        novel = move_beyond(novel, 0.0, s.goal.beyond * torch.rand_like(novel[:, :1]))
        familiar = torch.from_numpy(rng.random((GOALS_PER_BATCH, 1)) < s.goal.familiar_share)
        return torch.where(familiar.to(states.device), states[:GOALS_PER_BATCH], novel)

    def update(self, replay: Replay, round_number: int) -> Report:
        """One round of Algorithm 1, lines 15 to 17. φ and the explorer learn from the round's first batch."""
        s, first = self.settings, slice(self.settings.collect.batch_size)
        batch, report = self.sample(replay, s.goal.future_share, s.goal.random_share), Report()
        if round_number % s.encoder.every == 0:
            report["encoder/loss"] = self.encoder.update(batch.state[first], batch.next_state[first])
        if self.bonus:
            report["bonus/loss"] = self.bonus.update(batch, first)

        draw = torch.rand_like(batch.goal[:, :2])
        metres = s.goal.beyond * draw[:, :1] * (draw[:, 1:] < s.goal.beyond_share)
        goal = move_beyond(batch.goal, batch.state[:, :2], metres)
        with torch.no_grad():
            here, there, target = map(self.encoder, (batch.state, batch.later_state, goal))
        seen = self._critic_inputs(batch.state, goal, batch.seen)
        later_seen = self._critic_inputs(batch.later_state, goal, batch.later_seen)
        action = self.mirror_action(batch.action.clone())

        if self.qrl:
            report |= self._teach_by_quasimetric(self.qrl, batch, goal, seen)
        else:
            reward = goal_reward(here, there, target) if s.goal.reward == "tldr" else self._other_reward(batch, goal)
            total, discount = self.returns(batch, reward, s.goal.discount - (1 - self.ramp) * s.goal.early_discount)
            step = seen, action, later_seen
            before, taken, after = self.folding.step(*step) if self.folding else step
            report |= self.teach(Transitions(before, taken, total, after, discount), round_number, "goal_policy")

        number, wait = divmod(round_number, s.explorer.every)
        if not wait:
            bonus = (
                self.bonus.reward(batch, first) if self.bonus else self.exploration_reward(here[first], there[first])
            )
            bonus = self.reward_scale.scale(bonus, batch.steps[first], s.explorer.reward_deviation)
            total, discount = self.returns(batch, bonus, s.explorer.discount)
            blind = first, slice(self.view.aim_size, seen.shape[1] - self.view.hint_size)
            experience = Transitions(seen[blind], action[first], total, later_seen[blind], discount)
            report |= prefixed("explorer", self.explorer.update(experience, range(number, number + 1), self.entropy))
            report["encoder/step_length"] = (distance(here, there) / batch.steps).mean()
        return report

    @torch.no_grad()
    def exploration_reward(self, here: Tensor, there: Tensor) -> Tensor:
        """Eq. 3: r_TLDR(s′) − r_TLDR(s), with both ranked against the batch's φ(s)."""
        gaps = neighbour_distance(torch.cat([here, there]), here, self.settings.explorer.neighbours)
        before, after = novelty(gaps, self.typical_distance(gaps.mean())).chunk(2)
        return after - before

    def _critic_inputs(self, state: Tensor, goal: Tensor, seen: Tensor) -> Tensor:
        aim = self.aim(state, goal)
        return self.mirror_seen(torch.cat([aim, seen, self.view.hint(aim, seen)], dim=1))

    def _other_reward(self, batch: Batch, goal: Tensor) -> Tensor:
        if not self.ddl:
            return sparse_reward(batch, goal, self.settings.goal.sparse_radius)
        self.ddl.update(batch.state, batch.future_state, batch.future_steps)
        return self.ddl.reward(batch, goal)

    def _teach_by_quasimetric(self, qrl: Quasimetric, batch: Batch, goal: Tensor, seen: Tensor) -> Report:
        columns = (batch.state, batch.action, batch.next_state, goal, seen)
        parts, losses = (x.chunk(self.settings.collect.round_updates) for x in columns), Report()
        for number, (state, action, next_state, target, inputs) in enumerate(zip(*parts, strict=True)):
            losses["critic_loss"] = qrl.update(state, action, next_state)
            if number % self.settings.sac.actor_every == 0:
                losses["actor_loss"] = qrl.teach(self.learner.sac, inputs, state, target, self.entropy)
        return prefixed("goal_policy", losses)


METHOD = TLDR
