"""A network that is symmetric by construction, at no more cost than a plain one."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.observations.mirror import Swap


class SymmetricMlp(nn.Module):
    """Given the mirror image of an input, it returns the mirror image of its output.

    Each hidden layer has two halves. The second has the weights of the first, applied to the mirrored input, so
    mirroring the input swaps the halves.

    Args:
        sizes: Of the input, each hidden layer, and the output.
        mirrors: The mirror images of the input and of the output. With None it is a plain network.
        output_gain: A factor on the first weights of the last layer.
    """

    def __init__(self, sizes: list[int], mirrors: tuple[Swap, Swap] | None, output_gain: float) -> None:
        super().__init__()
        self.symmetric = mirrors is not None
        first, *hidden, last = sizes
        own = [-(-size // 2) for size in hidden] if mirrors else hidden
        whole = [2 * size for size in own] if mirrors else own
        shapes = [*zip(own, [first, *whole], strict=False), (last, own[-1])]
        gains = [math.sqrt(2)] * len(own) + [output_gain]
        self.weights = nn.ParameterList(
            torch.randn(shape) * gain / math.sqrt(shape[1]) for shape, gain in zip(shapes, gains, strict=True)
        )
        self.biases = nn.ParameterList(torch.zeros(rows) for rows, _ in shapes)
        for name, (index, sign) in zip(("input", "output"), mirrors or (), strict=False):
            matrix = torch.eye(len(index))[torch.as_tensor(index)] * torch.as_tensor(sign, dtype=torch.float32)[:, None]
            self.register_buffer(f"mirror_{name}", matrix, persistent=False)

    mirror_input: Tensor
    mirror_output: Tensor

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        """The whole weights and bias of each layer."""
        first, *hidden, last = layers = list(zip(self.weights, self.biases, strict=True))
        if not self.symmetric:
            return layers
        whole = [(torch.cat([first[0], first[0] @ self.mirror_input]), first[1].repeat(2))]
        whole += [(torch.cat([w, torch.cat(w.chunk(2, dim=1)[::-1], dim=1)]), b.repeat(2)) for w, b in hidden]
        weight, bias = last
        return [*whole, (torch.cat([weight, self.mirror_output @ weight], dim=1), bias + self.mirror_output @ bias)]

    def forward(self, values: Tensor) -> Tensor:
        return run_layers(self.layers(), values)


def run_layers(layers: list[tuple[Tensor, Tensor]], values: Tensor) -> Tensor:
    """What a network with these `layers` returns for `values`, B×inputs."""
    for weight, bias in layers[:-1]:
        values = functional.hardswish(functional.linear(values, weight, bias))  # As smooth as ELU, and far cheaper.
    return functional.linear(values, *layers[-1])
