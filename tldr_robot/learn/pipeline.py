"""Updating one SAC in a second process, while the first collects and prepares the next round.

The two share the networks' memory and meet once a round. Episodes use a copy of the actor from the last meeting,
with or without the second process, so the result depends on the seed and never on timing.
A thread would not do: with networks this small, two threads spend their time waiting for Python's lock.
"""

import contextlib
import copy
import dataclasses
import json
import mmap
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from tldr_robot.errors import RunError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.optimiser import follow
from tldr_robot.learn.sac import SAC, Transitions
from tldr_robot.learn.settings import SacSettings

_ALIGN = 16  # floats; as torch aligns its own tensors, for the rounding of a matrix product depends on it


def _room(tensor: Tensor) -> int:
    return -(-tensor.numel() // _ALIGN) * _ALIGN


def _shared(sac: SAC, inbox: Sequence[Tensor]) -> list[Tensor]:
    return [*sac.parameters(), *sac.buffers(), *inbox]


def _inbox(sac: SAC, rows: int) -> list[Tensor]:
    """Room for a round's transitions, and then its noise."""
    _, critic_obs, actions = sac.sizes
    return [torch.zeros(rows, *columns) for columns in ([critic_obs], [actions], [], [critic_obs], [], [actions])]


def _move_into(file: int, tensors: Sequence[Tensor], keep_values: bool) -> None:
    memory = torch.frombuffer(mmap.mmap(file, 0), dtype=torch.float32)
    for tensor, room in zip(tensors, memory.split([_room(tensor) for tensor in tensors]), strict=True):
        place = room[: tensor.numel()].view_as(tensor)
        tensor.data = place.copy_(tensor.data) if keep_values else place


def _learn(
    sac: SAC, batch: Sequence[Tensor], first: int, updates: int, entropy: float, rate: float
) -> dict[str, float]:
    sac.scale_rate(rate)
    losses = sac.update(Transitions(*batch[:-1]), range(first, first + updates), entropy, batch[-1])
    return {name: loss.item() for name, loss in losses.items()}


class Pipeline(nn.Module):
    """`sac` may be read only after `wait`. `actor` may be used at any time."""

    separable = True
    """Whether the updates touch nothing but `sac`, so that a second process can make them."""

    def __init__(self, sac: SAC) -> None:
        super().__init__()
        self.sac, self.actor = sac, copy.deepcopy(sac.actor).requires_grad_(False)
        self._pairs = list(self.actor.parameters()), list(sac.actor.parameters())
        self._process: subprocess.Popen[str] | None = None
        self._busy = False
        self._losses: dict[str, float] = {}

    def start_process(self, rows: int, threads: int) -> None:
        """From now on, rounds of `rows` transitions are learned in a second process."""
        sac = self.sac
        self._inbox = _inbox(sac, rows)
        tensors = _shared(sac, self._inbox)
        with tempfile.TemporaryFile(buffering=0) as file:
            file.write(bytes(4 * sum(map(_room, tensors))))
            _move_into(file.fileno(), tensors, keep_values=True)
            plan = [
                file.fileno(),
                rows,
                threads,
                sac.sizes,
                sac.settings.model_dump(),
                dataclasses.asdict(sac.acceleration),
            ]
            code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
            self._process = subprocess.Popen(
                [sys.executable, "-c", code, json.dumps(plan)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                bufsize=1,
                pass_fds=[file.fileno()],
                start_new_session=True,  # Ctrl-C is for the trainer, which finishes its step
            )

    def submit(self, transitions: Transitions, numbers: range, entropy: float, rate_share: float) -> dict[str, float]:
        """Begin a round of updates. Returns the losses of the round before."""
        batch = [*transitions, torch.randn_like(transitions.action)]
        request: list[Any] = [numbers.start, len(numbers), entropy, rate_share]
        self.wait()
        follow(*self._pairs, 1.0)
        before = self._losses
        if self._process and self._process.stdin:
            for place, tensor in zip(self._inbox, batch, strict=True):
                place.copy_(tensor)
            self._busy = True
            with contextlib.suppress(BrokenPipeError):  # `wait` reports it
                print(json.dumps(request), file=self._process.stdin)
        else:
            self._losses = _learn(self.sac, [tensor.contiguous() for tensor in batch], *request)
        return before

    def wait(self) -> None:
        if self._busy and self._process and self._process.stdout:
            reply = self._process.stdout.readline()
            if not reply:
                raise RunError(f"The learning process ended with status {self._process.wait()}.")
            self._losses, self._busy = json.loads(reply), False

    def close(self) -> None:
        if self._process:
            with contextlib.suppress(BrokenPipeError), self._process:
                self._process.kill()
            self._process, self._busy = None, False


def serve() -> None:
    """The second process. It ends when the first does, however that ends."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager signals both, and the trainer has yet to save
    file, rows, threads, sizes, settings, acceleration = json.loads(sys.argv[1])
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    replies, sys.stdout = sys.stdout, sys.stderr
    sac = SAC(sizes[0], sizes[1], sizes[2], SacSettings(**settings), Acceleration(**acceleration))
    inbox = _inbox(sac, rows)
    _move_into(file, _shared(sac, inbox), keep_values=False)
    for request in sys.stdin:
        print(json.dumps(_learn(sac, inbox, *json.loads(request))), file=replies, flush=True)
