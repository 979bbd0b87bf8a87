"""Settings from their layers: defaults, the preset, the task's file, the user's file, then overrides."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tldr_robot import paths
from tldr_robot.config.schema import validate
from tldr_robot.config.settings import Settings
from tldr_robot.config.yaml_file import parse_yaml, read_yaml
from tldr_robot.errors import InputError, choose


def presets() -> list[str]:
    return sorted(file.stem for file in (paths.CONFIGS / "presets").glob("*.yaml"))


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section. An empty section changes nothing."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(merged.get(key), Mapping) and isinstance(value, Mapping | None)
        merged[key] = merge(merged[key], value or {}) if both else value
    return merged


def nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """`{"sac.width": 64}` as `{"sac": {"width": 64}}`."""
    nested: dict[str, Any] = {}
    for key, value in dotted.items():
        for part in reversed(key.split(".", 1)):  # only the first dot: a safety plug-in's name has more
            value = {part: value}
        nested = merge(nested, value)
    return nested


def flatten(settings: Settings) -> dict[str, Any]:
    """Every setting under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in settings.model_dump(mode="json").items():
        flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """The `KEY=VALUE` arguments of `--set`, with each value read as YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, such as sac.width=256, not {assignment!r}.")
        if key in overrides:
            raise InputError(f"--set gives {key!r} twice.")
        overrides[key] = parse_yaml(value, f"--set {key}")
    return overrides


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
