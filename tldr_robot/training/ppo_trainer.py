"""The training step of an on-policy learner, on one of the run's ranks: a whole rollout, and then its updates."""

import io
import json

import numpy as np
import torch

from tldr_robot.learn.methods.tldr import TLDR
from tldr_robot.learn.networks import RunningMean, Standardise
from tldr_robot.learn.ppo_learner import PpoLearner
from tldr_robot.learn.ranks import Ranks
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.training import checkpoint
from tldr_robot.training.settings import Settings
from tldr_robot.training.storage import read_arrays, write_arrays
from tldr_robot.training.trainer import Trainer


class PpoTrainer(Trainer):
    """Rank 0 is driven by the schedule. Each other rank calls `follow`, and keeps the same networks as rank 0."""

    def __init__(self, spec: TaskSpec, settings: Settings, safety: Safety, ranks: Ranks | None = None) -> None:
        ranks = ranks or Ranks()
        super().__init__(spec, settings, safety, ranks)
        assert isinstance(self.method, TLDR) and isinstance(self.method.learner, PpoLearner)
        self.learner = self.method.learner
        self.learner.ranks = self.method.encoder.ranks = ranks
        normalisers = [m for m in self.method.modules() if isinstance(m, Standardise | RunningMean)]
        self._statistics = [buffer for module in normalisers for buffer in module.buffers()]
        self._worth = min(1, 2 / ranks.count) ** 0.5
        """What a step counts for in the schedules. In a larger batch each step teaches less."""
        self._shared_cells: set[tuple[int, int]] = set()

    def _threads(self) -> tuple[int, int]:
        return self.cores if self.ranks.count == 1 else 1, 0

    def start(self) -> None:
        """Every rank begins from rank 0's checkpoint, with random numbers of its own."""
        if self.ranks.count > 1:
            file = io.BytesIO()
            if not self.ranks.number:
                write_arrays(file, *checkpoint.contents(self))
            data = self.ranks.broadcast(file.getvalue())
            if self.ranks.number:
                checkpoint.restore(self, *read_arrays(io.BytesIO(data), "The first rank's checkpoint"))
                seeds = np.random.SeedSequence([self.settings.seed, self.ranks.number, self.count.steps]).spawn(2)
                for rng, seed in zip((self.rng, self.task.rng), seeds, strict=True):
                    rng.bit_generator.state = np.random.PCG64(seed).state
                torch.manual_seed(self.rng.integers(2**63))
        super().start()

    def step(self) -> None:
        """One round: a rollout of every simulation on every rank, and the updates on it."""
        self._collect_rollout()
        self._agree(go_on=True)
        self._learn()

    def follow(self) -> None:
        """Take part in each of rank 0's steps, until it calls `finish`."""
        self.start()
        while True:
            self._collect_rollout()
            if not self._agree(go_on=True):
                return
            self._learn()
            self.means.take()

    def finish(self) -> None:
        self._agree(go_on=False)

    def _collect_rollout(self) -> None:
        for _ in range(self.learner.begin_rollout(self.count.steps * self._worth)):
            self._collect()

    def _agree(self, go_on: bool) -> bool:
        """Share the newly covered cells. Rank 0 says how much of the budget is spent, and whether to go on."""
        if self.ranks.count == 1:
            return go_on
        cells, ramp = self.collector.coverage.cells, self.method.ramp
        own = json.dumps([go_on, ramp.done, list(cells - self._shared_cells)])
        messages = [json.loads(message) for message in self.ranks.gather(own.encode())]
        cells.update((x, y) for _, _, new in messages for x, y in new)
        self._shared_cells |= cells
        go_on, ramp.done, _ = messages[0]
        return go_on

    def _learn(self) -> None:
        ppo, count, ramp = self.settings.ppo, self.count, self.method.ramp
        age = self._age() * self._worth
        ramp.age = max(age, min(ramp.done / ppo.ramp_share, 2 * age))
        if count.steps:  # The first rollout is the warm-up, in which the explorer acts alone and nothing learns.
            updates = ppo.epochs * ppo.minibatches
            self._update(count.updates // updates)
            self.ranks.equalise(self._statistics)
            count.updates += updates
        count.steps += self.learner.rollout.steps * self.task.envs * self.ranks.count
