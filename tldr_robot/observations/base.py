"""The seam between a task and its policies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.bundle.manifest import Port

Policy = Callable[[Tensor], Tensor]
Aim = Callable[[Tensor, Tensor], Tensor]
"""From a described state and a described goal, to what the goal policy is told of that goal."""
Swap = tuple[np.ndarray, np.ndarray]
"""A mirror image of a vector: element i is `sign[i] * x[index[i]]`, given as (index, sign)."""


def rotation(quaternion: Tensor, to_axes: Tensor) -> Tensor:
    """The rotation matrix, B×3×3, given `QUATERNION_TO_MATRIX`. Its last row is the vertical in the body's frame."""
    products = (quaternion.unsqueeze(2) * quaternion.unsqueeze(1)).flatten(1)
    return (products @ to_axes / (quaternion * quaternion).sum(1, keepdim=True)).reshape(-1, 3, 3)


def bounded(offset: Tensor, near: float, far: float) -> Tensor:
    """A direction that fades out within `near` metres, and a distance that saturates beyond `far`."""
    offset = offset.clamp(-1e18, 1e18)  # the squares must stay finite
    distance = torch.linalg.vector_norm(offset, dim=1, keepdim=True)
    return 2 * torch.cat([offset / (distance + near), torch.tanh(distance / far)], dim=1)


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
    world_size: int = 0
    """This many of the last sensed columns are the heading and position, which TLDR's goal actor skips."""
    aim_size: int
    hint_size: int = 0
    action_size: int
    inputs: dict[str, Port]
    """Of the exported policy, in order."""
    outputs: dict[str, Port]
    raw_state: Port
    images: Sequence[tuple[Swap, Swap]] = ()
    """[aim, sensed, hint] and an action, as they look from each side from which the body is the same."""

    @abstractmethod
    def describe(self, raw_state: Tensor) -> Tensor:
        """The simulator's state as φ sees it."""

    @abstractmethod
    def aim_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        """A goal as the policy sees it, from two described states."""

    @abstractmethod
    def aim_from(self, inputs: dict[str, Tensor], aim: Aim) -> Tensor:
        """The same, from the exported policy's inputs. If they hold both whole states, it is `aim` of those."""

    @abstractmethod
    def sense(self, inputs: dict[str, Tensor]) -> Tensor:
        """The other inputs as the policy sees them."""

    @abstractmethod
    def act(self, action: Tensor, sensed: Tensor) -> tuple[Tensor, ...]:
        """The `outputs` for an action in [−1, 1]."""

    @property
    def explorer_inputs(self) -> dict[str, Port]:
        return {name: port for name, port in self.inputs.items() if name != "goal"}

    def encoded(self, state: Tensor) -> Tensor:
        """The part of a described state that φ sees."""
        return state[..., : self.encoded_size]

    def hint(self, aim: Tensor, seen: Tensor) -> Tensor:
        """What the goal policy's critics see besides, from `aim` and [sensed, privileged]."""
        return aim[:, :0]

    def drive(self, policy: Policy, inputs: dict[str, Tensor], aim: Aim | None = None) -> tuple[Tensor, ...]:
        """One whole control step. With no `goal` among the inputs, `policy` is an explorer."""
        sensed = self.sense(inputs)
        if "goal" not in inputs:
            return self.act(policy(sensed), sensed)
        return self.act(policy(torch.cat([self.aim_from(inputs, aim or self.aim_between), sensed], dim=1)), sensed)

    def keep(self, constants: dict[str, Any]) -> None:
        """Hold each as a float32 tensor that follows the view to its device, and is not saved."""
        for name, value in constants.items():
            self.register_buffer(name, torch.tensor(np.array(value), dtype=torch.float32), persistent=False)


class ObservedView(View):
    """The view of a task whose policy is given a whole observation, and another as its goal."""

    def __init__(self, observation_size: int, action_size: int) -> None:
        super().__init__()
        self.action_size = action_size
        self.raw_state = Port(size=observation_size, unit="as the task gives it")
        self.inputs = {"observation": self.raw_state, "goal": self.raw_state}
        self.outputs = {"action": Port(size=action_size, unit="from -1 to 1, across the range of each actuator")}

    def aim_from(self, inputs: dict[str, Tensor], aim: Aim) -> Tensor:
        return aim(self.describe(inputs["observation"]), self.describe(inputs["goal"]))

    def act(self, action: Tensor, sensed: Tensor) -> tuple[Tensor, ...]:
        return (action,)
