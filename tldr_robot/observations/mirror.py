"""Mirror images of vectors, by which a symmetric body learns one gait for both of its sides."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

Swap = tuple[np.ndarray, np.ndarray]
"""A mirror image of a vector: element i is `sign[i] * x[index[i]]`, given as (index, sign)."""


def flip(*signs: float) -> Swap:
    """A mirror image that only changes signs."""
    return np.arange(len(signs)), np.array(signs, dtype=float)


def join(swaps: Sequence[Swap]) -> Swap:
    """The mirror image of several vectors laid end to end."""
    starts = np.cumsum([0, *(len(index) for index, _ in swaps)])
    indices = [index + start for (index, _), start in zip(swaps, starts, strict=False)]
    return np.concatenate(indices), np.concatenate([sign for _, sign in swaps])


class Mirror(nn.Module):
    """Mirrors every second row of a batch, in place."""

    index: Tensor
    sign: Tensor

    def __init__(self, swap: Swap) -> None:
        super().__init__()
        self.register_buffer("index", torch.as_tensor(swap[0]), persistent=False)
        self.register_buffer("sign", torch.as_tensor(swap[1], dtype=torch.float32), persistent=False)

    def forward(self, batch: Tensor) -> Tensor:
        rows = batch[1::2]
        torch.mul(rows.gather(1, self.index.expand_as(rows)), self.sign, out=rows)
        return batch
