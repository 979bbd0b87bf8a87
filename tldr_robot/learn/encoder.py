"""The encoder φ, whose distances count steps (the paper's section on temporal distance-aware representations)."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.config.settings import EncoderSettings
from tldr_robot.learn.networks import mlp
from tldr_robot.learn.optimiser import Adam

UNIT = 50.0  # with scaled inputs, the network works in units of this many steps
STATISTICS_RATE = 0.005


def distance(a: Tensor, b: Tensor) -> Tensor:
    return torch.linalg.vector_norm(a - b, dim=-1)


def spread(distances: Tensor) -> Tensor:
    """f of Eq. 1: −softplus(500 − d, β = 0.01), which cares less about pairs that are already far apart."""
    return -functional.softplus(500 - distances, beta=0.01)


class Encoder(nn.Module):
    """Always float32: a step of 1 must be resolved between points hundreds apart."""

    mean: Tensor
    step_variance: Tensor
    batches: Tensor

    def __init__(self, state_size: int, settings: EncoderSettings, device: str = "cpu") -> None:
        super().__init__()
        self.settings, self.columns = settings, slice(state_size)
        self.step_length = math.sqrt(settings.size) if settings.step_cost == "mean" else 1.0
        self.net = mlp(state_size, settings.width, settings.depth, settings.size)
        self.log_multiplier = nn.Parameter(torch.tensor(math.log(settings.multiplier)))
        self.register_buffer("mean", torch.zeros(state_size))
        self.register_buffer("step_variance", torch.ones(state_size))
        self.register_buffer("batches", torch.zeros(()))
        self.to(device)
        self.optimiser = Adam(self.net.parameters(), settings.learning_rate)
        self.multiplier_optimiser = Adam([self.log_multiplier], settings.multiplier_rate)

    def forward(self, state: Tensor) -> Tensor:
        state = state[..., self.columns]
        if not self.settings.scale_inputs:
            return self.net(state)
        return UNIT * self.net((state - self.mean) * (torch.rsqrt(self.step_variance + 1e-8) / UNIT))

    def loss(self, state: Tensor, next_state: Tensor) -> Tensor:
        """The Lagrangian of Eq. 1, f(‖φ(s) − φ(g)‖) + λ·min(ε, 1 − ‖φ(s) − φ(s′)‖²): φ climbs it and λ descends."""
        here, there = self(torch.cat([state, next_state])).chunk(2)
        apart = spread(distance(here, there.roll(1, 0))).mean()
        slack = (1 - (there - here).square().sum(1) / self.step_length**2).clamp(max=self.settings.slack).mean()
        return self.log_multiplier * slack.detach() - apart - self.log_multiplier.detach().exp() * slack

    def update(self, state: Tensor, next_state: Tensor) -> Tensor:
        if self.settings.scale_inputs:
            self.batches += 1
            rate = (1 / self.batches).clamp(min=STATISTICS_RATE)
            self.mean.lerp_(state[:, self.columns].mean(0), rate)
            self.step_variance.lerp_((next_state - state)[:, self.columns].square().mean(0), rate)
        loss = self.loss(state, next_state)
        *gradients, on_multiplier = torch.autograd.grad(loss, [*self.optimiser.weights, self.log_multiplier])
        self.optimiser.apply_gradients(gradients)
        self.multiplier_optimiser.apply_gradients([on_multiplier])
        if self.settings.max_multiplier:
            self.log_multiplier.data.clamp_(max=math.log(self.settings.max_multiplier))
        return loss.detach()
