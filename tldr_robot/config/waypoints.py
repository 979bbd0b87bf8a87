"""Files of goals: a table, or the waypoints that Nav2's panel saves. Whatever could mean two things is refused."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from scipy.spatial.transform import Rotation

from tldr_robot.config.goals import Stop, Waypoint, angle, check_waypoint, may_be_radians, narrow, number
from tldr_robot.config.schema import Schema, validate
from tldr_robot.config.text import read_text
from tldr_robot.config.yaml_file import read_yaml
from tldr_robot.errors import InputError

MAX_GOALS = 10_000
_SEPARATORS = "\t;|, "
_FILLERS = {"goal", "target", "final", "waypoint", "wp", "pose", "position", "pos", "coordinate", "coord", "map"}
_NAMES = {
    "x": "(x|forward|ahead|forward x)( m)?",
    "y": "(y|left|left y)( m)?",
    "heading": "(heading|direction|yaw|theta|angle|orientation)( deg| rad)?|deg|rad",
    **{f"q{axis}": f"(q|quat|quaternion|ori|orientation|rotation) ?{axis}" for axis in "xyzw"},
    "wait": "(wait|waiting|pause|dwell)( time)?( s| secs?| seconds| mins?| minutes)?",
    "floor": "(floor|storey)( number| no)?",
    "height": "(z|height)( m)?",
}
"""What a column holds, and the words that name it, once the fillers are left out."""
_NAMING = ("name", "stop name", "stop", "label", "room", "location", "place", "station", "")
"""The words for a column of names, the likeliest first. A column with no such title must come first and hold words."""
_AXIS_WORDS = {"x", "forward", "ahead"}, {"y", "left"}
_SUMMARY = re.compile(r"(?i)((sub|grand )?totals?|sum|average|mean):?")
_ADD_HEADER = "Add a header that names the columns, like x,y or x,y,heading."
_Rows = dict[int, list[str]]  # Each row's cells, by its line.


class _Saved(Schema):
    pose: tuple[float, float, float]
    orientation: tuple[float, float, float, float]
    """w, x, y, z."""


class _Route(Schema):
    waypoints: dict[str, _Saved]


def read_waypoints(path: Path) -> list[Stop]:
    """The goals in a file, in order. A row that cannot be read is an error, and unused columns get a warning."""
    goals = _saved_route(path) if path.suffix.lower() in (".yaml", ".yml") else _table(path)
    if not goals:
        raise InputError(f"{path} has no goals. Write one on each line, like 3,2.")
    if len(goals) > MAX_GOALS:
        raise InputError(f"{path} has more than the limit of {MAX_GOALS:,} goals.")
    return goals


@contextmanager
def _at(path: Path, where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {where}: {error}") from None


def _heading(w: float, x: float, y: float, z: float) -> float | None:
    """A quaternion's heading. As in ROS's messages, one of zeros has none."""
    if not any((w, x, y, z)):
        return None
    if not abs(math.hypot(w, x, y, z) - 1) < 0.05 or math.hypot(x, y) > 0.5:
        raise InputError(f"w={w:g}, x={x:g}, y={y:g}, z={z:g} is not the unit quaternion of an upright robot.")
    return float(Rotation.from_quat((x, y, z, w)).as_euler("ZYX")[0])


def _saved_route(path: Path) -> list[Stop]:
    goals = []
    for name, saved in validate(_Route, read_yaml(path), path).waypoints.items():
        with _at(path, name):
            goal = check_waypoint(*saved.pose[:2], _heading(*saved.orientation))
            goals.append(Stop(goal, name, height=saved.pose[2] or None))  # The panel saves 0 wherever the goal is.
    return goals


def _table(path: Path) -> list[Stop]:
    # `# ` starts a comment, unless a header follows as NumPy writes it. `#,x,y` and `#REF!` are cells.
    text = re.sub(r'(?mi)^# (?=[xy]\b.{0,12}\b[xy]\b.{0,20}$)|^#+(?: .*)?$|\A"?sep=."?$', "", narrow(read_text(path)))
    tables = {separator: _split(text, separator, path) for separator in _SEPARATORS}
    rows = next(filter(_header, tables.values()), None)
    if rows is None:  # With no header, the last line that has a number shows the separator.
        last = "".join(re.findall(r"(?m)^.*\d.*$", text)[-1:]).strip()
        rows = next((tables[separator] for separator in _SEPARATORS if separator in last), tables[","])
    if not (first := _header(rows) or next((line for line, cells in rows.items() if _numeric(cells)), 0)):
        return []
    with _at(path, f"line {first}"):
        titles, rows = _titled(rows, first) if _header(rows) else _untitled(rows, first)
        columns = _columns(titles, rows)
    goals, radians = [], "heading" in columns and "rad" in _words(titles[columns["heading"]])
    extras = {"wait": columns.pop("wait", None), "name": _name_column(titles, rows, columns)}
    minutes = extras["wait"] is not None and "min" in titles[extras["wait"]].lower()
    for line, cells in rows.items():
        with _at(path, f"line {line}"):
            wait, name = ("" if i is None or i >= len(cells) else cells[i] for i in extras.values())
            goal, floor, height = _goal(cells, columns, len(titles), radians)
            goals.append(Stop(goal, name, _seconds(wait, minutes), floor, height))
            if _SUMMARY.fullmatch(cells[0]) or (len(goals) == len(rows) and _is_total(cells, goals)):
                raise InputError(f"{cells[0]!r} looks like a summary row. Delete it, or if it is a goal, its name.")
    if unused := [repr(title) for i, title in enumerate(titles) if title and i not in (columns | extras).values()]:
        warnings.warn(f"{path}: these columns are not used: {', '.join(unused)}.", stacklevel=3)
    return goals


def _split(text: str, separator: str, path: Path) -> _Rows:
    """The rows that hold something."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None
    return {line: cells for line, cells in rows if any(cells)}


def _numeric(cells: list[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if number(cell, ("m", "°", "deg", "rad")) is not None]


def _words(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\bin (?=m|deg|rad)", " ", title).lower().replace("°", " deg")
    return [word for word in re.findall(r'[^\W_]+|["%]', spaced) if word not in _FILLERS]


def _header(rows: _Rows) -> int:
    """The line of the last row above the goals that speaks of both axes, or 0."""
    found = 0
    for line, cells in takewhile(lambda row: len(_numeric(row[1])) < 2, rows.items()):
        x, y = ({i for i, cell in enumerate(cells) if names & set(_words(cell))} for names in _AXIS_WORDS)
        found = line if x and y and len(x | y) > 1 else found
    return found


def _titled(rows: _Rows, header: int) -> tuple[list[str], _Rows]:
    """The columns' titles, with any row of units added to them, and the rows below."""
    titles, below = rows[header], {line: cells for line, cells in rows.items() if line > header}
    if below and not _numeric(units := below[min(below)]) and ["m"] in map(_words, units):
        titles = [f"{title} {unit}".strip() for title, unit in zip(titles, units + [""] * len(titles), strict=False)]
        del below[min(below)]
    return titles, below


def _untitled(rows: _Rows, first: int) -> tuple[list[str], _Rows]:
    """Titles for a table that has none: its numbers are x, y and perhaps a heading, in the same cells of each row."""
    below = {line: cells for line, cells in rows.items() if line >= first}
    shape = _numeric(rows[first])
    named = any(sum(map(bool, cells[shape[0] :][:2])) == 2 for n, cells in rows.items() if n < first)
    if named or len(shape) not in (2, 3) or shape[-1] - shape[0] >= len(shape):
        raise InputError(f"cannot tell which of {str(rows[first])[:80]} are x and y. {_ADD_HEADER}")
    for line, cells in below.items():
        if len(shape) == 3 != len(_numeric(cells)) or _numeric(cells)[:1] < shape[:1]:
            raise InputError(
                f"{str(rows[first])[:80]} and line {line} have numbers in different columns. {_ADD_HEADER}"
            )
    counts = [int(cells[shape[0]]) for cells in below.values() if re.fullmatch(r"\d{1,9}", cells[shape[0]])]
    rising = len(counts) > 1 and all(a < b for a, b in pairwise(counts))
    fractions = any(re.search("[.,]", "".join(cells[shape[-1] :][:1])) for cells in below.values())
    if len(shape) == 3 and len(counts) == len(below) and (rising or fractions):
        raise InputError(f"cannot tell whether the columns are id,x,y or x,y,heading. {_ADD_HEADER}")
    return [""] * shape[0] + ["x", "y", "angle"][: len(shape)], below


def _columns(titles: list[str], rows: _Rows) -> dict[str, int]:
    """The column of each of `_NAMES` that the table has."""
    columns: dict[str, int] = {}
    for name, pattern in _NAMES.items():
        found = [i for i, title in enumerate(titles) if re.fullmatch(pattern, " ".join(_words(title)))]
        if len(found) > 1 or (found and name[0] == "q" and "heading" in columns):
            what = name if name in ("x", "y") else "the heading" if name[0] == "q" else f"the {name}"
            raise InputError(f"more than one column could be {what}. Rename the others.")
        if not found and name in ("x", "y"):
            raise InputError(f"no column of {str(titles)[:80]} is {name} in metres. Convert it, and call it {name}.")
        columns |= {name: found[0]} if found else {}
    words = _words(titles[columns["heading"]]) if "heading" in columns else []
    if words and not {"deg", "rad"} & set(words):
        cells = [cell for row in rows.values() for cell in row[columns["heading"] :][:1]]
        if may_be_radians(cells, whole_too=words != ["heading"]):
            raise InputError("the headings look like radians. Name their column 'heading (rad)', or 'heading (deg)'.")
    return columns


def _name_column(titles: list[str], rows: _Rows, taken: dict[str, int]) -> int | None:
    words = [" ".join(_words(title)) for title in titles]
    worded = any(re.search(r"[^\W\d]", cells[0]) for cells in rows.values())
    found = (words.index(title) for title in _NAMING if title in words and (title or (worded and not words[0])))
    return next((i for i in found if i not in taken.values()), None)


def _seconds(cell: str, minutes: bool) -> float:
    amount, unit = re.split(r"(?i)(secs?|seconds?|mins?|minutes?|s|)$", cell or "0", maxsplit=1)[:2]
    if (value := number(amount, ())) is None:
        raise InputError(f"the wait is {cell[:40]!r}, which is not a number of seconds.")
    return value * (60 if unit.lower().startswith("m") or (minutes and not unit) else 1)


def _goal(cells: list[str], columns: dict[str, int], width: int, radians: bool) -> tuple[Waypoint, Any, Any]:
    """A row's goal, floor and height."""
    if any(re.search(r"\n.*\d[,;\t|] ?-?\d", cell) for cell in cells):
        raise InputError("a quote that opens above this line takes in other rows.")
    if _numeric(cells[width:]):
        raise InputError(f"more numbers than columns. Decimal commas need semicolons between cells. {_ADD_HEADER}")
    values: dict[str, float] = {}
    for name, column in columns.items():
        cell = cells[column] if column < len(cells) else ""
        if (value := angle(cell, radians) if name == "heading" else number(cell)) is not None:
            values[name] = value
        elif cell or name in ("x", "y"):
            raise InputError(f"{name} is {cell[:40]!r}, which is not a number." if cell else f"{name} is missing.")
    turned = _heading(*(values.get(f"q{axis}", 0) for axis in "wxyz"))
    goal = check_waypoint(values["x"], values["y"], values.get("heading", turned))
    return goal, values.get("floor"), values.get("height")


def _is_total(cells: list[str], goals: list[Stop]) -> bool:
    """Whether the last row has a name, and holds the sums of the rows above."""
    *above, last = goals
    sums = [sum(goal[axis] for goal in above) for axis in (0, 1)]
    return len(above) > 1 and any(sums) and math.dist(sums, last[:2]) < 1e-6 and bool(re.search(r"[^\W\d]", cells[0]))
