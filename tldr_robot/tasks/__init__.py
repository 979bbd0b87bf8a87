"""Batched simulation. Only this package knows one task from another."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tldr_robot.errors import InputError, choose
from tldr_robot.robot.description import Robot, builtin_robots, load_robot
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks.benchmarks.maze import LARGE, SMALL, ULTRA, Maze
from tldr_robot.tasks.settings import TaskSettings

if TYPE_CHECKING:
    from tldr_robot.tasks.base import Task

GYM = "gym:"
IMPORT_VARIABLE = "TLDR_ROBOT_IMPORT"
LEGGED_CONFIG = "a1"  # every legged robot starts from the A1's settings


@dataclass(frozen=True)
class Entry:
    module: str
    kind: str
    about: str
    maze: Maze | None = None


BENCHMARKS = {
    "ant": Entry("benchmarks.gymnasium_bodies", "Ant", "Gymnasium's ant on an open floor"),
    "half-cheetah": Entry("benchmarks.gymnasium_bodies", "HalfCheetah", "Gymnasium's half-cheetah"),
    "humanoid-run": Entry("benchmarks.control_suite", "Humanoid", "dm_control's humanoid"),
    "quadruped-escape": Entry("benchmarks.control_suite", "Escape", "dm_control's quadruped in a bumpy bowl"),
    "antmaze-large": Entry("benchmarks.gymnasium_bodies", "AntMaze", "the ant in D4RL's large maze", LARGE),
    "antmaze-ultra": Entry("benchmarks.gymnasium_bodies", "AntMaze", "the ant in a maze twice that size", ULTRA),
    "pointmaze-large": Entry("benchmarks.point", "PointMaze", "a puck in the large maze", LARGE),
    "point": Entry("benchmarks.point", "Point", "a puck on an open floor; learns in under a minute"),
    "quadruped-pixels": Entry("pixels.quadruped", "QuadrupedPixels", "dm_control's quadruped, from pictures"),
    "kitchen-pixels": Entry("pixels.kitchen", "KitchenPixels", "six chores in the Franka kitchen, from pictures"),
    "pointmaze-pixels": Entry("pixels.puck", "PuckPixels", "a puck in a small maze, from pictures", SMALL),
}


@dataclass(frozen=True)
class TaskSpec:
    """A task's name, and its robot if it is a legged one."""

    name: str
    robot: Robot | None = None

    @property
    def config_name(self) -> str:
        return LEGGED_CONFIG if self.robot else "gym" if self.name.startswith(GYM) else self.name

    @property
    def maze(self) -> Maze | None:
        return BENCHMARKS[self.name].maze if self.name in BENCHMARKS and not self.robot else None

    def build(self, settings: TaskSettings, safety: Safety, envs: int, seed: int, threads: int = 1) -> "Task":
        rng = np.random.default_rng(seed)
        if self.robot:
            from tldr_robot.tasks.legged.flat import LeggedTask
            from tldr_robot.tasks.legged.recovery import RecoveryTask
            from tldr_robot.tasks.legged.rough import RoughTask

            legged = RecoveryTask if settings.fallen else RoughTask if settings.ground == "rough" else LeggedTask
            task: Task = legged(self.robot, settings, safety, envs, rng, threads)
        else:
            if self.name.startswith(GYM):
                entry = Entry("gym.task", "GymTask", "")
            else:
                entry = BENCHMARKS[choose("task", self.name, BENCHMARKS)]
            kind = getattr(import_module(f"{__name__}.{entry.module}"), entry.kind)
            task = kind(self, settings, safety, envs, rng, threads)
        task.reset(np.arange(envs))
        return task


def list_tasks() -> dict[str, str]:
    return {**dict.fromkeys(builtin_robots(), "a legged robot"), **{name: e.about for name, e in BENCHMARKS.items()}}


def find_task(name_or_path: str) -> TaskSpec:
    """A task by name, a Gymnasium environment as `gym:ENV_ID`, or a robot by the path of its folder or file."""
    if name_or_path.lower().startswith(GYM):
        return TaskSpec(GYM + name_or_path[len(GYM) :].strip())
    path = Path(name_or_path)
    if path.is_file() or (path / "robot.yaml").is_file():
        robot = load_robot(path)
        return TaskSpec(robot.name, robot)
    if len(path.parts) > 1:
        raise InputError(f"There is no robot.yaml in {path}. Make one with: tldr-robot new-robot MODEL --out DIR")
    name = choose("task", name_or_path, list_tasks())
    return TaskSpec(name, None if name in BENCHMARKS else load_robot(name))
