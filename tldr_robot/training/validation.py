"""Validation: the goal policy is tried on goals of its own, to show progress and to choose the best policy."""

import numpy as np
import torch

from tldr_robot.learn.method import Method
from tldr_robot.tasks.base import Task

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
    return {
        "reached": reached.mean(),
        "fell": fell.mean(),
        "distance": gap.mean(),
        "speed": (first_gap - gap).sum() * task.control_hz / max(steps.sum(), 1),
        "safety": mean_safety,
        "score": score if method.goal_actor() else method.ramp.age,  # of explorers, the latest is the best
    }
