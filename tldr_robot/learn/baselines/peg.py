"""PEG (Hu et al., 2023): LEXA's model, with each episode's goal planned to leave the explorer where it gains most."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tldr_robot.learn.baselines.world.agent import Dreamer
from tldr_robot.learn.data.replay import Replay

SHARPNESS = 3.0  # of MPPI's weights, per deviation of the candidates' values
FIRST_SPREAD = 1.5  # deviations of the replay's states
GOALS_PER_PLAN = 8


def mppi(
    value: Callable[[Tensor], Tensor], mean: Tensor, deviation: Tensor, candidates: int, iterations: int
) -> tuple[Tensor, Tensor]:
    """A Gaussian, refitted each time to its own samples, weighted by the exponential of their values."""
    for _ in range(iterations):
        points = mean + deviation * torch.randn(candidates, len(mean), device=mean.device)
        values = value(points)
        weights = torch.softmax(SHARPNESS * (values - values.mean()) / (values.std() + 1e-8), dim=0)
        mean = weights @ points
        deviation = (weights @ (points - mean).square()).sqrt()
    return mean, deviation


class PEG(Dreamer):
    """The achiever has the first half of each episode, and the explorer the second."""

    start: Tensor | None = None
    """The state in which an episode last began."""

    def switch_steps(self, count: int, rng: np.random.Generator, warm: bool) -> np.ndarray:
        return np.full(count, self.settings.collect.episode_steps // 2 * warm)

    def act(self, state: Tensor, actor_obs: Tensor, goals: Tensor, time: Tensor, exploring: Tensor) -> Tensor:
        if not time.all():
            self.start = state[time.argmin(), None]
        return super().act(state, actor_obs, goals, time, exploring)

    def exploration_value(self, goals: Tensor) -> Tensor:
        """The explorer's value of the latent in which the achiever is imagined to end, for each goal."""
        assert self.start is not None
        goal_obs, start = (
            self.as_goal(goals),
            self.model.perceive(0 * self.memory[:1], self.start).expand(len(goals), -1),
        )
        steps = self.settings.collect.episode_steps // 2
        end = self.model.imagine(start, lambda latent: self.achiever.explore(latent, goal_obs), steps)[-1]
        return self.explorer.critic(end)[:, 0]

    @torch.no_grad()
    def sample_goals(self, replay: Replay, rng: np.random.Generator, warm: bool) -> Tensor:
        if not warm or self.start is None:
            return replay.sample_states(1) if warm else super().sample_goals(replay, rng, warm)
        s, seen = self.settings.world, replay.sample_states(self.settings.collect.batch_size)
        mean, spread = mppi(
            self.exploration_value, seen.mean(0), FIRST_SPREAD * seen.std(0), s.candidates, s.iterations
        )
        return mean + spread * torch.randn_like(seen[:GOALS_PER_PLAN])


METHOD = PEG
