"""Finding the user's safety rewards that treat left and right differently, which symmetric training would ignore."""

from dataclasses import replace

import numpy as np
import torch

from tldr_robot.robot.symmetry import FLIP_ROTATION, FLIP_VECTOR, Symmetry, find_symmetry
from tldr_robot.safety.registry import Safety
from tldr_robot.safety.step import Step
from tldr_robot.tasks import TaskSpec
from tldr_robot.training.runner import random_states
from tldr_robot.training.settings import Settings

_ENVS, _STEPS = 16, 40
_TOLERANCE = 0.02  # This is a share of the reward's size, since a robot's two sides are seldom exactly alike.


def mirrored(step: Step, symmetry: Symmetry) -> Step:
    """The same step, with left and right swapped."""
    home, changes = step.robot.home_pose, {"orientation": step.orientation * [1, *FLIP_ROTATION]}
    for name, value in vars(step).items():
        if name in ("joint_position", "action", "previous_action"):
            changes[name] = home + symmetry.joint_sign * (value - home)[:, symmetry.joints]
        elif name.startswith("joint_"):
            changes[name] = symmetry.joint_sign * value[:, symmetry.joints]
        elif (name.startswith("foot_") or name == "step_ahead") and value.shape[1] > 1:
            changes[name] = value[:, symmetry.feet] * FLIP_VECTOR if value.ndim == 3 else value[:, symmetry.feet]
        elif name in ("position", "up", "linear_velocity", "ground_normal", "angular_velocity"):
            changes[name] = value * (FLIP_ROTATION if name == "angular_velocity" else FLIP_VECTOR)
    return replace(step, **changes)


def one_sided(spec: TaskSpec, settings: Settings, safety: Safety) -> list[str]:
    """The names of the rewards whose values change in the mirror image of random steps."""
    if not (symmetry := spec.robot and find_symmetry(spec.robot)):
        return []
    steps: list[Step] = []

    def keep(step: Step) -> np.ndarray:
        steps.append(step)
        return np.zeros(_ENVS)

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        random_states(spec.build(settings, Safety({"keep": 1}, {"keep": keep}), _ENVS, 0), _STEPS)
    plain, other = np.concatenate([[safety(step), safety(mirrored(step, symmetry))] for step in steps], axis=1)
    differs = np.abs(plain - other).sum(0) > _TOLERANCE * np.abs(plain - plain.mean(0)).sum(0) + 1e-6
    return [name for name, found in zip(safety.names, differs, strict=True) if found]
