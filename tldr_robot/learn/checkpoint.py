"""Saving and restoring a trainer. A policy file is a checkpoint without the replay."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from tldr_robot.errors import InputError, RunError
from tldr_robot.learn.storage import load_arrays, save_arrays
from tldr_robot.learn.trainer import Counters, Trainer

_WEIGHTS = "method."


def _weights(trainer: Trainer) -> dict[str, np.ndarray]:
    weights = {_WEIGHTS + name: value.cpu().numpy() for name, value in trainer.method.state_dict().items()}
    for name, value in weights.items():
        if not np.isfinite(value).all():
            raise RunError(f"{name} is no longer finite at step {trainer.count.steps:,}.")
    return weights


def _load_weights(method: nn.Module, arrays: dict[str, np.ndarray], path: Path) -> None:
    try:
        weights = {k.removeprefix(_WEIGHTS): torch.from_numpy(v) for k, v in arrays.items() if k.startswith(_WEIGHTS)}
        method.load_state_dict(weights)
    except (RuntimeError, TypeError):
        raise InputError(f"{path} does not fit the run's config.yaml. Was one of them changed?") from None


def save_policy(path: Path, trainer: Trainer, scores: dict[str, float]) -> None:
    facts = {"scores": scores, "acceleration": dataclasses.asdict(trainer.fast)}
    save_arrays(path, _weights(trainer), facts)


def load_policy(path: Path, method: nn.Module) -> dict[str, Any]:
    """Put the weights into `method`. Returns the policy's `scores`, and the `acceleration` that it was trained with."""
    arrays, facts = load_arrays(path)
    _load_weights(method, arrays, path)
    return facts


def save_checkpoint(path: Path, trainer: Trainer) -> None:
    arrays = {
        **_weights(trainer),
        "replay": trainer.replay.rows[: len(trainer.replay)],
        "coverage": np.array(sorted(trainer.collector.coverage.cells), dtype=np.int64).reshape(-1, 2),
        "torch_random": torch.get_rng_state().numpy(),
    }
    facts = {
        "counters": dataclasses.asdict(trainer.count),
        "replay_written": trainer.replay.written,
        "random": [rng.bit_generator.state for rng in (trainer.rng, trainer.task.rng)],
    }
    save_arrays(path, arrays, facts)


def load_checkpoint(path: Path, trainer: Trainer) -> None:
    """Episodes that were under way at the checkpoint start afresh."""
    arrays, facts = load_arrays(path)
    _load_weights(trainer.method, arrays, path)
    try:
        trainer.replay.written = facts["replay_written"]
        trainer.replay.rows[: len(trainer.replay)] = arrays["replay"]
        trainer.collector.coverage.visit(arrays["coverage"])
        trainer.count = Counters(**facts["counters"])
        trainer.rng.bit_generator.state, trainer.task.rng.bit_generator.state = facts["random"]
        torch.set_rng_state(torch.from_numpy(arrays["torch_random"]))
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(f"{path} is not a checkpoint of the run in config.yaml. Was one of them changed?") from None
