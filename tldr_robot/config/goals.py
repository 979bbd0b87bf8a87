"""Goals as people type them and as spreadsheets save them: metres from the start, x forward and y left.

A waypoint is a goal that may have a heading too. People write headings in degrees, and they are returned in radians.
"""

import csv
import io
import math
import re
import warnings
from itertools import pairwise, zip_longest
from pathlib import Path

from tldr_robot.config.text import plain, read_text
from tldr_robot.errors import InputError

MAX_DISTANCE = 1000.0
MAX_ROWS = 10_000
"""Of goals. Titles, the header, comments and empty rows do not count."""

Goal = tuple[float, float]
Waypoint = tuple[float, float] | tuple[float, float, float]
"""x and y in m, and perhaps a heading in rad, from −π to π, counter-clockwise from x."""
_Row = tuple[int, list[str]]  # a line's number and its cells

_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_AXES = {"x": {"x", "forward", "ahead"}, "y": {"y", "left"}}
_OTHER_UNITS = {"mm", "cm", "dm", "km", "ft", "feet", "inch", "inches", "yd", "px", "deg", "degrees"}
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt"}
_SEPARATORS = ";\t|, "
_ADD_HEADER = "If the third is a heading, add the header x,y,heading."
_MOST_ROWS_READ = 2 * MAX_ROWS
_DEGREES, _RADIANS = {"deg", "degree", "degrees"}, {"rad", "radian", "radians"}
_OTHER_ANGLES = {"yaw", "theta", "angle"}
"""Programs write these in radians and people in degrees, so such a column is a heading only if it has a unit."""


def check_goal(x: float, y: float) -> Goal:
    """The goal, if it is finite and within `MAX_DISTANCE` metres."""
    try:
        x, y = float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        raise InputError("A goal is two numbers, x and y, in metres.") from None
    if not (math.isfinite(x) and math.isfinite(y)):
        raise InputError(f"The goal ({x:g}, {y:g}) is not two finite numbers.")
    if math.hypot(x, y) > MAX_DISTANCE:
        raise InputError(f"The goal ({x:g}, {y:g}) is beyond the limit of {MAX_DISTANCE:g} m. Goals are in metres.")
    return x, y


def check_waypoint(x: float, y: float, heading: float | None = None) -> Waypoint:
    """As `check_goal`, with a heading in rad if one is given. It must be within a full turn of zero."""
    if heading is None:
        return check_goal(x, y)
    try:
        heading = float(heading)
    except (TypeError, ValueError, OverflowError):
        raise InputError("A goal's heading is a number.") from None
    if not abs(heading) <= math.tau:
        raise InputError(f"The heading {math.degrees(heading):g}° ({heading:g} rad) is more than a full turn.")
    return *check_goal(x, y), math.remainder(heading, math.tau)


def _narrow(text: str) -> str:
    """ASCII for the full-width digits and punctuation of East Asian keyboards."""
    return re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)


def _number(cell: str) -> float | None:
    """A number with a decimal point or comma. No goal is far enough to need a thousands separator."""
    cell = cell.replace("\u2013", "-").removeprefix("'").removesuffix("m").strip()
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _angle(cell: str, radians: bool = False) -> float | None:
    """A heading in rad. It is written in degrees, unless `radians` is set or the cell has that unit."""
    match = re.fullmatch(r"(?i)(.*?)\s*(°|º|deg(?:rees?)?|rad(?:ians?)?)?", cell.strip())
    if not match or match[1].endswith("m") or (value := _number(match[1])) is None:
        return None
    return value if (match[2].lower() in _RADIANS if match[2] else radians) else math.radians(value)


def _typed(text: str, count: int) -> list[float] | None:
    """The two numbers of a typed goal, or with a `count` of 3 those and a heading in rad."""
    bare = _narrow(plain(text)).strip().strip("\"'").strip("()[]").strip()
    for separator in (r";", r",", r",\s", r"\s+"):
        parts = re.split(separator, bare)
        numbers = [n for n in [*map(_number, parts[:2]), *map(_angle, parts[2:])] if n is not None]
        if len(parts) == len(numbers) == count:
            return numbers
    return None


def parse_goal(text: str) -> Goal:
    """One goal: `3,2`, `-3, 2`, `(3, 2)`, `3 2`, or with decimal commas `1,5; 2,5`."""
    if numbers := _typed(text, 2):
        return check_goal(*numbers)
    raise InputError(f"Cannot read the goal {text[:60]!r}. Write X,Y in metres, like -3,2.5 or '-3;2,5'.")


def parse_waypoint(text: str) -> Waypoint:
    """`X,Y` exactly as `parse_goal` reads it, or else `X,Y,DEG` in any of the same spellings."""
    if numbers := _typed(text, 2) or _typed(text, 3):
        return check_waypoint(*numbers)
    raise InputError(f"Cannot read {text[:60]!r}. Write a goal as X,Y in metres or X,Y,DEG, like -3,2.5 or -3,2.5,90.")


def read_goals(path: str | Path) -> list[Goal]:
    """The goals in a CSV file, in order, with no headings. A row that cannot be read is an error, never skipped."""
    return [(x, y) for x, y, *_ in _read(path, headings=False)]


def read_waypoints(path: str | Path) -> list[Waypoint]:
    """As `read_goals`, with a heading for each row that has one.

    The heading's column is named in the header. With no header, it is the third of three numbers on every row.
    """
    return _read(path, headings=True)


def _read(path: str | Path, headings: bool) -> list[Waypoint]:
    text = re.sub(r"\A\"?sep=.\"?\n", "\n", _narrow(read_text(Path(path))))  # Excel's hint is not needed.
    try:
        rows = _table(text)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of goals: {error}.") from None
    header, turn, radians = _find_header(rows), None, False
    if header is None:
        first, columns, turn = _columns_by_position(rows, path, headings)
    else:
        first, columns, titles = header + 1, _columns_by_name(rows[header], path), rows[header][1]
        if first < len(rows) and _is_units(rows[first][1], columns):
            titles = [f"{name} {unit}" for name, unit in zip_longest(titles, rows[first][1], fillvalue="")]
            first += 1
        if headings:
            turn, radians = _heading_by_name((rows[header][0], titles), columns, rows[first:], path)
    if len(rows) - first > MAX_ROWS or len(rows) > _MOST_ROWS_READ:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows of goals.")
    width = len(rows[first if header is None else header][1])
    goals: list[Waypoint] = []
    for row in rows[first:]:
        goal = _goal(row, columns, width, path)
        goals.append(goal if turn is None else _with_heading(goal, row, turn, radians, header is None, path))
    if not goals:
        raise InputError(f"{path} has no goals. Write one on each line, like 3,2.")
    return goals


def _split(text: str, separator: str) -> list[_Row]:
    """The rows that hold something."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        if any(cells):
            rows.append((reader.line_num, cells))
        if len(rows) > _MOST_ROWS_READ:
            break
    return rows


def _table(text: str) -> list[_Row]:
    """The rows, split at whichever separator makes goals of the most of them."""

    def score(rows: list[_Row]) -> int:
        header = _find_header(rows)
        if header is None:
            return sum(any(b - a == 1 for a, b in pairwise(_numeric(cells))) for _, cells in rows)
        named = {i for axis in _AXES for i in _named(rows[header][1], axis)}
        return 1 + sum(len(named.intersection(_numeric(cells))) >= 2 for _, cells in rows)

    # `# ` starts a comment, unless a header follows as NumPy writes it. `#,x,y` and `#REF!` are cells.
    text = re.sub(r"(?mi)^# (?=[xy]\b.{0,12}\b[xy]\b.{0,6}$)|^#+(?: .*)?$", "", text)
    return max((_split(text, separator) for separator in _SEPARATORS), key=score)


def _numeric(cells: list[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if _number(cell) is not None]


def _words(cell: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()))


def _named(cells: list[str], axis: str) -> list[int]:
    """The columns that may be `axis`: those called just that, or else those like `Goal X (m)`."""
    exact = [i for i, cell in enumerate(cells) if _words(cell) - _OTHER_UNITS - {"m"} == {axis}]
    return exact or [i for i, cell in enumerate(cells) if _words(cell) & _AXES[axis]]


def _find_header(rows: list[_Row]) -> int | None:
    """The last row above the numbers that names both axes."""
    found = None
    for index, (_, cells) in enumerate(rows):
        numbers = len(_numeric(cells))
        if numbers >= 2 or (numbers and found is not None):
            break
        x, y = _named(cells, "x"), _named(cells, "y")
        if x and y and x != y:
            found = index
    return found


def _columns_by_name(header: _Row, path: object) -> tuple[int, int]:
    line, cells = header
    found = [_named(cells, axis) for axis in _AXES]
    for axis, columns in zip(_AXES, found, strict=True):
        if len(columns) > 1:
            raise InputError(f"{path}, line {line}: more than one column could be {axis}. Rename the others.")
        name = cells[columns[0]]
        if _words(name) & _OTHER_UNITS or re.search(r"[(\[]in[)\]]", name):
            raise InputError(f"{path}, line {line}: the column {name[:40]!r} is not in metres. Convert it.")
    return found[0][0], found[1][0]


def _heading_by_name(header: _Row, axes: tuple[int, int], rows: list[_Row], path: object) -> tuple[int | None, bool]:
    """The heading's column, if there is one with a number in it, and whether it is in radians."""
    (line, titles), found = header, []
    for column, title in enumerate(titles):
        words = _words(title.replace("°", " deg "))
        name, has_unit = words - _DEGREES - _RADIANS - {"goal", "final", "in"}, bool(words & (_DEGREES | _RADIANS))
        if column in axes or all(_angle(cell) is None for _, cells in rows for cell in cells[column : column + 1]):
            continue
        if name == {"heading"} or (has_unit and name <= _OTHER_ANGLES):
            found.append((column, bool(words & _RADIANS)))
        elif name and name <= _OTHER_ANGLES:
            advice = f"To use it as the heading, call it '{title} (deg)' or '{title} (rad)'."
            warnings.warn(
                f"{path}, line {line}: the column {title!r} has no unit, so it is ignored. {advice}", stacklevel=4
            )
    if len(found) > 1 and len({radians for _, radians in found}) < len(found):
        raise InputError(f"{path}, line {line}: more than one column could be the heading. Rename the others.")
    return found[0] if found else (None, False)


def _with_heading(goal: Goal, row: _Row, column: int, radians: bool, required: bool, path: object) -> Waypoint:
    line, cells = row
    if column >= len(cells) and required:  # Rows of two and of three numbers may be decimal commas.
        raise InputError(f"{path}, line {line}: some rows have a third number and some do not. {_ADD_HEADER}")
    if not (cell := "".join(cells[column : column + 1])):
        return goal
    if (heading := _angle(cell, radians)) is None:
        raise InputError(f"{path}, line {line}: the heading is {cell[:40]!r}, which is not a number.")
    try:
        return check_waypoint(*goal, heading)
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _is_units(cells: list[str], columns: tuple[int, int]) -> bool:
    return all(i < len(cells) and _words(cells[i]) in ({"m"}, {"metres"}, {"meters"}) for i in columns)


def _columns_by_position(rows: list[_Row], path: object, headings: bool) -> tuple[int, tuple[int, int], int | None]:
    """With no header: the first row of goals, the columns of x and y, and that of the heading if there is one."""
    first = next((i for i, (_, cells) in enumerate(rows) if _numeric(cells)), None)
    if first is None:
        raise InputError(f"{path} has no goals. Write one on each line, like 3,2.")
    line, cells = rows[first]
    numbers = _numeric(cells)
    turn = None
    if headings and len(numbers) == 3 and numbers[2] == numbers[1] + 1:
        counted = [_number("".join(other[numbers[0] : numbers[0] + 1])) for _, other in rows[first:]]
        if len(counted) == 1 or counted not in ([*range(len(counted))], [*range(1, len(counted) + 1)]):
            turn = numbers.pop()  # A first column that counts the rows would be their number, not x.
    if len(numbers) != 2 or numbers[1] != numbers[0] + 1:
        raise InputError(
            f"{path}, line {line}: cannot tell which of {str(cells)[:80]} are x and y. "
            "Give two numbers on each line, or a header row that names the columns x and y."
        )
    if headings and turn is None and numbers[0] and _lacks_x(rows[first:], numbers[0] - 1):
        raise InputError(f"{path}, line {line}: x is {cells[numbers[0] - 1][:40]!r}, which is not a number.")
    for line, above in rows[:first]:
        names = above[numbers[0] : numbers[1] + 1]
        if len(names) == 2 and all(names):
            raise InputError(
                f"{path}, line {line}: cannot tell which of {str(names)[:80]} is x (forward) and which is "
                "y (left). Name the columns x and y."
            )
    return first, (numbers[0], numbers[1]), turn


def _lacks_x(rows: list[_Row], column: int) -> bool:
    """Whether the first row's two numbers are y and a heading, because `column` is not a name but an x that is lost."""
    first, *others = ("".join(cells[column : column + 1]) for _, cells in rows)
    numbers = [cell for cell in others if _number(cell) is not None]
    lost = re.fullmatch(r"(?i)|-+|\?+|n/?a|none|null|#.*[!?]|#n/a|.*\d[.,]\d+", first)
    return bool(numbers) and (bool(lost) or not all(cell.isdigit() for cell in numbers))


def _goal(row: _Row, columns: tuple[int, int], width: int, path: object) -> Goal:
    line, cells = row
    if any(len(_numeric(re.split(r"[,;\t|]", rest))) >= 2 for cell in cells for rest in cell.split("\n")[1:]):
        raise InputError(f"{path}, line {line}: a quote that opens above this line takes in other rows.")
    if cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{path}, line {line}: {cells[0]!r} looks like a summary row. Delete or rename it.")
    if _numeric(cells[width:]):
        raise InputError(
            f"{path}, line {line}: more numbers than columns. Decimal commas need semicolons between cells, "
            "and a column that only some rows have needs a header, like x,y,heading."
        )
    values = []
    for axis, column in zip(_AXES, columns, strict=True):
        cell = cells[column] if column < len(cells) else ""
        if (value := _number(cell)) is None:
            problem = f"is {cell[:40]!r}, which is not a number" if cell else "is missing"
            raise InputError(f"{path}, line {line}: {axis} {problem}.")
        values.append(value)
    try:
        return check_goal(*values)
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None
