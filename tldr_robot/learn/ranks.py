"""The ranks of one run: processes with their own simulations, which share gradients and normalisers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, distributed

from tldr_robot.errors import RunError


class RankError(RunError):
    """Another rank has ended, or cannot be reached."""


@dataclass
class Ranks:
    """This process's place among the ranks. Every rank must make the same calls, in the same order.

    With a `count` of 1 nothing is sent. Otherwise torch's default process group must be up.
    """

    number: int = 0
    count: int = 1

    def mean(self, tensors: Sequence[Tensor]) -> Sequence[Tensor]:
        """The mean of each of `tensors` over all ranks, sent in one message."""
        if self.count == 1:
            return tensors
        flat = torch.cat([tensor.flatten() for tensor in tensors]).cpu()
        self._call(distributed.all_reduce, flat)
        parts = flat.div_(self.count).to(tensors[0].device).split([tensor.numel() for tensor in tensors])
        return [part.view(tensor.shape) for part, tensor in zip(parts, tensors, strict=True)]

    def equalise(self, tensors: Sequence[Tensor]) -> None:
        """Replace each of `tensors`, in place, by its mean over all ranks."""
        for tensor, mean in zip(tensors, self.mean(tensors), strict=True):
            tensor.copy_(mean)

    def broadcast(self, data: bytes, source: int = 0) -> bytes:
        """The `data` that the rank `source` gives."""
        if self.count == 1:
            return data
        size = torch.tensor([len(data)])
        self._call(distributed.broadcast, size, source)
        buffer = bytearray(data if self.number == source else int(size))
        if buffer:
            self._call(distributed.broadcast, torch.frombuffer(buffer, dtype=torch.uint8), source)
        return bytes(buffer)

    def gather(self, data: bytes) -> list[bytes]:
        """The `data` of every rank, in order."""
        if self.count == 1:
            return [data]
        sizes = [torch.zeros(1, dtype=torch.int64) for _ in range(self.count)]
        self._call(distributed.all_gather, sizes, torch.tensor([len(data)]))
        longest = 1 + max(map(int, sizes))
        parts = [torch.zeros(longest, dtype=torch.uint8) for _ in sizes]
        self._call(distributed.all_gather, parts, torch.frombuffer(bytearray(data.ljust(longest)), dtype=torch.uint8))
        return [part[: int(size)].numpy().tobytes() for part, size in zip(parts, sizes, strict=True)]

    def _call(self, collective: Callable[..., object], *arguments: object) -> None:
        try:
            collective(*arguments)
        except RuntimeError as error:
            raise RankError(f"One of the run's {self.count} ranks has ended, or does not answer.") from error
