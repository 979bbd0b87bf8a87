"""Collecting for an on-policy learner: the same episodes, with each step also written into its rollout."""

import numpy as np
import torch

from tldr_robot.learn.data.rollout import Rollout
from tldr_robot.training.collector import Collector

RESET_EVERY = 8  # Episodes run out of time only in every eighth step, because several resets cost no more than one.


class RolloutCollector(Collector):
    """It observes once in a step, after the resets, so a stored episode ends with the state before its last step."""

    rollout: Rollout
    _steps = 0

    def start(self) -> None:
        """The first episodes have no goals, so they are short. Those after them are the ones that are staggered."""
        self._unstaggered = np.full(self.task.envs, self.settings.collect.stagger)
        self._begin(self.everyone)
        self._look()

    def _begin(self, ids: np.ndarray) -> None:
        super()._begin(ids)
        if not self.warm:
            self.length[ids] = np.minimum(self.length[ids], self.settings.ppo.rollout_steps)
        elif (first := ids[self._unstaggered[ids]]).size:
            self.length[first], self._unstaggered[first] = self.rng.integers(1, self.length[first] + 1), False
        if self.settings.collect.stagger:
            self.length[ids] -= np.minimum((self._steps + self.length[ids]) % RESET_EVERY, self.length[ids] - 1)

    def _look(self) -> None:
        super()._look()
        row = self.episodes[self.everyone, self.time]
        self.rollout.add_observation(row[:, self.at.state], row[:, self.at.critic_obs])

    @torch.inference_mode()
    def record(self) -> None:
        outcome, at = self.task.outcome(), self.at
        safety = outcome.safety @ self.safety_groups
        self.episodes[self.everyone, self.time + 1, at.safety] = (
            self.episodes[self.everyone, self.time, at.safety] + safety
        )
        self.means.add_row("safety", self.task.safety_names, outcome.safety.mean(0))
        fell = outcome.fell & (self.task.fall_value is not None) & ~outcome.diverged
        ended = (self.time + 1 >= self.length) | fell | outcome.diverged | outcome.truncated
        self.rollout.add_outcome(safety, fell, ended)
        over = np.flatnonzero(ended)
        for sim in over.tolist():
            self.means.add({"episodes/diverged": outcome.diverged[sim], "episodes/fell": outcome.fell[sim]})
            if self.time[sim] and not outcome.diverged[sim]:
                self._store(sim, fell[sim])
        self.time += 1
        self._steps += 1
        if over.size:
            self._begin(over)
        self._look()
