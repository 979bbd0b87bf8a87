"""Go-then-explore episodes (Algorithm 1, lines 3 to 14), run side by side and stored when they end."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.data.rollout import Rollout
from tldr_robot.learn.encoder import distance
from tldr_robot.learn.method import Method
from tldr_robot.observations.terms import position_of
from tldr_robot.tasks.base import Task
from tldr_robot.training.settings import Settings
from tldr_robot.training.stored.metrics import Means

STALLED = 0.1  # This is a share of the distance in φ that the steps could have covered.
RESET_EVERY = 8  # In a rollout, time runs out only in every eighth step, because several resets cost no more than one.


class Collector:
    """An on-policy learner has a `rollout`, into which each step is written too.

    It needs no state after an episode's last step, so that is then not observed, and the stored episode lacks it.
    """

    def __init__(
        self, task: Task, method: Method, replay: Replay, settings: Settings, means: Means, rollout: Rollout | None
    ) -> None:
        self.task, self.method, self.replay, self.settings = task, method, replay, settings
        self.means, self.rollout, self.rng, self.at = means, rollout, replay.rng, replay.layout
        self.coverage = task.coverage()
        envs, length = task.envs, settings.collect.episode_steps
        self.everyone = np.arange(envs)
        self.episodes = np.zeros((envs, length + 1, self.at.width), np.float32)
        self.time, self.length, self.switch = np.zeros((3, envs), int)
        self.goals = torch.zeros(envs, task.observations.state_size + method.skill_size)
        fading = [np.isin(task.safety_names, names) for names in (settings.fade_in, settings.fade_out)]
        self.safety_groups = np.stack([~(fading[0] | fading[1]), *fading], axis=1).astype(float)
        self.waiting: list[Tensor] = []
        self._steps, self._unstaggered = 0, np.full(envs, settings.collect.stagger)

    @property
    def warm(self) -> bool:
        return len(self.replay) >= self.settings.collect.warmup_steps

    def start(self) -> None:
        self._begin(self.everyone)
        self._look()
        if not self.rollout:
            self._stagger(self.everyone)

    def step(self) -> None:
        """One step of every simulation."""
        self.act()
        self.task.simulate()
        self.record()

    def _begin(self, ids: np.ndarray) -> None:
        self.task.reset(ids)
        self.time[ids], self.length[ids] = 0, self.settings.collect.episode_steps
        self.switch[ids] = self.method.switch_steps(len(ids), self.rng, self.warm)
        for sim in ids:
            self.waiting = self.waiting or list(self.method.sample_goals(self.replay, self.rng, self.warm).cpu())
            self.goals[sim] = self.waiting.pop()
        self.task.set_out(ids, position_of(self.goals).numpy()[ids])
        if self.rollout:
            if self.warm:
                self._stagger(ids)
            else:  # These episodes have no goals, so they are short.
                self.length[ids] = np.minimum(self.length[ids], self.settings.ppo.rollout_steps)
            if self.settings.collect.stagger:
                self.length[ids] -= np.minimum((self._steps + self.length[ids]) % RESET_EVERY, self.length[ids] - 1)

    def _stagger(self, ids: np.ndarray) -> None:
        if (first := ids[self._unstaggered[ids]]).size:
            self.length[first], self._unstaggered[first] = self.rng.integers(1, self.length[first] + 1), False

    def _look(self) -> None:
        if not self.method.skill_size:
            self.goals = self.replay.pursued(self.goals).cpu()
        self.now = now = self.task.observe(self.method.observations)
        row = torch.cat([now.state, now.actor_obs, now.privileged], dim=1).numpy()
        self.episodes[self.everyone, self.time, : self.at.critic_obs.stop] = row
        self._pictures[self.everyone, self.time] = now.picture
        if self.rollout:
            self.rollout.add_observation(row[:, self.at.state], row[:, self.at.critic_obs])

    @cached_property
    def _pictures(self) -> np.ndarray:
        """Those of the episodes under way."""
        return np.zeros((*self.episodes.shape[:2], *self.now.picture.shape[1:]), np.uint8)

    @torch.inference_mode()
    def act(self) -> None:
        time, exploring = map(torch.from_numpy, (self.time, np.flatnonzero(self.time >= self.switch)))
        given = (self.now.state, self.now.actor_obs, self.goals, time, exploring)
        action = self.method.act(*(tensor.to(self.settings.device) for tensor in given)).cpu()
        self.episodes[self.everyone, self.time, self.at.action] = action.numpy()
        self.task.apply(self.task.observations.act(action, self.now.actor_obs))

    @torch.inference_mode()
    def record(self) -> None:
        outcome, at = self.task.outcome(), self.at
        safety, so_far = outcome.safety @ self.safety_groups, self.episodes[self.everyone, self.time, at.safety]
        self.time += 1
        self._steps += 1
        self.episodes[self.everyone, self.time, at.safety] = so_far + safety
        self.means.add_row("safety", self.task.safety_names, outcome.safety.mean(0))
        fell = outcome.fell & (self.task.fall_value is not None) & ~outcome.diverged
        ended = (self.time >= self.length) | fell | outcome.diverged | outcome.truncated | self._stalled()
        if self.rollout:
            self.rollout.add_outcome(safety, fell, ended | outcome.surprised)
        else:
            self._look()
        for sim in (over := np.flatnonzero(ended)).tolist():
            self.means.add({"episodes/diverged": outcome.diverged[sim], "episodes/fell": outcome.fell[sim]})
            if (rows := self.time[sim] + (not self.rollout)) > 1 and not outcome.diverged[sim]:
                self._store(sim, rows, fell[sim])
        if over.size:
            self._begin(over)
        if over.size or self.rollout:
            self._look()

    def _stalled(self) -> np.ndarray:
        """Which episodes have got nowhere of late, by φ's measure."""
        steps, encoder = self.settings.collect.patience, self.method.encoder
        if not (steps and encoder and self.warm):
            return np.zeros(len(self.time), bool)
        times = np.maximum(self.time - [[1], [1 + steps]], 0)
        states = torch.from_numpy(self.episodes[self.everyone, times, self.at.state]).flatten(0, 1)
        moved = distance(*encoder(states.to(self.settings.device)).chunk(2)).cpu().numpy()
        return (self.time > steps) & (moved < STALLED * steps * encoder.step_length)

    def _store(self, sim: int, rows: int, fallen: bool) -> None:
        at, episode = self.at, self.episodes[sim, :rows]
        episode[:, at.goal.start :] = self.goals[sim].numpy()
        episode[:, at.exploring] = np.arange(rows) >= self.switch[sim]
        episode[:, at.fallen] = 0
        episode[-1, at.fallen] = fallen
        self.replay.add(episode, self._pictures[sim, :rows])
        self.coverage.visit(episode)
        self.means.add({"episodes/distance": np.hypot(*position_of(episode[-1]))})
