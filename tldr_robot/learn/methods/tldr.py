"""TLDR (Bae, Park and Lee, CoRL 2024): one encoder chooses the goals and rewards both policies.

This is the paper's Algorithm 1. `sample_goals`, `switch_steps` and `act` make its episodes, and `update` learns.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from tldr_robot.errors import InputError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.encoder import Embeddings, Encoder, distance
from tldr_robot.learn.method import Method, Report
from tldr_robot.learn.novelty import NeighbourNovelty, neighbour_distance
from tldr_robot.learn.parts import Parts, parts_from_settings
from tldr_robot.learn.routes import Routes
from tldr_robot.learn.settings import MethodSettings
from tldr_robot.learn.steering import RandomHeadings, downhill, move_beyond
from tldr_robot.observations.base import BenchmarkObservations, Policy
from tldr_robot.tasks.base import Task

GOALS_PER_BATCH = 8  # The paper collects this many episodes in an epoch.
NODES_PER_BATCH = 64  # With a graph, the goals are the most novel of this many nodes.


class TLDR(Method):
    """`parts` makes the learner, the novelty and the goal reward. By default the settings choose them."""

    encoder: Encoder

    def __init__(
        self,
        task: Task,
        settings: MethodSettings,
        acceleration: Acceleration,
        parts: Callable[[Method, Task, Acceleration], Parts] = parts_from_settings,
    ) -> None:
        super().__init__(task, settings, acceleration)
        model, device, heading_steps = self.observations, acceleration.device, settings.explorer.dash_steps
        if (settings.goal.steer or settings.goal.graph_cell) and not isinstance(model, BenchmarkObservations):
            key = "goal.steer" if settings.goal.steer else "goal.graph_cell"
            raise InputError(f"{key} needs the position, which a robot's policy does not see.")
        self.encoder = Encoder(model.encoded_size, settings.encoder, device, model.encoded)
        self.learner, self.novelty, self.goal_reward = parts(self, task, acceleration)
        self.headings = RandomHeadings(task.envs, heading_steps, device) if heading_steps else None
        self.routes = Routes(settings.goal.graph_cell, 1 / task.control_hz) if settings.goal.graph_cell else None
        self._episodes = 0
        self.to(device)

    @torch.no_grad()
    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        """Line 5: the most novel states of a batch, moved a little further out. A few give way to random ones."""
        if not warm:
            return super().sample_goals(replay, rng, warm)
        s = self.settings.goal
        if self.routes and isinstance(self.novelty, NeighbourNovelty):
            crowd = replay.sample_states(self.settings.collect.batch_size)
            states = self.routes.spread_over_nodes(crowd[:NODES_PER_BATCH])
            novelty = neighbour_distance(self.encoder(states), self.encoder(crowd), self.settings.explorer.neighbours)
        else:
            states, novelty = self.novelty.rank(replay, self.encoder, self.settings.collect.batch_size)
        novel = states[novelty.topk(GOALS_PER_BATCH).indices]
        novel = move_beyond(novel, 0.0, s.beyond * torch.rand(GOALS_PER_BATCH, 1, device=states.device))
        familiar = torch.from_numpy(rng.random((GOALS_PER_BATCH, 1)) < s.familiar_share)
        return torch.where(familiar.to(states.device), states[:GOALS_PER_BATCH], novel)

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
        goals = self.observations.pursued_goal(state, goals, actor_obs)
        waypoint = self._waypoint(state, goals)
        if self.headings:
            waypoint = self.headings.redirect(state, goals, waypoint, time)
            goals = torch.where(self.headings.arrived, waypoint, goals)
        goals = waypoint if self.routes else goals
        return self.learner.act(goals, self.observations.goal_obs_between(state, waypoint), actor_obs, noise, exploring)

    def update(self, replay: Replay, round_number: int) -> Report:
        """Lines 15 to 17: update φ (Eq. 1), then the explorer (Eq. 3) and the goal policy (Eq. 4) on its rewards."""
        batch, report = self.learner.sample(replay), Report()
        if self.routes:
            self.routes.learn(replay)
            relabelled = self.settings.learner == "sac"
            batch = replace(batch, goal=self.routes.subgoal(batch.state, batch.goal)) if relabelled else batch
        for state, next_state in self.learner.encoder_batches(replay, batch, round_number):
            report["encoder/loss"] = self.encoder.update(state, next_state)
        report |= self.novelty.update(batch)

        with torch.no_grad():
            phi = Embeddings(*map(self.encoder, (batch.state, batch.later_state, batch.goal)))
        report["encoder/step_length"] = (distance(phi.state, phi.later_state) / batch.steps).mean()
        reward, exploration = self.goal_reward(batch, phi), partial(self.novelty.reward, batch, phi)
        seen = self.observations.goal_obs_between if self.routes else self.goal_obs  # Subgoals are on the route.
        return report | self.learner.update_policies(batch, seen, reward, exploration, round_number)

    def goal_actor(self) -> Policy:
        return self.learner.goal_actor

    def exploring_actor(self) -> Policy:
        return self.learner.exploring_actor

    def goal_obs(self, state: Tensor, goal: Tensor) -> Tensor:
        return self.observations.goal_obs_between(state, self._waypoint(state, goal))

    def act_toward_goal(self, actor: Policy, obs: Tensor) -> Tensor:
        return self.learner.act_toward_goal(actor, obs)

    @torch.no_grad()
    def _waypoint(self, state: Tensor, goal: Tensor) -> Tensor:
        if self.routes:
            return self.routes.subgoal(state, goal)
        return downhill(self.encoder, state, goal) if self.settings.goal.steer else goal


METHOD = TLDR
