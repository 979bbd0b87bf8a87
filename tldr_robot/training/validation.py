"""Validation: the goal policy is tried on goals of its own, to show progress and to choose the best policy."""

import numpy as np
import torch

from tldr_robot.learn.method import Method
from tldr_robot.navigation.pose import PARKED
from tldr_robot.robot.frames import heading
from tldr_robot.tasks.base import Task, as_tensor, circle
from tldr_robot.tasks.legged.flat import LeggedTask

SEED = 20_24


@torch.inference_mode()
def validate(task: Task, method: Method, device: str) -> dict[str, float]:
    """One episode toward each goal on a newly reset `task`, with the actor that would be exported."""
    task.begin_validation()
    task.remember(method.memory_size)
    goals = task.validation_goals()
    reached, fell = np.zeros((2, task.envs), bool)
    steps, safety = np.zeros(task.envs), 0.0
    first_gap = task.gaps(goals)
    gap = first_gap.copy()
    for _ in range(task.validation_steps):
        going = ~(reached | fell)
        gap[going] = task.gaps(goals)[going]
        reached |= going & (gap < task.reach)
        going &= ~reached
        if not going.any():
            break
        outputs = method.drive({name: value.to(device) for name, value in task.inputs_toward(goals).items()})
        outcome = task.step(tuple(output.cpu() for output in outputs))
        fell |= going & (outcome.fell | outcome.diverged)
        steps += going
        safety += outcome.safety[going].sum()
    mean_safety = safety / max(steps.sum(), 1)
    time_used = np.where(reached, steps / task.validation_steps, 1).mean()
    short = gap.sum() / first_gap.sum()
    # Arriving and staying up come first. Then ground gained, time and the safety rewards part the policies.
    score = reached.mean() - fell.mean() + 0.5 * (mean_safety - time_used - short)
    parking = {}
    if isinstance(task, LeggedTask) and task.observations.settings.poses:
        parking["parked"] = _parked(task, method, device)
    score += sum(parking.values())
    return parking | {
        "reached": reached.mean(),
        "fell": fell.mean(),
        "distance": gap.mean(),
        "speed": (first_gap - gap).sum() * task.control_hz / max(steps.sum(), 1),
        "safety": mean_safety,
        "score": score if method.goal_actor() else method.ramp.age,  # of explorers, the latest is the best
    }


def _parked(task: LeggedTask, method: Method, device: str) -> float:
    """The share of the time for which the robots on the floor are at poses within 1 m of where they start."""
    task.reset(np.arange(task.envs))
    goals, headings = circle(task.envs) * (np.arange(task.envs)[:, None] * 0.618 % 1), 2.4 * np.arange(task.envs)
    there = np.zeros((task.validation_steps, task.envs), bool)
    for now in there:
        turn = (headings - heading(task.qpos[:, 3:7]) + np.pi) % (2 * np.pi) - np.pi
        now[:] = np.maximum(task.gaps(goals), abs(turn)) <= PARKED
        inputs = task.inputs_toward(goals) | {"goal_heading": as_tensor(np.c_[np.cos(turn), np.sin(turn)])}
        outputs = method.drive({name: value.to(device) for name, value in inputs.items()})
        task.step(tuple(output.cpu() for output in outputs))
    return float(there[:, task.on_floor].mean()) if task.on_floor.any() else 0.0
