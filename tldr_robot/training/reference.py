"""The reference page of the settings, made from the settings themselves."""

import json
from typing import Any

from pydantic import BaseModel

from tldr_robot.training.settings import load_settings

INTRODUCTION = """\
# Settings

This page is generated: `python -m tldr_robot.config.reference > docs/settings.md`.

Later layers win: the defaults, `configs/presets/<preset>.yaml`, `configs/tasks/<task>.yaml`, for PPO
`configs/learners/ppo.yaml` and the task's `ppo` section, for TLDR on pictures its `phi` section, `--config FILE`,
`--set KEY=VALUE`, then flags such as `--seed`. The values below are the A1's, which every legged robot starts from;
those with PPO, which is the A1's default learner, and of `paper` are shown where they differ from `fast` with SAC.
A run's `config.yaml` holds all of them and can be given to `--config`.

```yaml
# mine.yaml, for: tldr-robot pretrain a1 --config mine.yaml --set ppo.width=256
randomize:
  friction: [0.2, 1.5]
safety:
  power: 0.4
```
"""


def _value(value: Any) -> str:
    return "see [safety rewards](safety.md)" if isinstance(value, dict) and value else f"`{json.dumps(value)}`"


def _section(title: str, fast: BaseModel, ppo: BaseModel, paper: BaseModel) -> str:
    lines = [
        f"## {title}",
        "",
        str(type(fast).__doc__),
        "",
        "| Key | `fast` | With PPO | `paper` | Meaning |",
        "|---|---|---|---|---|",
    ]
    nested = []
    for key, field in type(fast).model_fields.items():
        ours, *others = (getattr(settings, key) for settings in (fast, ppo, paper))
        if isinstance(ours, BaseModel):
            nested.append(_section(f"`{key}`", ours, *others))
        else:
            differing = " | ".join("" if other == ours else _value(other) for other in others)
            lines.append(f"| `{key}` | {_value(ours)} | {differing} | {field.description} |")
    return "\n".join([*lines, "", *nested])


def settings_page() -> str:
    columns = {"learner": "sac"}, {"learner": "ppo"}, {"preset": "paper"}
    fast, ppo, paper = (load_settings("a1", "a1", overrides=column) for column in columns)
    return f"{INTRODUCTION}\n{_section('Top level', fast, ppo, paper)}"
