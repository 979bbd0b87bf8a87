"""Training runs side by side, as one HTML page."""

import json
from collections.abc import Sequence
from html import escape

import matplotlib

from tldr_robot.errors import InputError
from tldr_robot.report.html import image, page, table
from tldr_robot.report.run_plots import CURVES, Groups, curve_figure, floor_figure
from tldr_robot.report.runs import Record, differing, groups
from tldr_robot.training.run_folder import CHECKPOINT

_LOGGED = {"Steps": "steps", "Seconds": "seconds", "Coverage": "coverage"}
_EVALUATED = {"Goals reached": "reached", "Distance left": "mean_distance"}


def _spread(values: Sequence[float]) -> str:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    if not values:
        return ""
    mean = number(sum(values) / len(values))
    return mean if min(values) == max(values) else f"{mean} ({number(min(values))} to {number(max(values))})"


def _summary(found: Groups) -> str:
    def line(name: str, records: Sequence[Record]) -> list[str]:
        logged = ([r.rows[-1][key] for r in records if r.rows] for key in _LOGGED.values())
        evaluated = ([r.result[key] for r in records if key in r.result] for key in _EVALUATED.values())
        return [name, ", ".join(str(r.run.settings.seed) for r in records), *map(_spread, [*logged, *evaluated])]

    text = "<p>The mean over seeds, then the range. The last two columns are a sweep's <code>eval</code>.</p>"
    return text + table(["Runs", "Seeds", *_LOGGED, *_EVALUATED], (line(*group) for group in found.items()))


def _task(records: Sequence[Record]) -> str:
    found, keys = groups(records), differing(records)
    panels = [(x, y, label) for x in ("seconds", "steps") for y, label in CURVES.items()]
    parts = [_summary(found), image(curve_figure(found, panels), "Coverage and goals, over time and over steps")]
    terms = dict.fromkeys(key for record in records for row in record.rows for key in row if key.startswith("safety/"))
    if terms:
        panels = [("steps", key, key.removeprefix("safety/")) for key in terms]
        parts += ["<h3>Safety rewards per step</h3>", image(curve_figure(found, panels), "Each safety reward")]
    if keys:
        rows = ([name, *(json.dumps(first.settings.get(key)) for key in keys)] for name, (first, *_) in found.items())
        parts += ["<h3>Settings that differ</h3>", table(["Runs", *keys], rows)]
    for first, *_ in found.values():
        if (first.run.path / CHECKPOINT).is_file():
            try:
                picture = image(floor_figure(first.run), "Paths over the floor, and φ's distance map")
            except InputError as error:
                picture = f"<p>{escape(str(error))}</p>"
            parts += [f"<h3>{escape(first.name)}</h3>", picture]
    return "\n".join(parts)


def render_runs(title: str, records: Sequence[Record]) -> str:
    tasks = dict.fromkeys(record.run.spec.name for record in records)
    with matplotlib.rc_context({"text.parse_math": False}):
        try:
            return page(title, {task: _task([r for r in records if r.run.spec.name == task]) for task in tasks})
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"A run has figures that are not as tldr-robot writes them ({error}).") from None
