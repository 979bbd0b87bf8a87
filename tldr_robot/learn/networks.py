"""The actor and the critic."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

LOG_STD_RANGE = (-5.0, 0.5)
STATISTICS_RATE = 0.005


def mlp(inputs: int, width: int, depth: int, outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for size in [inputs] + [width] * (depth - 1):
        layers += [nn.Linear(size, width), nn.LeakyReLU(0.05, inplace=True)]
    return nn.Sequential(*layers, nn.Linear(width, outputs))


class Standardise(nn.Module):
    """To a mean of 0 and a deviation of 1, by running estimates."""

    mean: Tensor
    variance: Tensor
    batches: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("variance", torch.ones(size))
        self.register_buffer("batches", torch.zeros(()))

    def observe(self, values: Tensor, deviations: Tensor | None = None) -> None:
        """`deviations` set the scale, if not the values' own."""
        self.batches += 1
        rate = (1 / self.batches).clamp(min=STATISTICS_RATE)
        self.mean.lerp_(values.mean(0), rate)
        self.variance.lerp_((values - self.mean if deviations is None else deviations).square().mean(0), rate)

    def forward(self, values: Tensor, unit: float = 1.0) -> Tensor:
        return (values - self.mean) * (torch.rsqrt(self.variance + 1e-8) / unit)


class Actor(nn.Module):
    """A Gaussian squashed into [−1, 1], which reads the first `inputs` columns. Calling it gives its centre."""

    def __init__(self, inputs: int, width: int, depth: int, actions: int) -> None:
        super().__init__()
        self.inputs, self.actions = inputs, actions
        self.net = mlp(inputs, width, depth, 2 * actions)

    def forward(self, seen: Tensor) -> Tensor:
        return torch.tanh(self.net(seen[:, : self.inputs])[:, : self.actions])

    def noise(self, seen: Tensor) -> Tensor:
        return torch.randn(len(seen), self.actions, device=seen.device)

    def _draw(self, seen: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        mean, log_std = self.net(seen[:, : self.inputs]).float().chunk(2, dim=1)
        log_std = (log_std - 0.5).clamp(*LOG_STD_RANGE)
        return torch.addcmul(mean, log_std.exp(), noise), log_std

    def explore(self, seen: Tensor, noise: Tensor) -> Tensor:
        """The action for standard normal `noise`."""
        return torch.tanh(self._draw(seen, noise)[0])

    def sample(self, seen: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """The action for standard normal `noise`, and its log-density."""
        raw, log_std = self._draw(seen, noise)
        action = torch.tanh(raw)
        # One logarithm covers the Gaussian's height and the squashing's slope, 1 − tanh².
        log_slope = torch.log(math.sqrt(2 * math.pi) * (1 + 1e-6 - action * action))
        return action, -(log_std + log_slope + 0.5 * noise * noise).sum(1)


class Critic(nn.Module):
    """Q(s, a), with layer normalisation."""

    def __init__(self, inputs: int, actions: int, width: int, depth: int) -> None:
        super().__init__()
        # The first layer is in two parts, so that the actor's gradient need only pass through the small one.
        self.from_seen = nn.Linear(inputs, width)
        self.from_action = nn.Linear(actions, width, bias=False)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(depth - 1))
        self.value = nn.Linear(width, 1)
        nn.init.zeros_(self.value.weight)
        nn.init.zeros_(self.value.bias)

    def forward(self, seen: Tensor, action: Tensor) -> Tensor:
        x = torch.addmm(self.from_seen(seen), action, self.from_action.weight.T)
        for layer in [*self.hidden, self.value]:
            x = layer(functional.layer_norm(x, x.shape[1:]).relu_())
        return x.squeeze(1).float()
