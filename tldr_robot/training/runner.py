"""The round of training, on one of the run's ranks: collect, then learn."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from tldr_robot.cores import usable_cores
from tldr_robot.errors import RunError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.learners.on_policy import OnPolicy
from tldr_robot.learn.networks import RunningMean, Standardise
from tldr_robot.learn.ranks import Ranks
from tldr_robot.observations.raw import RawObservations
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Task
from tldr_robot.training import validation
from tldr_robot.training.assembly import make_method, make_replay
from tldr_robot.training.collector import Collector
from tldr_robot.training.settings import Settings
from tldr_robot.training.stored.metrics import Means

COMPILE_FROM_MINUTES, COMPILE_FROM_STEPS = 20, 2_000_000
PAPER_NORMALISER_STEPS = 50  # The authors' random rollouts are this long.


@dataclass
class Counters:
    steps: int = 0
    updates: int = 0
    updates_due: float = 0.0
    seconds: float = 0.0


def choose_acceleration(settings: Settings) -> Acceleration:
    if settings.learner == "ppo":  # Its gradients are written out, so it has nothing to compile.
        return Acceleration.choose(settings.device, False, False, long_run=False)
    long_run = settings.steps >= COMPILE_FROM_STEPS if settings.steps else settings.minutes >= COMPILE_FROM_MINUTES
    return Acceleration.choose(settings.device, settings.compile, settings.bfloat16, long_run)


@contextmanager
def _without_subnormals() -> Iterator[None]:
    """The Adam moments of idle units decay into numbers that are very slow to multiply."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def random_states(task: Task, steps: int) -> torch.Tensor:
    """The described states of an episode of random actions in each simulation."""
    states, model = [], task.observations
    for _ in range(steps):
        states.append(model.describe(task.raw_state()))
        action = 2 * torch.rand(task.envs, model.action_size) - 1
        task.reset(np.flatnonzero(task.step(model.act(action, model.actor_obs_from(task.inputs()))).diverged))
    return torch.cat(states)


class Runner:
    """The simulations, the method and its replay.

    With PPO every rank has a runner, and all keep the same networks. With SAC, a second rank only makes updates.
    """

    def __init__(self, spec: TaskSpec, settings: Settings, safety: Safety, ranks: Ranks | None = None) -> None:
        self.spec, self.settings, self.safety, self.ranks = spec, settings, safety, ranks or Ranks()
        self.peers = self.ranks if settings.learner == "ppo" else Ranks()
        """The ranks that collect."""
        self.acceleration = choose_acceleration(settings)
        self.cores = min(usable_cores(), settings.cores or usable_cores())
        threads = 1 if self.peers.count > 1 else self.cores - (self.ranks.count > 1) * (self.cores // 2)
        torch.set_num_threads(threads)
        torch.manual_seed(settings.seed)
        self.rng = np.random.default_rng([settings.seed, 1])

        collect = settings.collect
        self.task = task = spec.build(settings, safety, collect.envs, settings.seed, threads)
        if settings.inputs in ("normalised", "relative") and isinstance(task.observations, RawObservations):
            with torch.random.fork_rng(devices=[]):  # As in the authors' code, every seed has the same normaliser.
                torch.manual_seed(0)
                sample = spec.build(settings, Safety({}), collect.envs, 0, threads)
                steps = PAPER_NORMALISER_STEPS if settings.preset == "paper" else collect.episode_steps
                task.observations.normalise_by(random_states(sample, steps))
        self.method = method = make_method(task, settings, self.acceleration)
        self.replay = make_replay(method, settings, self.rng)
        self.means, self.count = Means(), Counters()
        learner = getattr(method, "learner", None)
        self.ppo = learner if isinstance(learner, OnPolicy) else None
        if self.ppo and method.encoder:
            self.ppo.ranks = method.encoder.ranks = self.peers
        rollout = self.ppo.rollout if self.ppo else None
        self.collector = Collector(task, method, self.replay, settings, self.means, rollout)
        normalisers = [module for module in method.modules() if isinstance(module, Standardise | RunningMean)]
        self._statistics = [buffer for module in normalisers for buffer in module.buffers()]
        self._shared_cells: set[tuple[int, int]] = set()

    def start(self) -> None:
        """Begin the first episodes, after any checkpoint has been loaded."""
        if self.ranks.count > self.peers.count and (policy := self.method.sac_policy) and policy.separable:
            policy.delegate(self.ranks, max(1, self.cores // 2))
        self.collector.start()

    def step(self, go_on: bool = True) -> bool:
        """One round: some steps of every simulation, and the updates that they earn.

        Rank 0 ends the run with `go_on` false. Every rank's round then learns nothing, and returns false.
        """
        count, ramp = self.count, self.method.ramp
        worth = min(1, 2 / self.peers.count) ** 0.5  # In a larger batch each step teaches less.
        steps = self.ppo.begin_rollout(count.steps * worth) if self.ppo else 1
        for _ in range(steps if go_on and not self.settings.offline else 0):
            self.collector.step()
        if not self._agree(go_on):
            return False
        ramp.age = worth * (count.steps / self.settings.ramp_steps if self.settings.ramp_steps else 1.0)
        if self.ppo:
            ramp.age = max(ramp.age, min(ramp.done / self.settings.ppo.ramp_share, 2 * ramp.age))
        size, earned = self._updates_earned()
        count.updates_due += earned
        while count.updates + size <= count.updates_due:
            self._update(count.updates // size)
            self.peers.equalise(self._statistics)
            count.updates += size
        count.steps += steps * self.task.envs * self.peers.count
        return True

    def _updates_earned(self) -> tuple[int, float]:
        """The updates that the method makes at a time, and those that this round has earned. The warm-up earns none."""
        ppo, collect, envs = self.settings.ppo, self.settings.collect, self.task.envs
        if self.ppo:
            return ppo.epochs * ppo.minibatches, ppo.epochs * ppo.minibatches * (self.count.steps > 0)
        period = collect.episode_steps if collect.epochs else 1
        due = self.collector.warm and (self.count.steps // envs + 1) % period == 0
        return collect.round_updates, due * period * envs / collect.steps_per_update

    def _agree(self, go_on: bool) -> bool:
        """Share the newly covered cells. Rank 0 says how much of the budget is spent, and whether to go on."""
        if self.peers.count == 1:
            return go_on
        cells, ramp = self.collector.coverage.cells, self.method.ramp
        own = json.dumps([go_on, ramp.done, list(cells - self._shared_cells)])
        messages = [json.loads(message) for message in self.peers.gather(own.encode())]
        cells.update((x, y) for _, _, new in messages for x, y in new)
        self._shared_cells |= cells
        go_on, ramp.done, _ = messages[0]
        return go_on

    @_without_subnormals()
    def _update(self, round_number: int) -> None:
        report = {name: float(loss) for name, loss in self.method.update(self.replay, round_number).items()}
        for name, value in report.items():
            if not math.isfinite(value):
                raise RunError(f"{name} became {value} at step {self.count.steps:,}.")
        self.means.add(report)

    def validate(self) -> dict[str, float]:
        """The same goals and conditions every time, with the speed limit at its default."""
        self.settle()
        top = self.settings.robot.speed_range[1]
        robot = self.settings.robot.model_copy(update={"speed_range": (top, top), "stop_share": 0})
        settings = self.settings.model_copy(update={"robot": robot})
        task = self.spec.build(settings, self.safety, self.task.validation_count, validation.SEED, self.cores)
        return {name: float(value) for name, value in validation.validate(task, self.method, settings.device).items()}

    def settle(self) -> None:
        """Let the updates under way finish, so that the networks can be read."""
        if policy := self.method.sac_policy:
            policy.settle()
