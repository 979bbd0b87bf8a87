"""The encoder φ, whose distances count steps (the paper's section on temporal distance-aware representations)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.learn.networks import Standardise, mlp, xavier
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.ranks import Ranks
from tldr_robot.learn.settings import EncoderSettings
from tldr_robot.observations.terms import position_of, with_position

UNIT = 50.0  # with scaled inputs, the network works in units of this many steps
WAVE_DIRECTIONS = 4
_CORNER = 40.0  # The larger this is, the less `slope` rounds a ReLU's corner.
LIVE = 0.05  # An axis of φ is live if the states spread along it by this share of their spread along the longest.

Objective = Callable[[Tensor, Tensor], Tensor]


class Embeddings(NamedTuple):
    """φ(s), φ(s′) and φ(g) for each row of a batch."""

    state: Tensor
    later_state: Tensor
    goal: Tensor


def distance(a: Tensor, b: Tensor) -> Tensor:
    return torch.linalg.vector_norm(a - b, dim=-1)


def spread(distances: Tensor) -> Tensor:
    """f of Eq. 1: −softplus(500 − d, β = 0.01), which cares less about pairs that are already far apart."""
    return -functional.softplus(500 - distances, beta=0.01)


def root_spread(distances: Tensor) -> Tensor:
    """Another f, as steep as the paper's at 100 steps, and steeper for nearer pairs."""
    return 20 * (distances + 1).sqrt()


def log_spread(distances: Tensor) -> Tensor:
    """An f that is steeper still for near pairs."""
    return 30 * (distances + 1).log()


SPREADS = {"softplus": spread, "root": root_spread, "log": log_spread}


class Encoder(nn.Module):
    """Always float32: a step of 1 must be resolved between points hundreds apart."""

    waves: Tensor

    def __init__(
        self,
        size: int,
        settings: EncoderSettings,
        device: str = "cpu",
        select: Callable[[Tensor], Tensor] | None = None,
    ) -> None:
        """`select` takes the `size` columns that φ may see from a state, the position first."""
        super().__init__()
        self.settings, self.select, self.ranks = settings, select, Ranks()
        self.step_length = math.sqrt(settings.size) if settings.step_cost == "mean" else 1.0
        turns = [math.pi * number / WAVE_DIRECTIONS for number in range(WAVE_DIRECTIONS)]
        waves = [
            [math.cos(turn) / length, math.sin(turn) / length] for length in settings.wavelengths for turn in turns
        ]
        self.register_buffer("waves", math.tau * torch.tensor(waves).reshape(-1, 2).T, persistent=False)
        inputs = (2 if settings.inputs == "position" else size) + 2 * len(waves)
        self.scale = Standardise(inputs)
        self.net = mlp(inputs, settings.width, settings.depth, settings.size, settings.leak)
        if settings.xavier:
            xavier(self.net)
        self.log_multiplier = nn.Parameter(torch.tensor(math.log(settings.multiplier)))
        self.to(device)
        self.optimiser = Adam(self.net.parameters(), settings.learning_rate)
        self.multiplier_optimiser = Adam([self.log_multiplier], settings.multiplier_rate)

    def _inputs(self, state: Tensor) -> Tensor:
        inputs = self.select(state) if self.select else state
        inputs = position_of(inputs) if self.settings.inputs == "position" else inputs
        if not self.settings.wavelengths:
            return inputs
        phases = position_of(state) @ self.waves
        return torch.cat([inputs, phases.sin(), phases.cos()], dim=1)

    def forward(self, state: Tensor) -> Tensor:
        inputs = self._inputs(state)
        return UNIT * self.net(self.scale(inputs, UNIT)) if self.settings.scale_inputs else self.net(inputs)

    def slope(self, state: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
        """The distance from φ(`state`) to the point `target`, and its gradient with respect to the network's inputs.

        The gradient is written out so that it can be exported, and the ReLUs' corners are rounded so that it is smooth.
        """
        scaled, leak = self.settings.scale_inputs, self.settings.leak
        values, gates = self.scale(self._inputs(state), UNIT) if scaled else self._inputs(state), []
        *hidden, last = (layer for layer in self.net if isinstance(layer, nn.Linear))
        for layer in hidden:
            values = layer(values)
            gates.append(leak + (1 - leak) * torch.sigmoid(_CORNER * values))
            values = functional.leaky_relu(values, leak)
        offset = (UNIT if scaled else 1) * last(values) - target
        gradient = functional.normalize(offset, dim=1) @ last.weight
        for layer, gate in zip(hidden[::-1], gates[::-1], strict=True):
            gradient = (gradient * gate) @ layer.weight
        return torch.linalg.vector_norm(offset, dim=1, keepdim=True), gradient

    @torch.no_grad()
    def health(self, state: Tensor, next_state: Tensor) -> dict[str, Tensor]:
        """How many of φ's principal axes are live, and the share of these steps that are longer than it allows."""
        here, there = self(state), self(next_state)
        spreads = torch.linalg.svdvals((here - here.mean(0)).nan_to_num())
        return {
            "live_dimensions": (spreads > LIVE * spreads[0]).sum(),
            "over_limit": (distance(here, there) > self.step_length).float().mean(),
        }

    def apart(self, here: Tensor, there: Tensor) -> Tensor:
        """TLDR's objective: f of the distance between unrelated states."""
        if self.settings.spread == "nearest":
            gaps = torch.cdist(here.detach(), there.detach()).fill_diagonal_(math.inf)  # Its own sequel is left out.
            return log_spread(distance(here, there[gaps.argmin(1)]))
        return SPREADS[self.settings.spread](distance(here, there.roll(1, 0)))

    def loss(self, state: Tensor, next_state: Tensor, objective: Objective | None = None) -> Tensor:
        """The Lagrangian of Eq. 1, f(‖φ(s) − φ(g)‖) + λ·min(ε, 1 − ‖φ(s) − φ(s′)‖²): φ climbs it and λ descends."""
        here, there = self(torch.cat([state, next_state])).chunk(2)
        gain = (objective or self.apart)(here, there).mean()
        if weight := self.settings.turn_weight:
            gain = gain + weight * self.apart(here, self(with_position(state, position_of(state).roll(-1, 0)))).mean()
        slack = (1 - (there - here).square().sum(1) / self.step_length**2).clamp(max=self.settings.slack).mean()
        return self.log_multiplier * slack.detach() - gain - self.log_multiplier.detach().exp() * slack

    def update(self, state: Tensor, next_state: Tensor, objective: Objective | None = None) -> Tensor:
        if self.settings.scale_inputs:
            inputs = self._inputs(state)
            self.scale.observe(inputs, self._inputs(next_state) - inputs)
        loss = self.loss(state, next_state, objective)
        *gradients, on_multiplier = self.ranks.mean(
            torch.autograd.grad(loss, [*self.optimiser.weights, self.log_multiplier])
        )
        self.optimiser.apply_gradients(gradients)
        self.multiplier_optimiser.apply_gradients([on_multiplier])
        if self.settings.max_multiplier:
            self.log_multiplier.data.clamp_(max=math.log(self.settings.max_multiplier))
        return loss.detach()
