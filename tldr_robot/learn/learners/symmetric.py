"""A network that is symmetric by construction, at no more cost than a plain one."""

import itertools
import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from tldr_robot.observations.mirror import Swap


def _swap_halves(size: int) -> tuple[Tensor, Tensor]:
    return torch.arange(size).roll(size // 2), torch.ones(size)


class SymmetricMlp(nn.Module):
    """Given the mirror image of an input, it returns the mirror image of its output.

    Mirroring the input swaps the two halves of each hidden layer. That holds if each weight equals its twin, up to a
    sign. Twins begin equal and are given equal gradients, so they stay equal.

    All weights are views of one flat parameter, and `backward` is written out. With networks this small, autograd's
    bookkeeping would take as long as the matrix products.

    Args:
        sizes: Of the input, each hidden layer, and the output.
        mirrors: The mirror images of the input and of the output. With None it is a plain network.
        output_gain: A factor on the first weights of the last layer.
        device: Where it lives. It cannot be moved.
    """

    twin: Tensor
    sign: Tensor

    def __init__(self, sizes: list[int], mirrors: tuple[Swap, Swap] | None, output_gain: float, device: str) -> None:
        super().__init__()
        sizes = [sizes[0], *(size + size % 2 for size in sizes[1:-1]), sizes[-1]]
        swaps = [(torch.arange(size), torch.ones(size)) for size in sizes]
        if mirrors:
            first, last = ((torch.as_tensor(index), torch.as_tensor(sign).float()) for index, sign in mirrors)
            swaps = [first, *map(_swap_halves, sizes[1:-1]), last]
        gains = [math.sqrt(2)] * (len(sizes) - 2) + [output_gain]
        values: list[Tensor] = []
        twins, signs = [], []
        for gain, ((columns, column_sign), (rows, row_sign)) in zip(gains, itertools.pairwise(swaps), strict=True):
            start, count = sum(len(part) for part in values), len(rows) * len(columns)
            values += [torch.randn(count) * gain / math.sqrt(len(columns)), torch.zeros(len(rows))]
            twins += [start + (rows[:, None] * len(columns) + columns).flatten(), start + count + rows]
            signs += [torch.outer(row_sign, column_sign).flatten(), row_sign]
        self.symmetric, self._shapes = mirrors is not None, list(zip(sizes[1:], sizes, strict=False))
        self.register_buffer("twin", torch.cat(twins).to(device, torch.int32), persistent=False)
        self.register_buffer("sign", torch.cat(signs).to(device), persistent=False)
        flat = self._tie(torch.cat(values).to(device)) / math.sqrt(1 + self.symmetric)
        self.flat, self._gradient = nn.Parameter(flat, requires_grad=False), torch.zeros_like(flat)
        self._layers, self._layer_gradients = self._split(flat), self._split(self._gradient)

    def _split(self, flat: Tensor) -> list[tuple[Tensor, Tensor]]:
        parts = flat.split([size for rows, columns in self._shapes for size in (rows * columns, rows)])
        return [(parts[2 * layer].view(shape), parts[2 * layer + 1]) for layer, shape in enumerate(self._shapes)]

    def _tie(self, flat: Tensor) -> Tensor:
        return torch.addcmul(flat, self.sign, flat.index_select(0, self.twin)) if self.symmetric else flat

    def forward(self, values: Tensor, trace: list[Tensor] | None = None) -> Tensor:
        """The outputs for `values`, B×inputs. Each layer's input and output are added to `trace`, for `backward`."""
        for number, layer in enumerate(self._layers):
            inputs = functional.hardswish(values) if number else values  # As smooth as ELU, and far cheaper.
            values = functional.linear(inputs, *layer)
            if trace is not None:
                trace += inputs, values
        return values

    def backward(self, trace: list[Tensor], gradient: Tensor) -> Tensor:
        """A loss's gradient with respect to `flat`, from its `gradient` with respect to the traced outputs."""
        for number in reversed(range(len(self._layers))):
            on_weight, on_bias = self._layer_gradients[number]
            torch.mm(gradient.T, trace[2 * number], out=on_weight)
            torch.sum(gradient, 0, out=on_bias)
            if number:
                gradient = torch.ops.aten.hardswish_backward(gradient @ self._layers[number][0], trace[2 * number - 1])
        return self._tie(self._gradient)
