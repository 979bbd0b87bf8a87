"""Write the manual's two reference pages from the source, so that they can be read in a clone."""

import ast
import inspect
import json
import pkgutil
import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tldr_robot.training.settings import load_settings

INTRODUCTION = """\
# Settings

The defaults shown are the A1's, and then any that differ with `--ground rough`, `--learner sac` or `--preset paper`.
Other tasks have their own.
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
API_INTRODUCTION = """\
# Python reference

These names are in `tldr_robot`, and [Python](python.md) has examples. `help()` has each method's arguments.
A program that follows this manual keeps working, unless `CHANGELOG.md` gives an upgrade step.
Whatever the manual does not show is internal.
"""
PUBLIC = {
    "Commands as functions": ["pretrain", "export", "evaluate", "explore", "run"],
    "Driving a robot": [
        *("connect", "session.connection.Connection go_to cancel disconnect", "runtime.trip.Trip result cancel done"),
        *("runtime.trip.Result", "Stop", "ScanLocaliser", "Controller load step reset steps_to_go"),
        *("PoseSource", "Pose"),
        "runtime.watch.Inbox go_to cancel drive set_pose stop damp arm",
    ],
    "Following a run": ["runtime.watch.Watcher", "runtime.watch.Snapshot"],
    "Errors": ["InputError", "RunError"],
}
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


def _code(value: Any) -> str:
    return f"`{json.dumps(value, separators=(',', ':'))}`"


def _cells(default: Any, *others: Any) -> list[str]:
    """The default, and then each of `VARIANTS` that differs from it."""
    differing = [f"{name}: {_code(x)}" for name, x in zip(VARIANTS, others, strict=True) if x != default]
    return ["; ".join([_code(default), *differing])]


def _safety_section(weights: list[dict[str, float]]) -> str:
    about = "The weight of each [safety reward](safety.md#built-in). One with a weight of 0 is not used."
    names = dict.fromkeys(name for column in weights for name in column)
    rows = [_row(f"`{name}`", *_cells(*(column.get(name, 0) for column in weights))) for name in names]
    return "\n".join([*_heading("`safety`", about, "Key", "Default"), *rows, ""])


def _section(title: str, groups: list[BaseModel], prefix: str = "") -> str:
    group = type(groups[0])
    lines, nested = _heading(title, str(group.__doc__), "Key", "Default", "Meaning"), []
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
    lines = _heading("The usual ones", "Most users change only these.", "Key", "Default", "Meaning")
    for dotted in USUAL:
        group, _, key = dotted.rpartition(".")
        groups = [getattr(settings, group) for settings in columns] if group else columns
        about = str(type(groups[0]).model_fields[key].description)
        lines.append(_row(f"`{dotted}`", *_cells(*(getattr(each, key) for each in groups)), about))
    return "\n".join([*lines, ""])


def settings_page() -> str:
    columns: list[BaseModel] = [load_settings("a1", "a1", overrides=changes) for changes in ({}, *VARIANTS.values())]
    return f"{INTRODUCTION}\n{_usual(columns)}\n{_section('Top level', columns)}"


def _docstring(node: Any) -> list[str]:
    """The entries under `Args:` and the like become a list. The errors are the same everywhere, and are left out."""
    text = re.sub(r"\n {8,}", " ", ast.get_docstring(node) or "").partition("Raises:")[0]
    text = re.sub(r"^ {4}(\*{0,2}\w+): ", r"- `\1`: ", text, flags=re.M).replace("Returns:\n   ", "Returns:")
    return [re.sub(r"^(Args|Attributes):\n", "", text, flags=re.M), ""]


def _signature(node: ast.FunctionDef) -> str:
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"`{node.name}({re.sub('^(self|cls)(, )?', '', ast.unparse(node.args))})`"


def _entry(name: str, members: str) -> list[str]:
    """A function, or a class with its fields and its public methods, or only the `members` named."""
    (node,) = ast.parse(inspect.getsource(pkgutil.resolve_name(f"tldr_robot.{name}"))).body
    lines = [f"### `{name}`", ""]
    if isinstance(node, ast.FunctionDef):
        return [*lines, _signature(node), "", *_docstring(node)]
    lines += _docstring(node)
    for part, after in zip(node.body, [*node.body[1:], None], strict=True):
        if isinstance(part, ast.FunctionDef):
            if part.name in members.split() if members else not part.name.startswith("_"):
                called = "property" not in map(ast.unparse, part.decorator_list)
                about = " ".join(_docstring(part)[0].partition("\n\n")[0].split())
                lines.append(f"- {_signature(part) if called else f'`{part.name}`'}: {about}")
        elif isinstance(part, ast.AnnAssign) and not members:
            about = ": " + " ".join(after.value.value.split()) if isinstance(after, ast.Expr) else ""
            if (field := f"- `{ast.unparse(part.target)}`") not in "".join(lines):
                lines.append(field + about)
    return [*lines, ""]


def api_page() -> str:
    lines = [API_INTRODUCTION]
    for title, entries in PUBLIC.items():
        lines += [f"## {title}", ""]
        for entry in entries:
            lines += _entry(*entry.partition(" ")[::2])
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)^(- .*\n)\n+(?=- )", r"\1", "\n".join(lines))).rstrip() + "\n"


PAGES = {"settings.md": settings_page, "api.md": api_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parents[1] / "docs" / file).write_text(page(), encoding="utf-8")
