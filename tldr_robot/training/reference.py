"""The reference page of the settings, made from the settings themselves."""

import json
from typing import Any

from pydantic import BaseModel

from tldr_robot.training.settings import load_settings

INTRODUCTION = """\
# Settings

This page is generated: `python -m tldr_robot.training.reference > docs/settings.md`.

The defaults are the A1's, which every legged robot starts from. The column "Otherwise" has the value with
`--ground rough`, with `--learner sac` and with `--preset paper`, where that differs.
Other tasks have values of their own. A run's `config.yaml` holds all of its values, and can be given to `--config`.

Settings are read in this order, and a later one wins:

1. The preset, in `configs/presets/<preset>.yaml`.
2. The task, in `configs/tasks/<task>.yaml`.
3. For PPO, `configs/learners/ppo.yaml` and the task's `ppo` section. For TLDR on pictures, the task's `phi` section.
4. For `--ground rough`, the task's `rough` section.
5. `--config FILE`, then `--set KEY=VALUE`, and then flags such as `--seed`.

```yaml
# mine.yaml, for: tldr-robot pretrain a1 --config mine.yaml --set ppo.width=256
randomize:
  friction: [0.2, 1.5]
safety:
  power: 0.4
```
"""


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


def _section(title: str, groups: list[BaseModel]) -> str:
    group = type(groups[0])
    lines, nested = _heading(title, str(group.__doc__), "Key", "Default", "Otherwise", "Meaning"), []
    for key, field in group.model_fields.items():
        values = [getattr(settings, key) for settings in groups]
        if isinstance(values[0], BaseModel):
            nested.append(_section(f"`{key}`", values))
        elif key == "safety":
            nested.append(_safety_section(values))
        else:
            lines.append(_row(f"`{key}`", *_cells(*values), str(field.description)))
    return "\n".join([*lines, "", *nested])


def settings_page() -> str:
    columns: list[BaseModel] = [load_settings("a1", "a1", overrides=changes) for changes in ({}, *VARIANTS.values())]
    return f"{INTRODUCTION}\n{_section('Top level', columns)}"


if __name__ == "__main__":
    print(settings_page(), end="")
