"""The coverage of uniformly random actions on a benchmark, in whole episodes that no fall ends.

python benchmarks/random_actions.py quadruped-pixels STEPS SEED...
"""

import sys

import numpy as np
import torch

from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.tasks.benchmarks.base import Benchmark
from tldr_robot.training.settings import load_settings

ENVS = 16


def coverage(name: str, steps: int, seed: int) -> float:
    spec, rng = find_task(name), np.random.default_rng(seed)
    task = spec.build(load_settings(name, spec.config_name), Safety({}), ENVS, seed=seed)
    assert isinstance(task, Benchmark)
    visited = task.coverage()
    for step in range(steps // ENVS):
        if step % task.episode_steps == 0:
            task.reset(np.arange(ENVS))
        task.apply((torch.from_numpy(rng.uniform(-1, 1, (ENVS, task.action_size))),))
        task.simulate()
        visited.visit(task.positions() if task.goals_on_floor else task.observation())
    return len(visited)


if __name__ == "__main__":
    name, steps, *seeds = sys.argv[1:]
    for seed in seeds:
        print(f"Seed {seed} covers {coverage(name, int(steps), int(seed))}.")
