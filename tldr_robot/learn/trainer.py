"""The training step: the physics runs on its own cores while the networks learn on the others.

The two meet after every step, so the result depends on the seed and never on timing.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from tldr_robot.config.settings import Settings
from tldr_robot.cores import usable_cores
from tldr_robot.errors import RunError
from tldr_robot.learn import trial
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.collector import Collector
from tldr_robot.learn.methods.tldr import TLDR
from tldr_robot.learn.metrics import Means
from tldr_robot.learn.replay import Layout, Replay, check_fits
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec


@dataclass
class Counters:
    steps: int = 0
    updates: int = 0
    updates_due: float = 0.0
    seconds: float = 0.0


def split_cores(cores: int) -> tuple[int, int]:
    """Threads for the physics and for torch. On one core they take turns."""
    physics = max(1, cores // 2)
    return physics, max(1, cores - physics)


@contextmanager
def _without_subnormals() -> Iterator[None]:
    """The Adam moments of idle units decay into numbers that are very slow to multiply."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


class Trainer:
    def __init__(self, spec: TaskSpec, settings: Settings, safety: Safety) -> None:
        self.spec, self.settings, self.safety = spec, settings, safety
        self.fast = Acceleration.choose(settings)
        self.cores = usable_cores()
        physics_threads, torch_threads = split_cores(self.cores)
        torch.set_num_threads(torch_threads)
        torch.manual_seed(settings.seed)
        self.rng = np.random.default_rng([settings.seed, 1])

        collect = settings.collect
        self.task = task = spec.build(settings, safety, collect.envs, settings.seed, physics_threads)
        layout = Layout(task.view.state_size, task.view.sensed_size + task.privileged_size, task.view.action_size)
        check_fits(collect.replay_size + collect.envs * (collect.episode_steps + 1), layout)
        self.replay = Replay(collect.replay_size, layout, self.rng, settings.device, collect.recency)
        self.method = TLDR(task, settings, self.fast)
        self.means, self.count = Means(), Counters()
        self.collector = Collector(task, self.method, self.replay, settings, self.means, self.rng)
        self.physics = ThreadPoolExecutor(1, "physics")

    @property
    def age(self) -> float:
        return self.count.steps / self.settings.ramp_steps if self.settings.ramp_steps else 1.0

    def step(self) -> None:
        """One step of every simulation, and the updates that go with it."""
        self.collector.act()
        if self.cores == 1:
            self.task.simulate()
            self._learn()
        else:
            simulation = self.physics.submit(self.task.simulate)
            self._learn()
            simulation.result()
        self.collector.record()
        self.count.steps += self.task.envs

    @_without_subnormals()
    def _learn(self) -> None:
        count, collect = self.count, self.settings.collect
        if self.collector.warm:
            count.updates_due += self.task.envs / collect.steps_per_update
        while count.updates + collect.round_updates <= count.updates_due:
            losses = self.method.update(self.replay, count.updates // collect.round_updates, self.age)
            report = {name: loss.item() for name, loss in losses.items()}
            count.updates += collect.round_updates
            for name, value in report.items():
                if not math.isfinite(value):
                    raise RunError(f"{name} became {value} at step {count.steps:,}.")
            self.means.add(report)

    def try_policy(self) -> dict[str, float]:
        """The same goals and conditions every time, with the speed limit at its default."""
        top = self.settings.robot.speed_range[1]
        robot = self.settings.robot.model_copy(update={"speed_range": (top, top), "stop_share": 0})
        settings = self.settings.model_copy(update={"robot": robot})
        task = self.spec.build(settings, self.safety, trial.GOALS, trial.SEED, self.cores)
        return {name: float(value) for name, value in trial.try_policy(task, self.method, settings.device).items()}

    def close(self) -> None:
        self.physics.shutdown()
