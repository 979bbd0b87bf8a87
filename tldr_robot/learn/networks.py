"""The actor, the critic, and running statistics."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

LOG_STD_RANGE = (-5.0, 0.5)
STATISTICS_RATE = 0.005


def mlp(inputs: int, width: int, depth: int, outputs: int) -> nn.Sequential:
    """A network from B×`inputs` to B×`outputs`, with `depth` hidden layers of `width` leaky ReLUs."""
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


class RewardScale(RunningMean):
    """Scales rewards over stretches of `steps`, so that their deviation per step is `deviation`, if that is set."""

    def scale(self, reward: Tensor, steps: Tensor, deviation: float | None) -> Tensor:
        return reward * (deviation / self((reward / steps).var()).sqrt()) if deviation else reward


class Actor(nn.Module):
    """A Gaussian squashed into [−1, 1], which reads the first `inputs` columns. Calling it gives its centre."""

    def __init__(self, inputs: int, width: int, depth: int, actions: int) -> None:
        super().__init__()
        self.inputs, self.actions = inputs, actions
        self.net = mlp(inputs, width, depth, 2 * actions)

    def forward(self, obs: Tensor) -> Tensor:
        return torch.tanh(self.net(obs[:, : self.inputs])[:, : self.actions])

    def noise(self, obs: Tensor) -> Tensor:
        return torch.randn(len(obs), self.actions, device=obs.device)

    def _draw(self, obs: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        mean, log_std = self.net(obs[:, : self.inputs]).float().chunk(2, dim=1)
        log_std = (log_std - 0.5).clamp(*LOG_STD_RANGE)
        return torch.addcmul(mean, log_std.exp(), noise), log_std

    def explore(self, obs: Tensor, noise: Tensor) -> Tensor:
        """The action for standard normal `noise`."""
        return torch.tanh(self._draw(obs, noise)[0])

    def sample(self, obs: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """The action for standard normal `noise`, and its log-density."""
        raw, log_std = self._draw(obs, noise)
        action = torch.tanh(raw)
        # One logarithm covers the Gaussian's height and the squashing's slope, 1 − tanh².
        log_slope = torch.log(math.sqrt(2 * math.pi) * (1 + 1e-6 - action * action))
        return action, -(log_std + log_slope + 0.5 * noise * noise).sum(1)


class Critic(nn.Module):
    """Q(s, a), with layer normalisation."""

    def __init__(self, inputs: int, actions: int, width: int, depth: int) -> None:
        super().__init__()
        # The first layer is in two parts, so that the actor's gradient need only pass through the small one.
        self.from_obs = nn.Linear(inputs, width)
        self.from_action = nn.Linear(actions, width, bias=False)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(depth - 1))
        self.value = nn.Linear(width, 1)
        nn.init.zeros_(self.value.weight)
        nn.init.zeros_(self.value.bias)

    def forward(self, obs: Tensor, action: Tensor) -> Tensor:
        x = torch.addmm(self.from_obs(obs), action, self.from_action.weight.T)
        for layer in [*self.hidden, self.value]:
            x = layer(functional.layer_norm(x, x.shape[1:]).relu_())
        return x.squeeze(1).float()
