"""Batched simulation. Only this package knows one task from another."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tldr_robot.config.settings import Settings
from tldr_robot.errors import InputError, choose
from tldr_robot.robot.description import Robot, builtin_robots, load_robot
from tldr_robot.safety.registry import Safety

if TYPE_CHECKING:
    from tldr_robot.tasks.base import Task

BENCHMARKS = {"point": "a puck on an open floor; learns in under a minute"}
LEGGED_CONFIG = "a1"  # every legged robot starts from the A1's settings


@dataclass(frozen=True)
class TaskSpec:
    """A task's name, and its robot if it is a legged one."""

    name: str
    robot: Robot | None = None

    @property
    def config_name(self) -> str:
        return LEGGED_CONFIG if self.robot else self.name

    def build(self, settings: Settings, safety: Safety, envs: int, seed: int, threads: int = 1) -> "Task":
        from tldr_robot.tasks.legged import LeggedTask
        from tldr_robot.tasks.point import PointTask

        rng = np.random.default_rng(seed)
        if self.robot:
            task: Task = LeggedTask(self.robot, settings, safety, envs, rng, threads)
        elif safety.names:
            raise InputError(f"Safety rewards are for legged robots, and {self.name!r} is not one.")
        else:
            task = {"point": PointTask}[choose("task", self.name, BENCHMARKS)](envs, rng)
        task.reset(np.arange(envs))
        return task


def list_tasks() -> dict[str, str]:
    return {**dict.fromkeys(builtin_robots(), "a legged robot"), **BENCHMARKS}


def find_task(name_or_path: str) -> TaskSpec:
    """A task by name, or a robot by the path of its folder or file."""
    path = Path(name_or_path)
    if path.is_file() or (path / "robot.yaml").is_file():
        robot = load_robot(path)
        return TaskSpec(robot.name, robot)
    if len(path.parts) > 1:
        raise InputError(f"There is no robot.yaml in {path}. Make one with: tldr-robot new-robot MODEL --out DIR")
    name = choose("task", name_or_path, list_tasks())
    return TaskSpec(name, None if name in BENCHMARKS else load_robot(name))
