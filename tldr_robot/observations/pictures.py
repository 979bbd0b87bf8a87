"""What the networks see of a task that is given as pictures.

A described state is [the true state, its row in the replay, φ's features, the policies' own features]. The true state
is there for coverage, and no network reads it unless `pictures.encoder` or `pictures.policy` is `state`.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.bundle.manifest import Port
from tldr_robot.config.settings import PictureSettings
from tldr_robot.observations.base import Aim, ObservedView, bounded

STACK = 3
NEAR, FAR = 1.0, 30.0  # in φ's units


class Eyes(nn.Module):
    """A convolutional network, from B×STACK×size×size×3 bytes to features."""

    def __init__(self, size: int, settings: PictureSettings) -> None:
        super().__init__()
        channels, size = settings.channels, size // settings.stride
        layers = [nn.Conv2d(3 * STACK, channels, 4, settings.stride, (4 - settings.stride) // 2), nn.ReLU(True)]
        while size > 4:
            layers += [nn.Conv2d(channels, 2 * channels, 4, 2, 1), nn.ReLU(True)]
            channels, size = 2 * channels, size // 2
        self.net = nn.Sequential(*layers, nn.Flatten(), nn.Linear(channels * size**2, settings.features))

    def forward(self, stacks: Tensor) -> Tensor:
        channels_last = torch.cat(stacks.unbind(1), dim=3).permute(0, 3, 1, 2)
        return self.net(channels_last.float().sub_(128).div_(64))


class PictureView(ObservedView):
    """`observation` and `goal` are what φ is given. If the policies are given the other kind, there are two more."""

    phi: Callable[[Tensor], Tensor]
    """Set by the method, when the policies see through φ."""

    def __init__(self, plain: ObservedView, size: int, settings: PictureSettings, phi_size: int) -> None:
        super().__init__(plain.raw_state.size, plain.action_size)
        self.plain, self.size, self.sight, features = plain, size, settings.policy, settings.features
        self.eyes = Eyes(size, settings) if settings.encoder == "pictures" else None
        self.policy_eyes = Eyes(size, settings) if self.sight == "pictures" else None
        self.row = plain.state_size
        self.features = slice(self.row + 1, self.row + 1 + features * bool(self.eyes))
        self.state_size = self.features.stop + features * bool(self.policy_eyes)
        self.encoded_size = features if self.eyes else plain.encoded_size
        self.sensed_size, self.aim_size = features, phi_size + 1 if self.sight == "phi" else features
        if self.sight == "state":
            self.sensed_size, self.aim_size = plain.sensed_size, plain.aim_size
            self.world_size, self.hint_size = plain.world_size, plain.hint_size

        shape = (STACK, size, size, 3)
        stack = Port(size=STACK * size * size * 3, unit="RGB pictures, the oldest first", shape=shape, dtype="uint8")
        self.raw_state = stack if self.eyes else plain.raw_state
        self.inputs = {"observation": self.raw_state, "goal": self.raw_state}
        if self.raw_state != (other := plain.raw_state if self.sight == "state" else stack):
            self.inputs |= {"policy_observation": other, "policy_goal": other}

    @property
    def explorer_inputs(self) -> dict[str, Port]:
        name = "policy_observation" if "policy_observation" in self.inputs else "observation"
        return {name: self.inputs[name]}

    def complete(self, known: Tensor, stacks: Tensor) -> Tensor:
        """A described state, from its first columns and its pictures."""
        return torch.cat([known[:, : self.row + 1], *(e(stacks) for e in (self.eyes, self.policy_eyes) if e)], dim=1)

    def describe(self, raw_state: Tensor, other: Tensor | None = None) -> Tensor:
        """Either may be pictures or a true state. What neither tells is zero."""
        given = {value.dim() > 2: value for value in (raw_state, other) if value is not None}
        column = 0 * raw_state.flatten(1)[:, :1].float()
        true = self.plain.describe(given[False]) if False in given else column.expand(-1, self.row)
        if True in given:
            return self.complete(torch.cat([true, column], dim=1), given[True])
        return torch.cat([true, column.expand(-1, self.state_size - self.row)], dim=1)

    def encoded(self, state: Tensor) -> Tensor:
        return state[:, self.features] if self.eyes else self.plain.encoded(state[:, : self.row])

    def sensed_in(self, state: Tensor) -> Tensor:
        """What policies that are not given the true state see. Their critics train only the policies' own eyes."""
        features = state[:, self.features.stop :] if self.policy_eyes else state[:, self.features].detach()
        return functional.layer_norm(features, [self.sensed_size])

    def sense(self, inputs: dict[str, Tensor]) -> Tensor:
        given = inputs[next(iter(self.explorer_inputs))]
        if self.sight == "state":
            return self.plain.sense({"observation": given})
        return self.sensed_in(self.describe(given))

    def aim_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        if self.sight == "state":
            return self.plain.aim_between(state[:, : self.row], goal_state[:, : self.row])
        if self.sight == "pictures":
            return self.sensed_in(goal_state)
        with torch.no_grad():
            return bounded(self.phi(goal_state) - self.phi(state), NEAR, FAR)

    def aim_from(self, inputs: dict[str, Tensor], aim: Aim) -> Tensor:
        return aim(*(self.describe(inputs[name], inputs.get(f"policy_{name}")) for name in ("observation", "goal")))

    def hint(self, aim: Tensor, seen: Tensor) -> Tensor:
        return self.plain.hint(aim, seen) if self.sight == "state" else aim[:, :0]
