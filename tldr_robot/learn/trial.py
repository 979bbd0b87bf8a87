"""Trying the goal policy on goals of its own, to show progress and to choose the best policy."""

import numpy as np
import torch

from tldr_robot.learn.methods.tldr import TLDR
from tldr_robot.tasks.base import Task

GOALS = 32
SEED = 20_24


def trial_goals(task: Task) -> np.ndarray:
    """Evenly spread in direction, and alternately near and far. `eval` draws its goals otherwise."""
    number = np.arange(task.envs)
    angle = 2 * np.pi * (number + 0.5) / task.envs
    radius = np.interp(number * 0.618 % 1, [0, 1], task.trial_distance)
    return radius[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)


@torch.inference_mode()
def try_policy(task: Task, method: TLDR, device: str) -> dict[str, float]:
    """One episode toward each goal on a newly reset `task`, with the actor that would be exported."""
    positions, actor = trial_goals(task), method.achiever.average_actor
    reached, fell = np.zeros((2, task.envs), bool)
    steps, safety = np.zeros(task.envs), 0.0
    gap = np.linalg.norm(positions, axis=1)
    for _ in range(task.trial_steps):
        going = ~(reached | fell)
        gap[going] = np.linalg.norm(task.raw_state()[:, :2].numpy() - positions, axis=1)[going]
        reached |= going & (gap < task.reach)
        going &= ~reached
        if not going.any():
            break
        inputs = {**task.inputs(), "goal": task.goal_input(positions)}
        outcome = task.step(task.view.drive(lambda seen: actor(seen.to(device)).cpu(), inputs))
        fell |= going & (outcome.fell | outcome.diverged)
        steps += going
        safety += outcome.safety[going].sum()
    mean_safety = safety / max(steps.sum(), 1)
    time_used = np.where(reached, steps / task.trial_steps, 1).mean()
    return {
        "reached": reached.mean(),
        "fell": fell.mean(),
        "distance": gap.mean(),
        "speed": (np.linalg.norm(positions, axis=1) - gap).sum() * task.control_hz / max(steps.sum(), 1),
        "safety": mean_safety,
        # Arriving and staying up come first; time and the safety rewards part the policies that do both.
        "score": reached.mean() - fell.mean() + 0.5 * (mean_safety - time_used),
    }
