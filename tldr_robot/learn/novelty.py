"""Novelty by nearest neighbours in φ."""

import torch
from torch import Tensor, nn


class RunningMean(nn.Module):
    """The mean of the values seen so far, which forgets all but the last hundred or so."""

    value: Tensor
    count: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("value", torch.ones(()))
        self.register_buffer("count", torch.zeros(()))

    def forward(self, sample: Tensor) -> Tensor:
        self.count += 1
        return self.value.lerp_(sample, (1 / self.count).clamp(min=0.01)).clamp(min=1e-8)


def neighbour_distance(points: Tensor, crowd: Tensor, k: int) -> Tensor:
    """Each point's mean distance to the `k` nearest members of `crowd`."""
    centre = crowd.mean(0)  # distances come from a matrix product, which loses digits far from the origin
    return torch.cdist(points - centre, crowd - centre).topk(k, largest=False, sorted=False).values.mean(1)


def novelty(neighbour_distances: Tensor, typical: Tensor | float = 1.0) -> Tensor:
    """r_TLDR of Eq. 2: log(1 + mean distance to the nearest neighbours), in units of the typical such distance."""
    return torch.log1p(neighbour_distances / typical)
