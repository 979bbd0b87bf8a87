"""What earlier releases wrote, in today's spelling. Files are translated as they are read, and only here."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from tldr_robot.config.loading import merge

MOVED = "This run was trained on an earlier version of its task. From now on it trains on today's, so expect a change."
_CHANGED_TASKS = ("antmaze-large", "antmaze-ultra", "humanoid-run", "quadruped-pixels")
_UNSAID = {
    "scoring": "best",
    "encoder": {"xavier": False, "leak": 0.05},
    "sac": {"networks": "fast"},
    "explorer": {"alternate": False, "lifetime_mean": False},
    "pictures": {"atari": False},
}
"""What a stored run means if it is older than these settings."""
_TENSORS = {
    r"^observations\.": "view.",
    r"\.policy_conv_encoder\.": ".policy_eyes.",
    r"\.conv_encoder\.": ".eyes.",
    r"\.from_obs\.": ".from_seen.",
    r"^learner\.goal_policy\.": "learner.",
    r"^learner\.(explorer|reward_scale|qrl)\.": r"\1.",
    r"^goal_reward\.": "ddl.",
    r"^(novelty|extensions\.graph)\.": "",
}
"""From today's names of a method's tensors to those of format 1."""


def keys(layer: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings from any source, without the keys that are gone and with today's names for the others."""
    layer = {key: value for key, value in layer.items() if key != "task_version"}
    if isinstance(gym := layer.get("gym"), Mapping):
        layer["gym"] = {key: value for key, value in gym.items() if key != "time_limits"}
    if isinstance(ppo := layer.get("ppo"), Mapping):
        layer["ppo"] = {"gae_lambda" if key == "trace" else key: value for key, value in ppo.items()}
    if isinstance(robot := layer.get("robot"), Mapping):
        layer["robot"] = {key: value for key, value in robot.items() if key != "settle_seconds"}
    return layer


def settings(stored: Mapping[str, Any]) -> dict[str, Any]:
    """All the settings of a run or a bundle."""
    return merge(_UNSAID, keys(stored))


def on_older_task(stored: Mapping[str, Any], task: str, run_format: int) -> bool:
    """Whether a run with these settings was trained on a task that has changed since."""
    if task.startswith("gym:"):
        return run_format == 1 and not stored.get("gym", {}).get("time_limits")
    return run_format == 1 and task in _CHANGED_TASKS and stored.get("task_version", 1) == 1


def tensors(stored: Mapping[str, Any], names: Iterable[str], checkpoint_format: int) -> dict[str, Any]:
    """A method's stored tensors, under the `names` that it has for them today."""
    today = {}
    for name in names if checkpoint_format == 1 else ():
        old = name
        for pattern, spelling in _TENSORS.items():
            old = re.sub(pattern, spelling, old)
        today[old] = name
    return {today.get(name, name): value for name, value in stored.items()}


def counters(stored: Mapping[str, Any]) -> dict[str, Any]:
    """In format 1, PPO did not count the updates that it had earned."""
    return {**stored, "updates_due": max(stored["updates_due"], stored["updates"])}


def metrics(row: Mapping[str, Any]) -> dict[str, Any]:
    """A line of a run's metrics."""
    learner = "goal_policy/" if "encoder/step_length" in row else "learner/"  # Only TLDR has that figure.
    return {re.sub("^trial/", "validation/", re.sub("^learner/", learner, key)): value for key, value in row.items()}
