"""Novelty, which chooses TLDR's goals and rewards its explorer."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.learn.bonus import Bonus
from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.encoder import Embeddings, Encoder
from tldr_robot.learn.method import Report
from tldr_robot.learn.networks import RunningMean
from tldr_robot.learn.settings import MethodSettings


def neighbour_distance(points: Tensor, others: Tensor, k: int) -> Tensor:
    """Each point's mean distance to the `k` nearest members of `others`."""
    centre = others.mean(0)  # distances come from a matrix product, which loses digits far from the origin
    gaps = torch.cdist(points - centre, others - centre)
    if gaps.is_cpu:  # NumPy selects several times as fast.
        return torch.from_numpy(np.partition(gaps.detach().numpy(), k - 1)[:, :k].mean(1))
    return gaps.topk(k, largest=False, sorted=False).values.mean(1)


def novelty(neighbour_distances: Tensor, typical: Tensor | float = 1.0) -> Tensor:
    """r_TLDR of Eq. 2: log(1 + mean distance to the nearest neighbours), in units of the typical such distance."""
    return torch.log1p(neighbour_distances / typical)


class Novelty(nn.Module, ABC):
    """A measure of how new a state is."""

    def __init__(self, settings: MethodSettings) -> None:
        super().__init__()
        self.settings = settings
        self.typical_distance = RunningMean(least_rate=0) if settings.explorer.lifetime_mean else RunningMean()

    @abstractmethod
    def rank(self, replay: Replay, encoder: Encoder, count: int) -> tuple[Tensor, Tensor]:
        """`count` remembered states, and a score for each that is higher for a newer one."""

    @abstractmethod
    def reward(self, batch: Batch, phi: Embeddings, rows: slice | Tensor) -> Tensor:
        """The explorer's reward for these `rows` of the batch."""

    def update(self, batch: Batch) -> Report:
        """Learn whatever the measure needs, and return the figures to log."""
        return {}


class NeighbourNovelty(Novelty):
    """TLDR's own: the temporal distance to the nearest neighbours in a batch."""

    def rank(self, replay: Replay, encoder: Encoder, count: int) -> tuple[Tensor, Tensor]:
        states = replay.sample_states(count)
        points = encoder(states)
        return states, neighbour_distance(points, points, self.settings.explorer.neighbours)

    @torch.no_grad()
    def reward(self, batch: Batch, phi: Embeddings, rows: slice | Tensor) -> Tensor:
        """Eq. 3: r_TLDR(s′) − r_TLDR(s), with both ranked against the batch's φ(s)."""
        here, there = phi.state[rows], phi.later_state[rows]
        others = here[:: max(1, len(here) // self.settings.collect.batch_size)]
        gaps = neighbour_distance(torch.cat([here, there]), others, self.settings.explorer.neighbours)
        before, after = novelty(gaps, self.typical_distance(gaps.mean())).chunk(2)
        return after - before


class BonusNovelty(Novelty):
    """The paper's ablations: the bonus of APT, RND or Disagreement."""

    def __init__(self, settings: MethodSettings, bonus: Bonus) -> None:
        super().__init__(settings)
        self.bonus = bonus

    def rank(self, replay: Replay, encoder: Encoder, count: int) -> tuple[Tensor, Tensor]:
        batch = replay.sample(count, self.settings.sac.return_steps, 1, 0)
        return batch.state, self.bonus(batch)

    def reward(self, batch: Batch, phi: Embeddings, rows: slice | Tensor) -> Tensor:
        return self.bonus.reward(batch, rows)

    def update(self, batch: Batch) -> Report:
        return {"bonus/loss": self.bonus.update(batch, slice(self.settings.collect.batch_size))}
