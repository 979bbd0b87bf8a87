"""The reference page of the settings, made from the settings themselves."""

import json
from typing import Any

from pydantic import BaseModel

from tldr_robot.training.settings import load_settings

INTRODUCTION = """\
# Settings

This page is generated: `python -m tldr_robot.training.reference > docs/settings.md`.

The defaults shown are the A1's, which every legged robot starts from. The column "Otherwise" has the value with
`--ground rough`, with `--learner sac` and with `--preset paper`, where that differs. Other tasks have their own.
A run's `config.yaml` holds its values, less those of other methods and learners, and can be given to `--config`.

The paper's values are the base. These are laid over them in turn:

1. The preset, in `configs/presets/<preset>.yaml`.
2. The task, in `configs/tasks/<task>.yaml`, with its sections for the learner and the ground.
3. `--config FILE`, then `--set KEY=VALUE`, and then flags such as `--seed`.

```yaml
# mine.yaml, for: tldr-robot pretrain a1 --config mine.yaml --set ppo.width=256
randomize:
  friction: [0.2, 1.5]
safety:
  power: 0.4
```
"""
USUAL = (
    *("minutes", "steps", "seed", "ground", "cores", "learner", "robot.speed_range", "robot.default_speed"),
    *("randomize.friction", "randomize.payload", "randomize.delay", "recovery.minutes"),
)
VARIANTS: dict[str, dict[str, Any]] = {
    "Rough": {"ground": "rough"},
    "SAC": {"learner": "sac"},
    "Paper": {"preset": "paper"},
}


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _heading(title: str, about: str, *columns: str) -> list[str]:
    return [f"## {title}", "", about, "", _row(*columns), "|" + "---|" * len(columns)]


def _cells(default: Any, *others: Any) -> list[str]:
    """The default, and then each of `VARIANTS` that differs from it."""
    differing = [f"{name}: `{json.dumps(x)}`" for name, x in zip(VARIANTS, others, strict=True) if x != default]
    return [f"`{json.dumps(default)}`", "; ".join(differing)]


def _safety_section(weights: list[dict[str, float]]) -> str:
    about = "The weight of each [safety reward](safety.md#built-in). One with a weight of 0 is not used."
    names = dict.fromkeys(name for column in weights for name in column)
    rows = [_row(f"`{name}`", *_cells(*(column.get(name, 0) for column in weights))) for name in names]
    return "\n".join([*_heading("`safety`", about, "Key", "Default", "Otherwise"), *rows, ""])


def _section(title: str, groups: list[BaseModel], prefix: str = "") -> str:
    group = type(groups[0])
    lines, nested = _heading(title, str(group.__doc__), "Key", "Default", "Otherwise", "Meaning"), []
    for key, field in group.model_fields.items():
        values = [getattr(settings, key) for settings in groups]
        if isinstance(values[0], BaseModel):
            nested.append(_section(f"`{key}`", values, f"{key}."))
        elif key == "safety":
            nested.append(_safety_section(values))
        elif prefix + key not in USUAL:
            lines.append(_row(f"`{key}`", *_cells(*values), str(field.description)))
    return "\n".join([*lines, "", *nested])


def _usual(columns: list[BaseModel]) -> str:
    lines = _heading("The usual ones", "Most users change only these.", "Key", "Default", "Otherwise", "Meaning")
    for dotted in USUAL:
        group, _, key = dotted.rpartition(".")
        groups = [getattr(settings, group) for settings in columns] if group else columns
        about = str(type(groups[0]).model_fields[key].description)
        lines.append(_row(f"`{dotted}`", *_cells(*(getattr(each, key) for each in groups)), about))
    return "\n".join([*lines, ""])


def settings_page() -> str:
    columns: list[BaseModel] = [load_settings("a1", "a1", overrides=changes) for changes in ({}, *VARIANTS.values())]
    return f"{INTRODUCTION}\n{_usual(columns)}\n{_section('Top level', columns)}"


if __name__ == "__main__":
    print(settings_page(), end="")
