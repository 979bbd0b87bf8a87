"""Runs as a report sees them: grouped by their settings, so that a group's runs differ only in the seed."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tldr_robot.errors import InputError
from tldr_robot.training.settings import flatten
from tldr_robot.training.stored.metrics import read_metrics
from tldr_robot.training.stored.run_folder import RESULT, Run

_NO_PART_IN_THE_RESULT = {"seed", "cores", "checkpoint_minutes", "offline"}


@dataclass(frozen=True)
class Record:
    run: Run
    rows: list[dict[str, float]]
    result: dict[str, Any]
    """A sweep's evaluation, if there was one."""

    @property
    def name(self) -> str:
        return self.run.path.resolve().name

    @property
    def validation(self) -> dict[str, float]:
        """The line of metrics of the policy that `export` takes. It is empty before the first validation."""
        tried = [row for row in self.rows if "validation/score" in row][::-1]
        if self.run.settings.scoring != "best":
            tried = tried[:1]
        return max(tried, key=lambda row: row["validation/score"], default={})

    @property
    def settings(self) -> dict[str, Any]:
        flat = flatten(self.run.settings)
        kept = {key: value for key, value in flat.items() if key not in _NO_PART_IN_THE_RESULT}
        return kept | {"task": self.run.spec.name, "offline": bool(flat["offline"])}


def safety_shares(row: Mapping[str, float]) -> dict[str, float]:
    """Each safety reward's part of the sum of their sizes, in one line of metrics."""
    sizes = {key.removeprefix("safety/"): abs(value) for key, value in row.items() if key.startswith("safety/")}
    return {name: size / (sum(sizes.values()) or 1) for name, size in sizes.items()}


def read_record(path: Path) -> Record:
    run, file = Run.open(path), path / RESULT
    try:
        result = dict(json.loads(file.read_bytes())) if file.is_file() else {}
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}.") from None
    return Record(run, read_metrics(path), result)


def differing(records: Sequence[Record]) -> list[str]:
    """The settings that are not the same in all."""
    settings = [record.settings for record in records]
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]


def groups(records: Sequence[Record]) -> dict[str, list[Record]]:
    """Each group is named by its first run, less a sweep's ending for the seed."""
    found: dict[str, list[Record]] = {}
    for record in records:
        found.setdefault(json.dumps(record.settings, sort_keys=True), []).append(record)
    named: dict[str, list[Record]] = {}
    for members in found.values():
        name = members[0].name.removesuffix(f"-seed{members[0].run.settings.seed}")
        named[f"{name} ({len(named) + 1})" if name in named else name] = members
    return named


def _cell(value: object) -> object:
    """A spreadsheet would run text that begins with = + - or @ as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value


def to_csv(records: Sequence[Record]) -> str:
    """One line for each logged line of each run, after the run's name, seed and the settings that differ."""
    keys = differing(records)
    figures = list(dict.fromkeys(key for record in records for row in record.rows for key in row if key != "format"))
    lines: list[Iterable[object]] = [["run", "seed", *(f"setting/{key}" for key in keys), *figures]]
    for record in records:
        about = [record.name, record.run.settings.seed, *map(record.settings.get, keys)]
        lines += [[*about, *map(row.get, figures)] for row in record.rows]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, line) for line in lines)
    return text.getvalue()
