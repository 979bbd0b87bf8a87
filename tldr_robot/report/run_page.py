"""Training runs side by side, as one HTML page."""

import json
from collections.abc import Sequence
from html import escape

import matplotlib

from tldr_robot.errors import InputError
from tldr_robot.report.html import image, page, table
from tldr_robot.report.run_plots import (
    CURVES,
    ENCODER_CURVES,
    LEADING_CURVES,
    Groups,
    curve_figure,
    floor_figure,
    share_figure,
)
from tldr_robot.report.runs import Record, differing, groups, safety_shares
from tldr_robot.training.stored.run_folder import CHECKPOINT

_LOGGED = {"Steps": "steps", "Seconds": "seconds", "Coverage": "coverage"}
_VALIDATED = {
    "Goals reached (%)": ("validation/reached", 100),
    "Falls (%)": ("validation/fell", 100),
    "Speed (m/s)": ("validation/speed", 1),
}
_EVALUATED = {"Goals reached in eval": "reached", "Metres left in eval": "mean_distance"}


def _spread(values: Sequence[float]) -> str:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    if not values:
        return "none"
    mean = number(sum(values) / len(values))
    return mean if min(values) == max(values) else f"{mean} ({number(min(values))} to {number(max(values))})"


def _summary(found: Groups) -> str:
    from_eval = _EVALUATED if any(record.result for records in found.values() for record in records) else {}

    def line(name: str, records: Sequence[Record]) -> list[str]:
        logged = [[r.rows[-1][key] for r in records if r.rows] for key in _LOGGED.values()]
        scores = [[unit * r.validation[key] for r in records if r.validation] for key, unit in _VALIDATED.values()]
        scores += [[r.result[key] for r in records if key in r.result] for key in from_eval.values()]
        return [name, ", ".join(str(r.run.settings.seed) for r in records), *map(_spread, [*logged, *scores])]

    text = (
        "<p>Each cell has the mean over seeds, and then the range. Goals, falls and speed are from the validation "
        "of the policy that <code>export</code> takes.</p>"
    )
    header = ["Runs", "Seeds", *_LOGGED, *_VALIDATED, *from_eval]
    return text + table(header, (line(*group) for group in found.items()))


def _task(records: Sequence[Record]) -> str:
    found, keys = groups(records), differing(records)
    leading = [("steps", y, label) for y, label in LEADING_CURVES.items()]
    parts = [_summary(found), image(curve_figure(found, leading), "Falls, speed and goals over training")]
    for first, *_ in found.values():
        if any(map(safety_shares, first.rows)):
            parts += [
                f"<h3>The share that each safety reward takes in {escape(first.name)}</h3>",
                "<p>Each is counted at its full weight, even while it is fading in.</p>",
                image(share_figure(first), "Each safety reward's share"),
            ]
    panels = [("steps", y, label) for y, label in CURVES.items()]
    panels += [
        ("seconds", y, (CURVES | LEADING_CURVES)[y]) for y in ("coverage", "validation/distance", "validation/reached")
    ]
    parts += ["<h3>Coverage and goals</h3>", image(curve_figure(found, panels), "Over steps and over time")]
    if any("encoder/over_limit" in row for record in records for row in record.rows):
        panels = [("steps", y, label) for y, label in ENCODER_CURVES.items()]
        parts += ["<h3>The encoder</h3>", image(curve_figure(found, panels), "Whether φ has collapsed")]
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
