"""A run's settings, from their layers: defaults, the preset, the task's file, the user's file, then overrides.

Each group of settings is defined beside what it sets. The defaults are the `fast` preset.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from tldr_robot import paths
from tldr_robot.config.loading import merge, nest, presets
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import choose
from tldr_robot.learn.settings import MethodSettings


class RunSettings(Schema):
    """What is trained, where, and for how long."""

    task: str
    """A name from `tldr-robot list`, a robot's folder, or `gym:ENV_ID`."""
    preset: str = "fast"
    """`fast` or `paper`."""
    method: str = "tldr"
    """The learning method."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Seeds the networks, the replay and the simulations."""
    device: Literal["cpu", "cuda", "mps"] = "cpu"
    """Where the networks run. Physics is always on the CPU."""
    minutes: PositiveFloat = 15
    """Stop after this long, unless `steps` is set."""
    steps: PositiveInt | None = None
    """Stop after this many environment steps."""
    cores: PositiveInt | None = None
    """Use at most this many cores. With null, all that the process may use."""
    compile: bool | Literal["auto"] = "auto"
    """Use `torch.compile`. `auto`: if there is a compiler, and the run is long enough to repay it."""
    bfloat16: bool | Literal["auto"] = "auto"
    """Run SAC's hidden layers in bfloat16. `auto`: if the device has instructions for it."""
    checkpoint_minutes: PositiveFloat = 2
    """Time between checkpoints."""
    validate_steps: PositiveInt = 400_000
    """Environment steps between validations of the policy, which choose the best one."""
    offline: str | None = None
    """A run's folder. Learn from its replay, and collect nothing."""


class Settings(MethodSettings, RunSettings):
    """A training run."""


def flatten(settings: Settings) -> dict[str, Any]:
    """Every setting under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in settings.model_dump(mode="json").items():
        flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def apply(settings: Settings, changes: Mapping[str, Any], source: object) -> Settings:
    """`settings` with `changes` laid over them. A budget in minutes replaces one in steps."""
    budget = {"steps": None} if "minutes" in changes else {}
    return validate(Settings, merge(settings.model_dump(), {**budget, **changes}), source)


def load_settings(
    task: str, family: str, config: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The settings for `task`, whose own file is `configs/tasks/<family>.yaml`."""
    from_file, from_flags = read_yaml(config) if config else {}, nest(overrides or {})
    preset = choose("preset", str(from_flags.get("preset", from_file.get("preset", "fast"))), presets())
    built_in = read_yaml(paths.CONFIGS / "presets" / f"{preset}.yaml")
    built_in = merge(built_in, read_yaml(paths.CONFIGS / "tasks" / f"{family}.yaml").get(preset, {}))
    fixed = {"task": task, "preset": preset}
    settings = validate(Settings, {**built_in, **fixed}, f"preset {preset}")
    settings = apply(settings, {**from_file, **fixed}, config)
    return apply(settings, {**from_flags, **fixed}, "settings")
