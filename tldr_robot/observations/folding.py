"""A body that looks the same from several sides need only learn to go one way."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.observations.base import Policy
from tldr_robot.observations.mirror import Swap


class Swaps(nn.Module):
    """Applies to each row the swap of its number. Rows may stop short of the swaps' last columns."""

    index: Tensor
    sign: Tensor

    def __init__(self, swaps: Sequence[Swap]) -> None:
        super().__init__()
        index, sign = map(np.array, zip(*swaps, strict=True))
        self.register_buffer("index", torch.as_tensor(index), persistent=False)
        self.register_buffer("sign", torch.as_tensor(sign, dtype=torch.float32), persistent=False)

    def forward(self, rows: Tensor, number: Tensor) -> Tensor:
        index, sign = (table[:, : rows.shape[1]].index_select(0, number) for table in (self.index, self.sign))
        return rows.gather(1, index) * sign


class Folding(nn.Module):
    """Renames the body's sides and legs, so that the goal always lies in the same sector."""

    middles: Tensor
    """For each image, the direction that it takes to the middle of that sector."""

    def __init__(self, images: Sequence[tuple[Swap, Swap]]) -> None:
        """Each image is that of the critics' inputs, which begin with the goal's direction, and that of an action."""
        super().__init__()
        obs, actions = zip(*images, strict=True)
        self.obs, self.action = Swaps(obs), Swaps(actions)
        self.action_back = Swaps([(np.argsort(index), sign[np.argsort(index)]) for index, sign in actions])
        angle = np.pi / len(images)
        middles = [(sign[:2] * [np.cos(angle), np.sin(angle)])[np.argsort(index[:2])] for index, sign in obs]
        self.register_buffer("middles", torch.tensor(np.array(middles).T, dtype=torch.float32), persistent=False)

    def _number(self, obs: Tensor) -> Tensor:
        return (obs[:, :2] @ self.middles).argmax(1)

    def step(self, obs: Tensor, action: Tensor, later_obs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """A step to learn from. Its end is folded by itself, since every image of a state has the same value."""
        number = self._number(obs)
        return self.obs(obs, number), self.action(action, number), self.obs(later_obs, self._number(later_obs))

    def fold(self, obs: Tensor, action: Tensor) -> tuple[Tensor, Tensor]:
        """Observations as the policy saw them, and the actions that it chose for the first of them."""
        number = self._number(obs)
        return self.obs(obs, number), self.action(action, number[: len(action)])

    def act(self, policy: Policy, obs: Tensor) -> Tensor:
        """The action, for the body as it is, of a policy that learned from folded steps."""
        number = self._number(obs)
        return self.action_back(policy(self.obs(obs, number)), number)
