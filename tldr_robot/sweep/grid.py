"""A sweep's file, and the runs that it asks for."""

import itertools
import math
import re
import warnings
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, PositiveInt

from tldr_robot import paths
from tldr_robot.config.loading import merge, nest
from tldr_robot.config.schema import BadKey, Schema, about, validate
from tldr_robot.config.yaml_file import Location, find_line, read_yaml
from tldr_robot.errors import InputError, choose
from tldr_robot.learn.methods import list_methods
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training import planning
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.run_folder import Run

MOST_RUNS = 10_000


class Sweep(Schema):
    """Every combination of a task, a method, a variant, a value of each key of `grid`, and a seed."""

    tasks: list[str] = Field(min_length=1)
    methods: list[str] = Field(["tldr"], min_length=1)
    seeds: list[int] = Field([0], min_length=1)
    settings: dict[str, Any] = Field(default_factory=dict)
    by_task: dict[str, dict[str, Any]] = Field(default_factory=dict)
    variants: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    cpus: PositiveInt = 1
    gpus: NonNegativeFloat = 0


def read_sweep(file: Path) -> Sweep:
    return validate(Sweep, read_yaml(file), file)


def _placed(error: BadKey, source: object, task: str, variant: str, axes_of: dict[str, tuple[str, int]]) -> BadKey:
    """`error` with the line of the last layer that sets its key, or else of the axis that the key comes from."""
    layers: list[Location] = [("grid",), ("variants", variant), ("by_task", task), ("settings",)]
    depths = [find_line(source, (*layer, *error.location))[1] - len(layer) for layer in layers]
    if max(depths) > 0:
        return error.placed(source, *layers[depths.index(max(depths))])
    location = axes_of.get(str(error.location[0]), error.location) if error.location else ()
    return BadKey(error.problem, location).placed(source)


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
    for task in sweep.by_task:
        if task not in sweep.tasks:
            raise BadKey(f"{task!r} is not in `tasks`.", ("by_task", task)).placed(source)
    runs: dict[str, Run] = {}
    for seed, task, method, variant, *values in itertools.product(*axes):
        point = dict(zip(sweep.grid, values, strict=True))
        changes: dict[str, Any] = {"method": method, "cores": sweep.cpus, "device": "cuda" if sweep.gpus else "cpu"}
        named = sweep.by_task.get(task, {}), sweep.variants.get(variant) or {}
        for layer in (sweep.settings, *named, point, {"seed": seed}):
            changes = merge(changes, nest(layer))
        try:
            with about("tasks", sweep.tasks.index(task)):
                spec = find_task(task)
            with about("method"):
                changes["method"] = choose("method", str(changes["method"]), list_methods())
            if isinstance(changes.get("offline"), str):
                changes["offline"] = str(Path(changes["offline"].replace("{seed}", str(seed))).resolve())
            planning.check_preset(changes)
            settings = load_settings(task, spec.config_name, overrides=changes)
            parts = [spec.name, variant if variant and len(sweep.methods) == 1 else f"{settings.method} {variant}"]
            parts += [*(f"{key}={value}" for key, value in point.items()), f"seed{seed}"]
            name = re.sub(r"[^\w.=]+", "-", " ".join(parts))
            if (out / name / paths.RUN_RECORD).is_file():  # A run that has begun keeps its learner.
                changes.setdefault("learner", Run.open(out / name).settings.learner)
                settings = load_settings(task, spec.config_name, overrides=changes)
            planning.check_names(settings)
            Safety(settings.safety)
        except BadKey as error:
            axes_of = {"seed": ("seeds", sweep.seeds.index(seed)), "method": ("methods", sweep.methods.index(method))}
            raise _placed(error, source, task, variant, axes_of) from None
        if name.lower() in runs:
            raise InputError(f"{source} asks for {name} twice.")
        try:
            settings, notes = planning.fit_environment(spec, settings, changes, earlier=out / name)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        for note in notes:
            if note.urgent:
                warnings.warn(note.text, stacklevel=1)
        runs[name.lower()] = planning.fit_symmetry(Run(out / name, spec, settings), {}, changes)[0]
    return list(runs.values())
