"""Saving and restoring a runner. A policy file is a checkpoint without the replay."""

import dataclasses
import io
from pathlib import Path
from typing import Any

import numpy as np
import torch

from tldr_robot import paths
from tldr_robot.errors import InputError, RunError
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.method import Method
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks.base import Task
from tldr_robot.training.assembly import make_method, make_replay
from tldr_robot.training.runner import Counters, Runner
from tldr_robot.training.stored import migrate
from tldr_robot.training.stored.run_folder import BEST_POLICY, CHECKPOINT, Run
from tldr_robot.training.stored.storage import FORMAT, load_arrays, read_arrays, save_arrays, write_arrays

_WEIGHTS, _TASK = "method.", "task."


def _weights(runner: Runner) -> dict[str, np.ndarray]:
    runner.settle()
    weights = {_WEIGHTS + name: value.cpu().numpy() for name, value in runner.method.state_dict().items()}
    for name, value in weights.items():
        if not np.isfinite(value).all():
            raise RunError(f"{name} is no longer finite at step {runner.count.steps:,}.")
    return weights


def _stored_weights(method: Method, arrays: dict[str, np.ndarray], facts: dict[str, Any]) -> dict[str, torch.Tensor]:
    stored = {key.removeprefix(_WEIGHTS): torch.from_numpy(arrays[key]) for key in arrays if key.startswith(_WEIGHTS)}
    return migrate.tensors(stored, method.state_dict(), facts["format"])


def _load_weights(method: Method, task: Task, arrays: dict[str, np.ndarray], facts: dict[str, Any], path: Path) -> None:
    try:
        method.load_state_dict(_stored_weights(method, arrays, facts))
        task.observations.load_state_dict(method.observations.state_dict())
    except (RuntimeError, TypeError):
        raise InputError(f"{path} does not fit the run's config.yaml. Was one of them changed?") from None


def save_policy(path: Path, runner: Runner, scores: dict[str, float]) -> None:
    facts = {"scores": scores, "acceleration": dataclasses.asdict(runner.acceleration), "ranks": runner.ranks.count}
    save_arrays(path, _weights(runner), facts)


def open_policy(run: Run, last: bool = False) -> tuple[Task, Method, dict[str, Any]]:
    """A few simulations, the run's best or last networks, and their `scores` and the `acceleration` they trained with.

    No safety reward and no outside model is loaded, since those are files that the run names.
    """
    settings = run.settings.model_copy(update={"robot": run.settings.robot.model_copy(update={"model": "builtin"})})
    task = run.spec.build(settings, Safety({}), envs=8, seed=0)
    method = make_method(task, settings, Acceleration()).requires_grad_(False)
    path = run.path / (paths.LAST_POLICY if last else BEST_POLICY)
    arrays, facts = load_arrays(path)
    _load_weights(method, task, arrays, facts, path)
    return task, method, facts


def stored_replay(run: Run, method: Method) -> Replay:
    """The replay of a run's checkpoint, on the CPU. `method` is that of the run."""
    arrays, facts = load_arrays(run.path / CHECKPOINT)
    collect = run.settings.collect.model_copy(update={"replay_size": max(1, len(arrays["replay"])), "recency": 1})
    settings = run.settings.model_copy(update={"device": "cpu", "collect": collect})
    replay = make_replay(method, settings, np.random.default_rng(0))
    replay.restore(arrays, facts["replay_written"])
    return replay


def contents(runner: Runner) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The arrays and the facts of a checkpoint."""
    arrays = {
        **_weights(runner),
        **runner.replay.arrays(),
        **{_TASK + name: values for name, values in runner.task.progress().items()},
        "coverage": np.array(sorted(runner.collector.coverage.cells), dtype=np.int64).reshape(-1, 2),
        "torch_random": torch.get_rng_state().numpy(),
    }
    if (device := runner.settings.device) != "cpu":
        arrays[f"{device}_random"] = torch.get_device_module(device).get_rng_state().numpy()
    facts = {
        "format": FORMAT,
        "counters": dataclasses.asdict(runner.count),
        "replay_written": runner.replay.written,
        "random": [rng.bit_generator.state for rng in (runner.rng, runner.task.rng)],
    }
    return arrays, facts


def save_checkpoint(path: Path, runner: Runner) -> None:
    save_arrays(path, *contents(runner))


def load_checkpoint(path: Path, runner: Runner) -> None:
    restore(runner, *load_arrays(path), path)


def restore(
    runner: Runner, arrays: dict[str, np.ndarray], facts: dict[str, Any], path: Path = Path(CHECKPOINT)
) -> None:
    """Episodes that were under way at the checkpoint start afresh. `path` is named in errors."""
    _load_weights(runner.method, runner.task, arrays, facts, path)
    try:
        runner.replay.restore(arrays, facts["replay_written"])
        runner.collector.coverage.cells = {(a, b) for a, b in arrays["coverage"].tolist()}
        for name, values in runner.task.progress().items():
            values[:] = arrays[_TASK + name]
        runner.count = Counters(**migrate.counters(facts["counters"]))
        runner.rng.bit_generator.state, runner.task.rng.bit_generator.state = facts["random"]
        torch.set_rng_state(torch.from_numpy(arrays["torch_random"]))
        if (state := arrays.get(f"{runner.settings.device}_random")) is not None:
            torch.get_device_module(runner.settings.device).set_rng_state(torch.from_numpy(state))
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(f"{path} is not a checkpoint of the run in config.yaml. Was one of them changed?") from None


def share(runner: Runner) -> None:
    """Every rank that collects begins from rank 0's checkpoint, with random numbers of its own."""
    ranks, file = runner.peers, io.BytesIO()
    if ranks.count > 1 and not ranks.number:
        write_arrays(file, *contents(runner))
    data = ranks.broadcast(file.getvalue())
    if ranks.number:
        restore(runner, *read_arrays(io.BytesIO(data), "The first rank's checkpoint"))
        seeds = np.random.SeedSequence([runner.settings.seed, ranks.number, runner.count.steps]).spawn(2)
        for rng, seed in zip((runner.rng, runner.task.rng), seeds, strict=True):
            rng.bit_generator.state = np.random.PCG64(seed).state
        torch.manual_seed(runner.rng.integers(2**63))


def load_offline_data(source: Run, runner: Runner) -> None:
    """Fill the replay from another run's. That run's goals and skills stay behind: every goal is relabelled."""
    arrays, facts = load_arrays(source.path / CHECKPOINT)
    rows, replay, settings = arrays["replay"], runner.replay, runner.settings
    shared = replay.layout.goal.stop
    alike = source.spec == runner.spec and all(
        getattr(source.settings, key) == getattr(settings, key) for key in ("inputs", "robot", "gym")
    )
    if not alike or rows.ndim != 2 or rows.shape[1] < shared:
        raise InputError(f"offline: {source.path} must be a run of the same task, with the same inputs.")
    if runner.method.skill_size:
        raise InputError(f"offline: {settings.method} learns from the skills of its own episodes, so it must collect.")
    if not settings.collect.warmup_steps <= len(rows) <= replay.capacity:
        raise InputError(
            f"offline: {source.path} holds {len(rows):,} steps, which must be from collect.warmup_steps "
            "to collect.replay_size."
        )
    replay.rows[: len(rows)] = np.roll(rows[:, :shared], -facts["replay_written"], axis=0)
    replay.rows[: len(rows), replay.layout.exploring], replay.written = 1, len(rows)
    runner.collector.coverage.visit(arrays["coverage"])
    weights = _stored_weights(runner.method, arrays, facts)
    scales = {name: weights[f"observations.{name}"] for name in runner.task.observations.state_dict()}
    for observations in (runner.task.observations, runner.method.observations):
        observations.load_state_dict(scales)
