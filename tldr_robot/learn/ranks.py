"""The ranks of one run: processes with their own simulations, which share gradients and normalisers."""

import pickle
import selectors
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor, distributed

from tldr_robot.errors import RunError

PATIENCE_SECONDS = 300
"""A rank that ends is noticed at once. This is for one that stops answering, and must outlast a validation."""
_SPIN_SECONDS = 0.005  # A rank waits this long before it sleeps, because a core that has gone idle wakes slowly.


class RankError(RunError):
    """Another rank has ended, or cannot be reached."""


@dataclass
class Ranks:
    """This process's place among the ranks. Every rank must make the same calls, in the same order.

    With a `count` of 1 nothing is sent. Otherwise torch's default process group must be up.
    """

    number: int = 0
    count: int = 1
    partner: socket.socket | None = None
    """A socket to the other of two ranks on one computer. gloo's threads would have no core to run on."""

    def mean(self, tensors: Sequence[Tensor]) -> Sequence[Tensor]:
        """The mean of each of `tensors` over all ranks, sent in one message."""
        if self.count == 1:
            return tensors
        flat = torch.cat([tensor.flatten() for tensor in tensors]).cpu()
        self._call(self._add_partners if self.partner else distributed.all_reduce, flat)
        parts = flat.div_(self.count).to(tensors[0].device).split([tensor.numel() for tensor in tensors])
        return [part.view(tensor.shape) for part, tensor in zip(parts, tensors, strict=True)]

    def equalise(self, tensors: Sequence[Tensor]) -> None:
        """Replace each of `tensors`, in place, by its mean over all ranks."""
        if self.count > 1:
            for tensor, mean in zip(tensors, self.mean(tensors), strict=True):
                tensor.copy_(mean)

    def send(self, message: object) -> None:
        """Send to the `partner`, which must answer before it is sent anything more."""
        self._call(self._through_partner, "wb", lambda file: pickle.dump(message, file, pickle.HIGHEST_PROTOCOL))

    def receive(self) -> Any:
        """The `partner`'s next message."""
        return self._call(self._through_partner, "rb", pickle.load)

    def _through_partner(self, mode: Literal["rb", "wb"], use: Callable[[Any], object]) -> object:
        assert self.partner
        with self.partner.makefile(mode) as file:
            return use(file)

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

    def _add_partners(self, flat: Tensor) -> None:
        """Both ranks send at once, so neither may block on a full buffer."""
        assert self.partner
        theirs, sleep_at = torch.empty_like(flat), time.perf_counter() + _SPIN_SECONDS
        unsent, unfilled = (tensor.numpy().data.cast("B") for tensor in (flat, theirs))
        self.partner.setblocking(False)
        while unsent or unfilled:
            if unsent:
                with suppress(BlockingIOError):
                    unsent = unsent[self.partner.send(unsent) :]
            if unfilled:
                with suppress(BlockingIOError):
                    if not (size := self.partner.recv_into(unfilled)):
                        raise ConnectionError("The other rank has closed its socket.")
                    unfilled = unfilled[size:]
            awaited = selectors.EVENT_READ * bool(unfilled) | selectors.EVENT_WRITE * bool(unsent)
            if awaited and time.perf_counter() > sleep_at:
                with selectors.DefaultSelector() as selector:
                    selector.register(self.partner, awaited)
                    if not selector.select(PATIENCE_SECONDS):
                        raise TimeoutError("The other rank does not answer.")
        flat += theirs

    def _call(self, collective: Callable[..., object], *arguments: object) -> object:
        try:
            return collective(*arguments)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError) as error:
            raise RankError(f"One of the run's {self.count} ranks has ended, or does not answer.") from error
