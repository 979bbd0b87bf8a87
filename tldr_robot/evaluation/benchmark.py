"""`eval` and `run` for a task that is not a legged robot: the bundle's policy drives the task itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.config.settings import Settings
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec

if TYPE_CHECKING:
    from tldr_robot.tasks.base import Task

SEED = 7


def _build(bundle: Bundle, envs: int) -> tuple["Task", int]:
    """The bundle's task, and the length of its episodes."""
    settings = validate(Settings, bundle.manifest.settings, bundle.path)
    return TaskSpec(bundle.manifest.task).build(settings, Safety({}), envs, SEED), settings.collect.episode_steps


def _drive(bundle: Bundle, task: "Task", positions: np.ndarray, steps: int) -> np.ndarray:
    """Each simulation's distance from its goal after each step, steps×N."""
    import torch

    session, gaps = bundle.session(POLICY), []
    for _ in range(steps):
        inputs = {**task.inputs(), "goal": task.goal_input(positions)}
        outputs = session.run(None, {name: value.numpy() for name, value in inputs.items()})
        task.step(tuple(map(torch.from_numpy, outputs)))
        gaps.append(np.linalg.norm(task.raw_state()[:, :2].numpy() - positions, axis=1))
    return np.array(gaps)


def _summary(gaps: np.ndarray, task: "Task") -> dict[str, Any]:
    """As in the paper, a goal is reached at any step, and the distance is that at the episode's end."""
    reached = int((gaps.min(0) < task.reach).sum())
    return {"goals": gaps.shape[1], "reached": reached, "fell": 0, "mean_distance": float(gaps[-1].mean())}


def evaluate_benchmark(bundle: Bundle, goals: int) -> dict[str, Any]:
    """One episode toward each of `goals` fixed goals."""
    task, steps = _build(bundle, goals)
    positions = np.random.default_rng(SEED).uniform(-1, 1, (goals, 2)) * task.goal_range
    return {
        **_summary(_drive(bundle, task, positions, steps), task),
        "coverage": bundle.manifest.scores.get("coverage"),
    }


def run_benchmark(bundle: Bundle, goals: Sequence[tuple[float, float]]) -> dict[str, Any]:
    """The goals in turn, with an episode's time for each."""
    task, steps = _build(bundle, 1)
    gaps = np.hstack([_drive(bundle, task, np.array([goal]), steps) for goal in goals])
    return {**_summary(gaps, task), "fell": False, "seconds": gaps.size / task.control_hz}
