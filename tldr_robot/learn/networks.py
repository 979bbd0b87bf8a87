"""The actor, the critic, and running statistics."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn

LOG_STD_RANGE = (-5.0, 0.5)
PAPER_LOG_STD_RANGE = (-20.0, 2.0)
STATISTICS_RATE = 0.005
_PART_ROWS = 1024


def mlp(inputs: int, width: int, depth: int, outputs: int, leak: float = 0.05) -> nn.Sequential:
    """A network from B×`inputs` to B×`outputs`, with `depth` hidden layers of `width` leaky ReLUs."""
    layers: list[nn.Module] = []
    *sizes, last = [inputs] + [width] * depth
    for size in sizes:
        layers += [nn.Linear(size, width), nn.LeakyReLU(leak, inplace=True)]
    return nn.Sequential(*layers, nn.Linear(last, outputs))


def in_parts(network: Callable[[Tensor], Tensor], inputs: Tensor) -> Tensor:
    """`network` of a whole rollout, a part at a time, so that its hidden layers stay in the processor's cache."""
    return torch.cat([network(part) for part in inputs.split(_PART_ROWS)])


def xavier(network: nn.Module) -> None:
    """Draw each linear layer's weights again by Xavier's rule (Glorot and Bengio, 2010), and zero its biases."""
    for layer in network.modules():
        if isinstance(layer, nn.Linear):
            nn.init.xavier_uniform_(layer.weight)
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)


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
        """A column with no deviation at all becomes zero. For φ, that is one that no step ever changes."""
        return (values - self.mean) * (torch.rsqrt(self.variance + 1e-8) * self.variance.sign() / unit)


class RunningMean(nn.Module):
    """The mean of the values seen so far, which forgets at `least_rate`: by default, all but the last hundred or so."""

    value: Tensor
    count: Tensor

    def __init__(self, least_rate: float = 0.01) -> None:
        super().__init__()
        self.least_rate = least_rate
        self.register_buffer("value", torch.ones(()))
        self.register_buffer("count", torch.zeros(()))

    def forward(self, sample: Tensor) -> Tensor:
        self.count += 1
        return self.value.lerp_(sample, (1 / self.count).clamp(min=self.least_rate)).clamp(min=1e-8)


class RewardScale(RunningMean):
    """Scales rewards that are summed over `steps`, so that their deviation per step is `deviation`, if that is set."""

    def scale(self, reward: Tensor, steps: Tensor, deviation: float | None) -> Tensor:
        return reward * (deviation / self((reward / steps).var()).sqrt()) if deviation else reward


class Actor(nn.Module):
    """A Gaussian squashed into [−1, 1], which reads the first `inputs` columns. Calling it gives its centre."""

    def __init__(self, inputs: int, width: int, depth: int, actions: int, paper: bool = False) -> None:
        super().__init__()
        self.inputs, self.actions = inputs, actions
        self.net = mlp(inputs, width, depth, 2 * actions)
        self._log_std_shift = 0.0 if paper else -0.5
        self._log_std_range = PAPER_LOG_STD_RANGE if paper else LOG_STD_RANGE
        if paper:
            self.net = nn.Sequential(*(layer if isinstance(layer, nn.Linear) else nn.Tanh() for layer in self.net))
            xavier(self.net)

    def forward(self, obs: Tensor) -> Tensor:
        return torch.tanh(self.net(obs[:, : self.inputs])[:, : self.actions])

    def noise(self, obs: Tensor) -> Tensor:
        return torch.randn(len(obs), self.actions, device=obs.device)

    def _draw(self, obs: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        mean, log_std = self.net(obs[:, : self.inputs]).float().chunk(2, dim=1)
        log_std = (log_std + self._log_std_shift).clamp(*self._log_std_range)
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

    def __init__(self, inputs: int, actions: int, width: int, depth: int, paper: bool = False) -> None:
        super().__init__()
        # The first layer is in two parts, so that the actor's gradient need only pass through the small one.
        self.from_obs = nn.Linear(inputs, width)
        self.from_action = nn.Linear(actions, width, bias=False)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(depth - 1))
        self.value = nn.Linear(width, 1)
        nn.init.zeros_(self.value.weight)
        nn.init.zeros_(self.value.bias)
        self.norms = nn.ModuleList(nn.LayerNorm(width, elementwise_affine=paper) for _ in range(depth))
        if paper:
            xavier(self)

    def forward(self, obs: Tensor, action: Tensor) -> Tensor:
        x = torch.addmm(self.from_obs(obs), action, self.from_action.weight.T)
        for norm, layer in zip(self.norms, [*self.hidden, self.value], strict=True):
            x = layer(norm(x).relu_())
        return x.squeeze(1).float()
