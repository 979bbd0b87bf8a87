"""What the networks see of a task that is given as pictures.

A described state is [the true state, its row in the replay, φ's features, the policies' own features]. The true state
is there for coverage, and no network reads it unless `pictures.encoder` or `pictures.policy` is `state`.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.bundle.manifest import Port
from tldr_robot.observations.base import BenchmarkObservations, GoalObs
from tldr_robot.observations.goals import bounded
from tldr_robot.observations.settings import PictureSettings
from tldr_robot.observations.terms import Term, Terms

STACK = 3
NEAR, FAR = 1.0, 30.0  # in φ's units
MEMORY_SCALE = 4.0  # An average of actions is small beside the features, and matters more.
ATARI = ((32, 8, 4, 0), (64, 4, 2, 0), (64, 3, 1, 0))  # Each is channels, kernel, stride and padding.


class ConvEncoder(nn.Module):
    """A convolutional network, from B×STACK×size×size×3 bytes to features."""

    def __init__(self, size: int, settings: PictureSettings, atari: bool = False) -> None:
        super().__init__()
        shapes = list(ATARI) if atari else [(settings.channels, 4, settings.stride, (4 - settings.stride) // 2)]
        while not atari and size // settings.stride // 2 ** (len(shapes) - 1) > 4:
            shapes.append((2 * shapes[-1][0], 4, 2, 1))
        layers: list[nn.Module] = []
        channels = 3 * STACK
        for outputs, kernel, stride, padding in shapes:
            padding = max(padding, -((size - kernel) // 2))  # A small picture must still fill the kernel.
            layers += [nn.Conv2d(channels, outputs, kernel, stride, padding), nn.ReLU(True)]
            channels, size = outputs, (size + 2 * padding - kernel) // stride + 1
        self.net = nn.Sequential(*layers, nn.Flatten(), nn.Linear(channels * size**2, settings.features))

    def forward(self, stacks: Tensor) -> Tensor:
        channels_last = torch.cat(stacks.unbind(1), dim=3).permute(0, 3, 1, 2)
        return self.net(channels_last.float().sub_(128).div_(64))


class PictureObservations(BenchmarkObservations):
    """`observation` and `goal` are what φ is given. If the policies are given the other kind, there are two more."""

    phi: Callable[[Tensor], Tensor]
    """Set by the method, when the policies see through φ."""
    memory_rates: Tensor

    def __init__(self, plain: BenchmarkObservations, size: int, settings: PictureSettings, phi_size: int) -> None:
        super().__init__(plain.raw_state.size, plain.action_size)
        self.plain, self.size, self.policy_input, features = plain, size, settings.policy, settings.features
        self.conv_encoder = ConvEncoder(size, settings, settings.atari) if settings.encoder == "pictures" else None
        self.policy_conv_encoder = ConvEncoder(size, settings) if self.policy_input == "pictures" else None
        self.state_terms = Terms(
            plain.state_terms.as_term("true_state"),
            Term("replay_row", 1),
            Term("features", features * bool(self.conv_encoder)),
            Term("policy_features", features * bool(self.policy_conv_encoder)),
        )
        self.encoded_size = features if self.conv_encoder else plain.encoded_size
        rates = () if self.policy_input == "state" else settings.action_memory
        self.memory_size = len(rates) * self.action_size
        self.keep({"memory_rates": np.repeat(rates, self.action_size)})
        self.actor_terms = Terms(Term("features", features), Term("memory", self.memory_size))
        self.goal_terms = Terms(Term("goal", phi_size + 1 if self.policy_input == "phi" else features))
        if self.policy_input == "state":
            self.actor_terms, self.goal_terms = plain.actor_terms, plain.goal_terms
            self.world_size, self.goal_velocity_terms = plain.world_size, plain.goal_velocity_terms

        shape = (STACK, size, size, 3)
        stack = Port(size=STACK * size * size * 3, unit="RGB pictures, the oldest first", shape=shape, dtype="uint8")
        self.raw_state = stack if self.conv_encoder else plain.raw_state
        self.inputs = {"observation": self.raw_state, "goal": self.raw_state}
        if self.raw_state != (other := plain.raw_state if self.policy_input == "state" else stack):
            self.inputs |= {"policy_observation": other, "policy_goal": other}
        if self.memory_size:
            self.inputs["memory"] = Port(size=self.memory_size, unit="zero at the start, then the last next_memory")
            self.outputs["next_memory"] = Port(size=self.memory_size, unit="running averages of the action")

    @property
    def explorer_inputs(self) -> dict[str, Port]:
        name = "policy_observation" if "policy_observation" in self.inputs else "observation"
        return {key: self.inputs[key] for key in (name, "memory") if key in self.inputs}

    def complete(self, known: Tensor, stacks: Tensor) -> Tensor:
        """A described state, from its first columns and its pictures."""
        return torch.cat(
            [
                self.state_terms.select(known, "true_state", "replay_row"),
                *(e(stacks) for e in (self.conv_encoder, self.policy_conv_encoder) if e),
            ],
            dim=1,
        )

    def describe(self, raw_state: Tensor, other: Tensor | None = None) -> Tensor:
        """Either may be pictures or a true state. What neither tells is zero."""
        given = {value.dim() > 2: value for value in (raw_state, other) if value is not None}
        column = 0 * raw_state.flatten(1)[:, :1].float()
        true = self.plain.describe(given[False]) if False in given else column.expand(-1, self.plain.state_size)
        if True in given:
            return self.complete(torch.cat([true, column], dim=1), given[True])
        return torch.cat([true, column.expand(-1, self.state_size - self.plain.state_size)], dim=1)

    def encoded(self, state: Tensor) -> Tensor:
        return (
            self.state_terms.select(state, "features")
            if self.conv_encoder
            else self.plain.encoded(self.state_terms.select(state, "true_state"))
        )

    def features_in(self, state: Tensor) -> Tensor:
        """What the policies see of the pictures. Critics train only their own convolutions."""
        features = (
            self.state_terms.select(state, "policy_features")
            if self.policy_conv_encoder
            else self.state_terms.select(state, "features").detach()
        )
        return functional.layer_norm(features, [self.actor_obs_size - self.memory_size])

    def actor_obs_in(self, state: Tensor, memory: Tensor | None = None) -> Tensor:
        """What policies that are not given the true state see."""
        features = self.features_in(state)
        return features if memory is None else torch.cat([features, MEMORY_SCALE * memory], dim=1)

    def memory_in(self, actor_obs: Tensor) -> Tensor:
        return self.actor_terms.select(actor_obs, "memory") / MEMORY_SCALE

    def act(self, action: Tensor, actor_obs: Tensor) -> tuple[Tensor, ...]:
        if not self.memory_size:
            return (action,)
        memory = self.memory_in(actor_obs)
        return action, memory + self.memory_rates * (action.repeat(1, self.memory_size // self.action_size) - memory)

    def actor_obs_from(self, inputs: dict[str, Tensor]) -> Tensor:
        given = inputs[next(iter(self.explorer_inputs))]
        if self.policy_input == "state":
            return self.plain.actor_obs_from({"observation": given})
        return self.actor_obs_in(self.describe(given), inputs.get("memory"))

    @torch.no_grad()
    def move_beyond(self, goal: Tensor, origin: Tensor, further: Tensor | float) -> Tensor:
        """Goals about `further` of φ's units further from `origin`. Their features go on along the same line."""
        gap = (self.phi(goal) - self.phi(origin)).norm(dim=1, keepdim=True).clamp(min=NEAR)
        moved, features = goal.clone(), self.state_terms.columns("features")
        moved[:, features] += (goal - origin)[:, features] * further / gap
        return moved

    def goal_obs_between(self, state: Tensor, goal_state: Tensor) -> Tensor:
        if self.policy_input == "state":
            return self.plain.goal_obs_between(
                self.state_terms.select(state, "true_state"), self.state_terms.select(goal_state, "true_state")
            )
        if self.policy_input == "pictures":
            return self.features_in(goal_state)
        with torch.no_grad():
            return bounded(self.phi(goal_state) - self.phi(state), NEAR, FAR)

    def goal_obs_from(self, inputs: dict[str, Tensor], goal_obs: GoalObs) -> Tensor:
        return goal_obs(
            *(self.describe(inputs[name], inputs.get(f"policy_{name}")) for name in ("observation", "goal"))
        )

    def goal_velocity(self, goal_obs: Tensor, critic_obs: Tensor) -> Tensor:
        return self.plain.goal_velocity(goal_obs, critic_obs) if self.policy_input == "state" else goal_obs[:, :0]
