"""A sweep's file, and the runs that it asks for."""

import itertools
import math
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, PositiveInt

from tldr_robot.config.loading import merge, nest
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError, choose
from tldr_robot.learn.methods import list_methods
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.run_folder import Run
from tldr_robot.training.settings import load_settings

MOST_RUNS = 10_000


class Sweep(Schema):
    """Every combination of a task, a method, a variant, a value of each key of `grid`, and a seed."""

    tasks: list[str] = Field(min_length=1)
    methods: list[str] = Field(["tldr"], min_length=1)
    seeds: list[int] = Field([0], min_length=1)
    settings: dict[str, Any] = Field(default_factory=dict)
    variants: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    cpus: PositiveInt = 1
    gpus: NonNegativeFloat = 0


def read_sweep(file: Path) -> Sweep:
    return validate(Sweep, read_yaml(file), file)


def plan(sweep: Sweep, out: Path, source: object) -> list[Run]:
    """Every run's settings are checked before any starts."""
    axes: list[list[Any]] = [
        sweep.seeds,
        sweep.tasks,
        sweep.methods,
        list(sweep.variants or [""]),
        *sweep.grid.values(),
    ]
    if (count := math.prod(map(len, axes))) > MOST_RUNS:
        raise InputError(f"{source} asks for {count:,} runs. The most is {MOST_RUNS:,}.")
    runs: dict[str, Run] = {}
    for seed, task, method, variant, *values in itertools.product(*axes):
        point = dict(zip(sweep.grid, values, strict=True))
        changes: dict[str, Any] = {"method": method, "cores": sweep.cpus, "device": "cuda" if sweep.gpus else "cpu"}
        for layer in (sweep.settings, sweep.variants.get(variant) or {}, point, {"seed": seed}):
            changes = merge(changes, nest(layer))
        try:
            spec = find_task(task)
            changes["method"] = choose("method", str(changes["method"]), list_methods())
            if isinstance(changes.get("offline"), str):
                changes["offline"] = str(Path(changes["offline"].replace("{seed}", str(seed))).resolve())
            settings = load_settings(task, spec.config_name, overrides=changes)
            Safety(settings.safety)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        parts = [spec.name, variant if variant and len(sweep.methods) == 1 else f"{settings.method} {variant}"]
        parts += [*(f"{key}={value}" for key, value in point.items()), f"seed{seed}"]
        name = re.sub(r"[^\w.=]+", "-", " ".join(parts))
        if name.lower() in runs:
            raise InputError(f"{source} asks for {name} twice.")
        runs[name.lower()] = Run(out / name, spec, settings)
    return list(runs.values())
