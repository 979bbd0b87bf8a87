"""`eval` and `run` for a task that is not a legged robot: the bundle's policy drives the task itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from tldr_robot.bundle.manifest import EXPLORER, POLICY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.schema import validate
from tldr_robot.cores import usable_cores
from tldr_robot.errors import InputError
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.training.settings import Settings
from tldr_robot.training.stored import migrate

if TYPE_CHECKING:
    from tldr_robot.tasks.benchmarks.base import Benchmark

SEED, PAPER_GOALS = 7, 20


def _build(bundle: Bundle, envs: int) -> "Benchmark":
    settings = validate(Settings, migrate.settings(bundle.manifest.settings), bundle.path)
    threads = min(usable_cores(), settings.cores or envs)
    task = TaskSpec(bundle.manifest.task).build(settings, Safety({}), envs, SEED, threads)
    task.remember(bundle.manifest.memory_size)
    return cast("Benchmark", task)


def _drive(bundle: Bundle, task: "Benchmark", positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One episode, which nothing ends early. Each distance from the goal after each step, and who is down at the end.

    A bundle with no policy is driven by its explorer, which is not told the goal.
    """
    import torch

    graph = POLICY if POLICY in bundle.graphs else EXPLORER
    session, names = bundle.session(graph), bundle.manifest.graphs[graph].inputs
    gaps, lost = [task.gaps(positions)], np.zeros(task.envs, bool)
    for _ in range(task.episode_steps):
        inputs = task.inputs_toward(positions)
        outputs = session.run(None, {name: inputs[name].numpy() for name in names})
        outcome = task.step(tuple(map(torch.from_numpy, outputs)))
        lost |= outcome.diverged
        gaps.append(np.where(lost, gaps[-1], task.gaps(positions)))
    return np.array(gaps), lost | outcome.fell


def _summary(gaps: np.ndarray, task: "Benchmark") -> dict[str, Any]:
    """As in the paper, a goal is reached at any step, and the distance is that at the episode's end."""
    reached = int((gaps.min(0) < task.reach).sum())
    return {"goals": gaps.shape[1], "reached": reached, "mean_distance": float(gaps[-1].mean())}


def evaluate_benchmark(bundle: Bundle, goals: int) -> dict[str, Any]:
    """One episode toward each of the task's fixed goals, or the first `goals` of them. See `scoring` too."""
    task, manifest = _build(bundle, 1), bundle.manifest
    positions = task.eval_goals(goals)
    if manifest.settings.get("scoring") == "paper":
        fresh = task.eval_goals(goals, seed=manifest.seed + int(manifest.scores["steps"]) + SEED)
        positions = positions if np.array_equal(fresh, positions) else fresh[:PAPER_GOALS]
    task = _build(bundle, len(positions))
    gaps, fell = _drive(bundle, task, positions)
    return {**_summary(gaps, task), "fell": int(fell.sum())}


def run_benchmark(bundle: Bundle, goals: Sequence[tuple[float, float]]) -> dict[str, Any]:
    """The goals in turn, with an episode's time for each."""
    if POLICY not in bundle.graphs:
        raise InputError(f"{bundle.path} has only an explorer: its method does not learn to reach goals.")
    task = _build(bundle, 1)
    if not task.goals_on_floor:
        raise InputError(f"The goals of {bundle.manifest.task} are not places. To try them, use: tldr-robot eval")
    if len(task.position_columns) == 1 and any(y for _, y in goals):
        raise InputError(f"{bundle.manifest.task} moves along x only, so a goal is X,0.")
    gaps, fell = zip(*(_drive(bundle, task, np.array([goal])) for goal in goals), strict=True)
    seconds = len(goals) * task.episode_steps / task.control_hz
    return {**_summary(np.hstack(gaps), task), "fell": bool(np.any(fell)), "seconds": seconds}
