"""Saving and restoring a trainer. A policy file is a checkpoint without the replay."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import torch

from tldr_robot import paths
from tldr_robot.errors import InputError, RunError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.method import Method
from tldr_robot.learn.stored_names import stored_name
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks.base import Task
from tldr_robot.training.assembly import make_method, make_replay
from tldr_robot.training.run_folder import BEST_POLICY, CHECKPOINT, Run
from tldr_robot.training.storage import load_arrays, save_arrays
from tldr_robot.training.trainer import Counters, Trainer

_WEIGHTS, _TASK = "method.", "task."


def _weights(trainer: Trainer) -> dict[str, np.ndarray]:
    trainer.settle()
    weights = {_WEIGHTS + stored_name(name): value.cpu().numpy() for name, value in trainer.method.state_dict().items()}
    for name, value in weights.items():
        if not np.isfinite(value).all():
            raise RunError(f"{name} is no longer finite at step {trainer.count.steps:,}.")
    return weights


def _load_weights(method: Method, task: Task, arrays: dict[str, np.ndarray], path: Path) -> None:
    try:
        names = {_WEIGHTS + stored_name(name): name for name in method.state_dict()}
        weights = {names.get(k, k): torch.from_numpy(v) for k, v in arrays.items() if k.startswith(_WEIGHTS)}
        method.load_state_dict(weights)
        task.observations.load_state_dict(method.observations.state_dict())
    except (RuntimeError, TypeError):
        raise InputError(f"{path} does not fit the run's config.yaml. Was one of them changed?") from None


def save_policy(path: Path, trainer: Trainer, scores: dict[str, float]) -> None:
    facts = {"scores": scores, "acceleration": dataclasses.asdict(trainer.acceleration), "ranks": trainer.ranks.count}
    save_arrays(path, _weights(trainer), facts)


def open_policy(run: Run, last: bool = False) -> tuple[Task, Method, dict[str, Any]]:
    """A few simulations, the run's best or last networks, and their `scores` and the `acceleration` they trained with.

    No safety reward and no outside model is loaded, since those are files that the run names.
    """
    settings = run.settings.model_copy(update={"robot": run.settings.robot.model_copy(update={"model": "builtin"})})
    task = run.spec.build(settings, Safety({}), envs=8, seed=0)
    method = make_method(task, settings, Acceleration()).requires_grad_(False)
    path = run.path / (paths.LAST_POLICY if last else BEST_POLICY)
    arrays, facts = load_arrays(path)
    _load_weights(method, task, arrays, path)
    return task, method, facts


def stored_replay(run: Run, method: Method) -> Replay:
    """The replay of a run's checkpoint, on the CPU. `method` is that of the run."""
    arrays, facts = load_arrays(run.path / CHECKPOINT)
    collect = run.settings.collect.model_copy(update={"replay_size": max(1, len(arrays["replay"])), "recency": 1})
    settings = run.settings.model_copy(update={"device": "cpu", "collect": collect})
    replay = make_replay(method, settings, np.random.default_rng(0))
    replay.restore(arrays, facts["replay_written"])
    return replay


def contents(trainer: Trainer) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The arrays and the facts of a checkpoint."""
    arrays = {
        **_weights(trainer),
        **trainer.replay.arrays(),
        **{_TASK + name: values for name, values in trainer.task.progress().items()},
        "coverage": np.array(sorted(trainer.collector.coverage.cells), dtype=np.int64).reshape(-1, 2),
        "torch_random": torch.get_rng_state().numpy(),
    }
    if (device := trainer.settings.device) != "cpu":
        arrays[f"{device}_random"] = torch.get_device_module(device).get_rng_state().numpy()
    facts = {
        "counters": dataclasses.asdict(trainer.count),
        "replay_written": trainer.replay.written,
        "random": [rng.bit_generator.state for rng in (trainer.rng, trainer.task.rng)],
    }
    return arrays, facts


def save_checkpoint(path: Path, trainer: Trainer) -> None:
    save_arrays(path, *contents(trainer))


def load_checkpoint(path: Path, trainer: Trainer) -> None:
    restore(trainer, *load_arrays(path), path)


def restore(
    trainer: Trainer, arrays: dict[str, np.ndarray], facts: dict[str, Any], path: Path = Path(CHECKPOINT)
) -> None:
    """Episodes that were under way at the checkpoint start afresh. `path` is named in errors."""
    _load_weights(trainer.method, trainer.task, arrays, path)
    try:
        trainer.replay.restore(arrays, facts["replay_written"])
        trainer.collector.coverage.cells = {(a, b) for a, b in arrays["coverage"].tolist()}
        for name, values in trainer.task.progress().items():
            values[:] = arrays[_TASK + name]
        trainer.count = Counters(**facts["counters"])
        trainer.rng.bit_generator.state, trainer.task.rng.bit_generator.state = facts["random"]
        torch.set_rng_state(torch.from_numpy(arrays["torch_random"]))
        if (state := arrays.get(f"{trainer.settings.device}_random")) is not None:
            torch.get_device_module(trainer.settings.device).set_rng_state(torch.from_numpy(state))
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(f"{path} is not a checkpoint of the run in config.yaml. Was one of them changed?") from None


def load_offline_data(source: Run, trainer: Trainer) -> None:
    """Fill the replay from another run's. That run's goals and skills stay behind: every goal is relabelled."""
    arrays, facts = load_arrays(source.path / CHECKPOINT)
    rows, replay, settings = arrays["replay"], trainer.replay, trainer.settings
    shared = replay.layout.goal.stop
    alike = source.spec == trainer.spec and all(
        getattr(source.settings, key) == getattr(settings, key) for key in ("inputs", "robot", "gym")
    )
    if not alike or rows.ndim != 2 or rows.shape[1] < shared:
        raise InputError(f"offline: {source.path} must be a run of the same task, with the same inputs.")
    if trainer.method.skill_size:
        raise InputError(f"offline: {settings.method} learns from the skills of its own episodes, so it must collect.")
    if not settings.collect.warmup_steps <= len(rows) <= replay.capacity:
        raise InputError(
            f"offline: {source.path} holds {len(rows):,} steps, which must be from collect.warmup_steps "
            "to collect.replay_size."
        )
    replay.rows[: len(rows)] = np.roll(rows[:, :shared], -facts["replay_written"], axis=0)
    replay.rows[: len(rows), replay.layout.exploring], replay.written = 1, len(rows)
    trainer.collector.coverage.visit(arrays["coverage"])
    scales = {
        name: torch.from_numpy(arrays[f"{_WEIGHTS}view.{name}"]) for name in trainer.task.observations.state_dict()
    }
    for observations in (trainer.task.observations, trainer.method.observations):
        observations.load_state_dict(scales)
