"""Collecting episodes with their pictures."""

from functools import cached_property

import numpy as np
import torch

from tldr_robot.learn.data.picture_replay import PictureReplay
from tldr_robot.tasks.base import Observation, as_tensor
from tldr_robot.tasks.pixels.base import Pictured
from tldr_robot.training.collector import Collector


class PictureCollector(Collector):
    task: Pictured
    replay: PictureReplay

    @cached_property
    def pictures(self) -> np.ndarray:
        """Of the episodes under way."""
        return np.zeros((*self.episodes.shape[:2], *self.replay.pictures.shape[1:]), np.uint8)

    @torch.no_grad()
    def _observe(self) -> Observation:
        """The goals' features are computed afresh too, because the convolutions learn during an episode."""
        task, observations, device = self.task, self.replay.observations, self.settings.device
        self.pictures[self.everyone, self.time] = task.stacks[:, -1]
        if not self.method.skill_size:
            self.goals = self.replay.pursued(self.goals).cpu()
        true = as_tensor(task.observation()).to(device)
        state = observations.describe(torch.from_numpy(task.stacks).to(device), true)
        actor_obs = (
            observations.plain.actor_obs_from({"observation": true})
            if observations.policy_input == "state"
            else observations.actor_obs_in(state, as_tensor(task.memory).to(device))
        )
        return Observation(state.cpu(), actor_obs.cpu(), task.privileged())

    def _store(self, sim: int, fallen: bool) -> None:
        steps = sim, slice(self.time[sim] + 1)
        self.replay.illustrate(self.episodes[steps], self.pictures[steps])
        super()._store(sim, fallen)
