"""One policy that learns by SAC from the replay, on the schedule that the settings give.

With a second rank, that one makes the updates while the first collects and prepares the next round. Episodes use the
actor of one round before in either case, so the result depends on the seed and never on the number of cores.
"""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tldr_robot.learn.data.replay import Batch, Replay
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.networks import Actor
from tldr_robot.learn.optimiser import follow
from tldr_robot.learn.ranks import Ranks
from tldr_robot.learn.returns import Ramp, discounted, safety_reward
from tldr_robot.learn.settings import MethodSettings


def _arrays(tensors: Iterable[Tensor]) -> list[np.ndarray]:
    return [tensor.detach().numpy() for tensor in tensors]


def _fill(tensors: Iterable[Tensor], arrays: Iterable[np.ndarray]) -> None:
    for tensor, array in zip(tensors, arrays, strict=True):
        tensor.data.copy_(torch.from_numpy(array))


def _learn(sac: SAC, batch: Sequence[Tensor], numbers: range, entropy: float, rate_share: float) -> dict[str, float]:
    sac.scale_rate(rate_share)
    losses = sac.update(Transitions(*batch[:-1]), numbers, entropy, batch[-1])
    return {name: loss.item() for name, loss in losses.items()}


def serve(ranks: Ranks) -> None:
    """Be the second rank: make the updates that `SacPolicy` sends, until the first rank ends."""
    arguments, state, threads = ranks.receive()
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    _fill((sac := SAC(*arguments)).state_dict().values(), state)
    reply: Any = {}, _arrays(sac.actor.parameters())
    while True:
        ranks.send(reply)
        if request := ranks.receive():
            losses = _learn(sac, [torch.from_numpy(array).clone() for array in request[0]], *request[1:])
            reply = losses, _arrays(sac.actor.parameters())
        else:
            reply = _arrays(sac.state_dict().values())


class SacPolicy(nn.Module):
    """`sac` may be read only after `settle`, and `actor` at any time. `fall_value` is the value of having fallen."""

    separable = True
    """Whether the updates touch nothing but `sac`, so that a second rank can make them."""

    def __init__(self, sac: SAC, settings: MethodSettings, ramp: Ramp, fall_value: float | None) -> None:
        super().__init__()
        self.sac, self.actor = sac, copy.deepcopy(sac.actor).requires_grad_(False)
        self.settings, self.ramp, self.fall_value = settings, ramp, fall_value or 0.0
        self._pairs = list(self.actor.parameters()), list(sac.actor.parameters())
        self._ranks: Ranks | None = None
        self._busy: Ranks | None = None
        self._losses: dict[str, float] = {}

    def delegate(self, ranks: Ranks, threads: int) -> None:
        """From now on the second of `ranks` makes the updates, with this many threads."""
        sac = self.sac
        ranks.send(((*sac.sizes, sac.settings, sac.acceleration), _arrays(sac.state_dict().values()), threads))
        self._ranks = self._busy = ranks

    def settle(self) -> None:
        """Let the updates under way finish, and bring all of `sac` up to date."""
        if ranks := self._busy:
            self._wait()
            ranks.send(None)
            _fill(self.sac.state_dict().values(), ranks.receive())

    def _wait(self) -> None:
        if self._busy:
            (self._losses, weights), self._busy = self._busy.receive(), None
            _fill(self._pairs[1], weights)

    @property
    def entropy(self) -> float:
        """The target entropy for each dimension of the action."""
        sac, late_share = self.settings.sac, min(max(self.ramp.age / 2 - 1, 0), 1)
        return sac.entropy + (1 - self.ramp.share) * sac.early_entropy + late_share * sac.late_entropy

    @property
    def exported_actor(self) -> Actor:
        return self.sac.average_actor

    def explore(self, obs: Tensor) -> Tensor:
        """An action drawn from the policy."""
        return self.actor.explore(obs, self.actor.noise(obs))

    def sample(self, replay: Replay, future_share: float = 1, random_share: float = 0) -> Batch:
        """The batches of a whole round, end to end."""
        collect = self.settings.collect
        size = collect.round_updates * collect.batch_size
        return replay.sample(size, self.settings.sac.return_steps, future_share, random_share)

    @torch.no_grad()
    def returns(self, batch: Batch, reward: Tensor, gamma: float) -> tuple[Tensor, Tensor]:
        """`reward` plus the safety rewards of the batch's first transitions, and the discount that follows."""
        rows = slice(len(reward))
        total = reward + safety_reward(batch, self.ramp)[rows]
        return discounted(total, batch.steps[rows], batch.fell[rows], gamma, self.fall_value)

    def update_policy(self, transitions: Transitions, round_number: int) -> dict[str, float]:
        """Begin a round of updates, and return the losses of the round before."""
        updates = self.settings.collect.round_updates
        numbers = range(round_number * updates, (round_number + 1) * updates)
        rate_share = max(self.settings.sac.final_rate_share, max(self.ramp.age, 1) ** -1.5)
        batch = [tensor.contiguous() for tensor in (*transitions, torch.randn_like(transitions.action))]
        self._wait()
        follow(*self._pairs, 1.0)
        before, self._busy = self._losses, self._ranks
        if self._ranks:
            self._ranks.send((_arrays(batch), numbers, self.entropy, rate_share))
        else:
            self._losses = _learn(self.sac, batch, numbers, self.entropy, rate_share)
        return before
