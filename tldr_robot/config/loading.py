"""Layers of settings as plain mappings: the presets' names, `--set` arguments, and how layers merge."""

from collections.abc import Iterable, Mapping
from typing import Any

from tldr_robot import paths
from tldr_robot.config.yaml_file import parse_yaml
from tldr_robot.errors import InputError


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
