"""The seam between a task and its policies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port

Policy = Callable[[Tensor], Tensor]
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


class View(nn.Module, ABC):
    """Computes all that the networks see. Training calls its parts, and export traces `drive` and `describe`.

    φ sees a described state. The explorer sees `sensed`; the goal policy sees `aim` and then `sensed`.
    Critics also see the task's privileged values and the view's `hint`, after those.
    """

    state_size: int
    encoded_size: int
    """φ sees this many of a described state's first columns."""
    sensed_size: int
    aim_size: int
    hint_size: int = 0
    action_size: int
    inputs: dict[str, Port]
    """Of the exported policy, in order. The explorer has the same but for `goal`."""
    outputs: dict[str, Port]
    raw_state: Port

    @abstractmethod
    def describe(self, raw_state: Tensor) -> Tensor:
        """The simulator's state as φ sees it."""

    @abstractmethod
    def goal_input(self, state: Tensor, goal_state: Tensor) -> Tensor:
        """What a user would give the exported policy as `goal`, from two described states."""

    @abstractmethod
    def aim(self, goal: Tensor) -> Tensor:
        """The `goal` input as the policy sees it."""

    @abstractmethod
    def sense(self, inputs: dict[str, Tensor]) -> Tensor:
        """The other inputs as the policy sees them."""

    @abstractmethod
    def act(self, action: Tensor, sensed: Tensor) -> tuple[Tensor, ...]:
        """The `outputs` for an action in [−1, 1]."""

    def hint(self, aim: Tensor, seen: Tensor) -> Tensor:
        """What the goal policy's critics see besides, from `aim` and [sensed, privileged]."""
        return aim[:, :0]

    def drive(self, policy: Policy, inputs: dict[str, Tensor]) -> tuple[Tensor, ...]:
        """One whole control step. With no `goal` among the inputs, `policy` is an explorer."""
        sensed = self.sense(inputs)
        seen = torch.cat([self.aim(inputs["goal"]), sensed], dim=1) if "goal" in inputs else sensed
        return self.act(policy(seen), sensed)
