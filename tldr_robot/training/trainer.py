"""The training step: collect, then learn."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from tldr_robot.cores import usable_cores
from tldr_robot.errors import RunError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.ranks import Ranks
from tldr_robot.observations.raw import RawObservations
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.tasks.base import Task
from tldr_robot.training import validation
from tldr_robot.training.assembly import make_collector, make_method, make_replay
from tldr_robot.training.metrics import Means
from tldr_robot.training.settings import Settings

COMPILE_FROM_MINUTES, COMPILE_FROM_STEPS = 20, 2_000_000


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


def split_cores(cores: int) -> tuple[int, int]:
    """Threads for this process, and for a second one that only learns."""
    return cores - cores // 2, cores // 2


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
    states = []
    for _ in range(steps):
        states.append(task.observations.describe(task.raw_state()))
        task.reset(np.flatnonzero(task.step((2 * torch.rand(task.envs, task.observations.action_size) - 1,)).diverged))
    return torch.cat(states)


class Trainer:
    """The simulations, the method and its replay. This one learns off-policy, on one rank, after every step."""

    def __init__(self, spec: TaskSpec, settings: Settings, safety: Safety, ranks: Ranks | None = None) -> None:
        self.ranks = ranks or Ranks()
        self.spec, self.settings, self.safety = spec, settings, safety
        self.acceleration = choose_acceleration(settings)
        self.cores = min(usable_cores(), settings.cores or usable_cores())
        threads, learner_threads = self._threads()
        torch.set_num_threads(threads)
        torch.manual_seed(settings.seed)
        self.rng = np.random.default_rng([settings.seed, 1])

        collect = settings.collect
        self.task = task = spec.build(settings, safety, collect.envs, settings.seed, threads)
        if settings.inputs == "normalised" and isinstance(task.observations, RawObservations):
            with torch.random.fork_rng(devices=[]):  # As in the authors' code, every seed has the same normaliser.
                torch.manual_seed(0)
                sample = spec.build(settings, Safety({}), collect.envs, 0, threads)
                task.observations.normalise_by(random_states(sample, collect.episode_steps))
        self.method = method = make_method(task, settings, self.acceleration)
        self.replay = make_replay(method, settings, self.rng)
        self.means, self.count = Means(), Counters()
        self.collector = make_collector(task, method, self.replay, settings, self.means)
        self.pipeline = method.pipeline
        if learner_threads and self.pipeline and self.pipeline.separable:
            self.pipeline.start_process(collect.round_updates * collect.batch_size, learner_threads)

    def _threads(self) -> tuple[int, int]:
        """For this process, and for a second one that only learns."""
        two_processes = self.settings.device == "cpu" and os.name == "posix"
        return split_cores(self.cores) if two_processes else (self.cores, 0)

    def start(self) -> None:
        """Begin the first episodes, after any checkpoint has been loaded."""
        self.collector.start()

    def finish(self) -> None:
        """Say that there will be no further step."""

    def step(self) -> None:
        """One step of every simulation, and the updates that go with it."""
        count, collect = self.count, self.settings.collect
        if not self.settings.offline:
            self._collect()
        period = collect.episode_steps if collect.epochs else 1
        if self.collector.warm and (count.steps // self.task.envs + 1) % period == 0:
            count.updates_due += period * self.task.envs / collect.steps_per_update
        self.method.ramp.age = self._age()
        while count.updates + collect.round_updates <= count.updates_due:
            self._update(count.updates // collect.round_updates)
            count.updates += collect.round_updates
        count.steps += self.task.envs

    def _collect(self) -> None:
        self.collector.act()
        self.task.simulate()
        self.collector.record()

    def _age(self) -> float:
        return self.count.steps / self.settings.ramp_steps if self.settings.ramp_steps else 1.0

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
        task = self.spec.build(
            settings,
            self.safety,
            self.task.validation_count,
            validation.SEED,
            self._threads()[0] if self.ranks.count > 1 else self.cores,
        )
        return {name: float(value) for name, value in validation.validate(task, self.method, settings.device).items()}

    def settle(self) -> None:
        """Let the updates under way finish, so that the networks can be read."""
        if self.pipeline:
            self.pipeline.wait()

    def close(self) -> None:
        if self.pipeline:
            self.pipeline.close()
