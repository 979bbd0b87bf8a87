"""Go-then-explore episodes (Algorithm 1, lines 3 to 14), run side by side and stored when they end."""

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.method import Method
from tldr_robot.observations.terms import position_of
from tldr_robot.tasks.base import Observation, Task
from tldr_robot.training.metrics import Means
from tldr_robot.training.settings import Settings


class Collector:
    """A step is `act`, then the task's `simulate`, then `record`."""

    def __init__(
        self,
        task: Task,
        method: Method,
        replay: Replay,
        settings: Settings,
        means: Means,
        rng: np.random.Generator,
    ) -> None:
        self.task, self.method, self.replay, self.settings = task, method, replay, settings
        self.means, self.rng, self.at = means, rng, replay.layout
        self.coverage = task.coverage()
        envs, length = task.envs, settings.collect.episode_steps
        self.everyone = np.arange(envs)
        self.episodes = np.zeros((envs, length + 1, self.at.width), np.float32)
        self.time, self.length, self.switch = np.zeros((3, envs), int)
        self.goals = torch.zeros(envs, task.observations.state_size + method.skill_size)
        fading = [np.isin(task.safety_names, names) for names in (settings.fade_in, settings.fade_out)]
        self.safety_groups = np.stack([~(fading[0] | fading[1]), *fading], axis=1).astype(float)
        self.waiting: list[Tensor] = []

    @property
    def warm(self) -> bool:
        return len(self.replay) >= self.settings.collect.warmup_steps

    def start(self) -> None:
        self._begin(self.everyone)
        self._look()
        if self.settings.collect.stagger:
            self.length[:] = self.rng.integers(1, self.length + 1)

    def _begin(self, ids: np.ndarray) -> None:
        self.task.reset(ids)
        self.time[ids], self.length[ids] = 0, self.settings.collect.episode_steps
        self.switch[ids] = self.method.switch_steps(len(ids), self.rng, self.warm)
        for sim in ids:
            self.waiting = self.waiting or list(self.method.sample_goals(self.replay, self.rng, self.warm).cpu())
            self.goals[sim] = self.waiting.pop()

    def _observe(self) -> Observation:
        return self.task.observe()

    def _look(self) -> None:
        self.now = self._observe()
        row = torch.cat([self.now.state, self.now.actor_obs, self.now.privileged], dim=1)
        self.episodes[self.everyone, self.time, : self.at.critic_obs.stop] = row.numpy()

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
        so_far = self.episodes[self.everyone, self.time, at.safety]
        self.time += 1
        self.episodes[self.everyone, self.time, at.safety] = so_far + outcome.safety @ self.safety_groups
        self.means.add_row("safety", self.task.safety_names, outcome.safety.mean(0))
        self._look()
        ends_fallen = outcome.fell & (self.task.fall_value is not None)
        over = np.flatnonzero((self.time >= self.length) | ends_fallen | outcome.diverged | outcome.truncated)
        for sim in over.tolist():
            self.means.add({"episodes/diverged": outcome.diverged[sim], "episodes/fell": outcome.fell[sim]})
            if not outcome.diverged[sim]:
                self._store(sim, ends_fallen[sim])
        if over.size:
            self._begin(over)
            self._look()

    def _store(self, sim: int, fallen: bool) -> None:
        at, episode = self.at, self.episodes[sim, : self.time[sim] + 1]
        episode[:, at.goal.start :] = self.goals[sim].numpy()
        episode[:, at.exploring] = np.arange(len(episode)) >= self.switch[sim]
        episode[:, at.fallen] = 0
        episode[-1, at.fallen] = fallen
        self.replay.add(episode)
        self.coverage.visit(episode)
        self.means.add({"episodes/distance": np.hypot(*position_of(episode[-1]))})
