"""Goals as people type them and as spreadsheets save them: metres from the start, x forward and y left."""

import csv
import io
import math
import re
from itertools import pairwise
from pathlib import Path

from tldr_robot.config.text import plain, read_text
from tldr_robot.errors import InputError

MAX_DISTANCE = 1000.0
MAX_ROWS = 10_000

Goal = tuple[float, float]
_Row = tuple[int, list[str]]  # a line's number and its cells

_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_AXES = {"x": {"x", "forward", "ahead"}, "y": {"y", "left"}}
_OTHER_UNITS = {"mm", "cm", "dm", "km", "ft", "feet", "inch", "inches", "yd", "px", "deg", "degrees"}
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt"}
_SEPARATORS = ";\t|, "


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


def _narrow(text: str) -> str:
    """ASCII for the full-width digits and punctuation of East Asian keyboards."""
    return re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)


def _number(cell: str) -> float | None:
    """A number with a decimal point or comma. No goal is far enough to need a thousands separator."""
    cell = cell.replace("\u2013", "-").removeprefix("'").removesuffix("m").strip()
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def parse_goal(text: str) -> Goal:
    """One goal: `3,2`, `-3, 2`, `(3, 2)`, `3 2`, or with decimal commas `1,5; 2,5`."""
    bare = _narrow(plain(text)).strip().strip("\"'").strip("()[]").strip()
    for separator in (r";", r",", r",\s", r"\s+"):
        numbers = [_number(part) for part in re.split(separator, bare)]
        if len(numbers) == 2 and numbers[0] is not None and numbers[1] is not None:
            return check_goal(numbers[0], numbers[1])
    raise InputError(f"Cannot read the goal {text[:60]!r}. Write X,Y in metres, like -3,2.5 or '-3;2,5'.")


def read_goals(path: str | Path) -> list[Goal]:
    """The waypoints in a CSV file, in order. A row that cannot be read is an error, never skipped."""
    text = re.sub(r"\A\"?sep=.\"?\n", "\n", _narrow(read_text(Path(path))))  # Excel's hint is not needed
    try:
        rows = _table(text)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of goals: {error}.") from None
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows.")
    header = _find_header(rows)
    if header is None:
        first, columns = _columns_by_position(rows, path)
    else:
        first, columns = header + 1, _columns_by_name(rows[header], path)
        if first < len(rows) and _is_units(rows[first][1], columns):
            first += 1
    width = len(rows[first if header is None else header][1])
    goals = [_goal(row, columns, width, path) for row in rows[first:]]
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
        if len(rows) > MAX_ROWS:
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


def _is_units(cells: list[str], columns: tuple[int, int]) -> bool:
    return all(i < len(cells) and _words(cells[i]) in ({"m"}, {"metres"}, {"meters"}) for i in columns)


def _columns_by_position(rows: list[_Row], path: object) -> tuple[int, tuple[int, int]]:
    """With no header: the first row of goals, and its two columns of numbers."""
    first = next((i for i, (_, cells) in enumerate(rows) if _numeric(cells)), None)
    if first is None:
        raise InputError(f"{path} has no goals. Write one on each line, like 3,2.")
    line, cells = rows[first]
    numbers = _numeric(cells)
    if len(numbers) != 2 or numbers[1] != numbers[0] + 1:
        raise InputError(
            f"{path}, line {line}: cannot tell which of {str(cells)[:80]} are x and y. "
            "Give two numbers on each line, or a header row that names the columns x and y."
        )
    for line, above in rows[:first]:
        names = above[numbers[0] : numbers[1] + 1]
        if len(names) == 2 and all(names):
            raise InputError(
                f"{path}, line {line}: cannot tell which of {str(names)[:80]} is x (forward) and which is "
                "y (left). Name the columns x and y."
            )
    return first, (numbers[0], numbers[1])


def _goal(row: _Row, columns: tuple[int, int], width: int, path: object) -> Goal:
    line, cells = row
    if any(len(_numeric(re.split(r"[,;\t|]", rest))) >= 2 for cell in cells for rest in cell.split("\n")[1:]):
        raise InputError(f"{path}, line {line}: a quote that opens above this line takes in other rows.")
    if cells[0].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{path}, line {line}: {cells[0]!r} looks like a summary row. Delete or rename it.")
    if _numeric(cells[width:]):
        raise InputError(
            f"{path}, line {line}: more numbers than columns. Decimal commas need semicolons between cells."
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
