"""Goals and start poses as people type them. They write headings in degrees, which are returned in radians."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any, Self

from tldr_robot.config.text import plain
from tldr_robot.errors import InputError, nearest

Waypoint = tuple[float, float] | tuple[float, float, float]
"""x and y in m, and perhaps a heading in rad, from −π to π, counter-clockwise from x."""

_QUANTITY = re.compile(r"(?i)'?([-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)) ?(m|°|deg|rad)?")
_LEVEL = re.compile(r"(?i)[,;\s]+(floor|height|z) ?[= ] ?([^=]*?)[\s)\]\"']*$")
_LONGEST_WAIT = 86_400.0


class Stop(tuple):
    """A goal with a name, a wait and a floor. It is also the plain tuple of its x, y and heading.

    Args:
        goal: (x, y) in metres, or (x, y, heading) with the heading in radians.
        name: What `--goal` and `go_to` may call it.
        wait: The seconds for which the robot stands there before it goes on.
        floor: In a place with several, counted from 0 for the lowest.
        height: Instead of the floor, the height of its ground in metres in the scene's frame.
    """

    name: str | None
    wait: float
    floor: int | None
    height: float | None

    def __new__(
        cls, goal: Iterable[Any], name: str | None = None, wait: float = 0.0, floor: Any = None, height: Any = None
    ) -> Self:
        if not (isinstance(wait, int | float) and 0 <= wait <= _LONGEST_WAIT):
            raise InputError(f"A wait is from 0 to {_LONGEST_WAIT:,g} seconds (got {wait!r}).")
        stop = super().__new__(cls, goal)
        stop.name, stop.wait, (stop.floor, stop.height) = name or None, wait, check_level(floor, height)
        return stop


def check_level(floor: Any, height: Any) -> tuple[int | None, float | None]:
    """A caller's floor and height, either of which may be None."""
    if floor is not None and not (isinstance(floor, Real) and float(floor) >= 0 and float(floor).is_integer()):
        raise InputError(f"A floor is a whole number, counted from 0 for the lowest (got {floor!r}).")
    if height is not None and not (isinstance(height, Real) and math.isfinite(height)):
        raise InputError(f"A height is a finite number of metres (got {height!r}).")
    return None if floor is None else int(float(floor)), None if height is None else float(height)


def find_stop(name: str, stops: Iterable[object]) -> Stop:
    """The one of `stops` that has this name, whatever its case and spacing."""

    def key(text: str) -> str:
        return re.sub(r"[\s_-]", "", narrow(text).casefold())

    named = [(stop.name, stop) for stop in stops if isinstance(stop, Stop) and stop.name]
    found = [stop for own, stop in named if key(own) == key(name)]
    if len({(stop, stop.floor, stop.height) for stop in found}) > 1:
        raise InputError(f"More than one stop is called {name!r}. Rename the others.")
    if found:
        return found[0]
    advice = nearest(name, dict(named)) if named else "Name stops in stops.csv in the place's folder, as name,x,y."
    raise InputError(
        f"Cannot read the goal {name[:60]!r}: it is not X,Y in metres, and no stop has that name. {advice}"
    )


def check_waypoint(x: float, y: float, heading: float | None = None) -> Waypoint:
    """The goal, if it is finite, and its heading in rad is within a full turn of zero."""
    if not math.isfinite(math.hypot(x, y)):
        raise InputError(f"The goal ({x:g}, {y:g}) is not two finite numbers.")
    if not abs(turn := heading or 0) <= math.tau + 0.005:  # A full turn may have been rounded up.
        raise InputError(f"The heading {math.degrees(turn):g}° ({turn:g} rad) is more than a full turn.")
    return (x, y) if heading is None else (x, y, math.remainder(turn, math.tau))


def narrow(text: str) -> str:
    """`text` with ASCII for full-width digits and dashes, and one spelling for each unit."""
    text = unicodedata.normalize("NFKC", plain(text).replace("\u2013", "-").replace("º", "°"))
    return re.sub(r"(?i)(deg)rees?|(rad)ians?|(?<![a-z])(m)et(?:er|re)s?", r"\1\2\3", text)


def number(cell: str, units: tuple[str, ...] = ("m",)) -> float | None:
    """The number in `cell`, with a decimal point or comma, if it has no unit or one of `units`."""
    match = _QUANTITY.fullmatch(cell.strip())
    return float(match[1].replace(",", ".")) if match and (not match[2] or match[2].lower() in units) else None


def angle(cell: str, radians: bool = False) -> float | None:
    """A heading in rad. It is written in degrees, unless the cell says rad, or has no unit and `radians` is set."""
    if (degrees := number(cell, ("°", "deg"))) is None or (radians and number(cell, ()) is not None):
        return number(cell, ("rad",))
    return math.radians(degrees)


def may_be_radians(cells: list[str], whole_too: bool = False) -> bool:
    """Whether headings have no unit, and are all under 2π: with a fraction, or with `whole_too` anything but zero."""
    values = [value for cell in cells if (value := number(cell, ())) is not None]
    return all(abs(value) < 6.3 for value in values) and any(value if whole_too else value % 1 for value in values)


def parse_waypoint(text: str, what: str = "goal") -> Waypoint:
    """`X,Y` or `X,Y,DEG`. Spaces may separate them instead, and semicolons must if there are decimal commas."""
    bare, problem = narrow(text).strip().strip("\"'").strip("()[]").strip(), f"Cannot read the {what} {text[:60]!r}"
    bare = re.sub(r"(?i) (?=m|°|deg|rad)", "", bare)
    parts = re.split(";" if ";" in bare else r"\s*,\s*|\s+", bare)
    values = [value for value in (*map(number, parts[:2]), *map(angle, parts[2:])) if value is not None]
    if len(values) != len(parts) or len(parts) not in (2, 3):
        raise InputError(f"{problem}. Write X,Y in metres or X,Y,DEG, like -3,2.5,90, or with decimal commas '-3;2,5'.")
    if re.search(r"\d,\d", bare) and re.search(r"\s", bare) and not re.search(r"[;.]", bare) and len(parts) == 3:
        raise InputError(f"{problem}: a comma may be a decimal one. Write {','.join(parts)}, or X;Y with a semicolon.")
    if may_be_radians(parts[2:]):
        heading = parts[2].strip()
        raise InputError(f"{problem}: its heading looks like radians. Write {heading}rad, or else {heading}deg.")
    try:
        return check_waypoint(*values)
    except InputError as error:
        raise InputError(f"{problem}. {error}") from None


def parse_stop(text: str, what: str = "goal") -> Stop:
    """As `parse_waypoint`, and then perhaps `floor=N` or `height=METRES`."""
    if not (level := _LEVEL.search(bare := narrow(text))):
        return Stop(parse_waypoint(text, what))
    goal, value = parse_waypoint(bare[: level.start()], what), number(level[2])
    if value is None:
        raise InputError(f"Cannot read the {what} {text[:60]!r}. End it like 3,2,floor=1 or 3,2,height=2.7.")
    return Stop(goal, floor=value) if level[1].lower() == "floor" else Stop(goal, height=value)


def parse_goal(text: str) -> Stop | str:
    """As `parse_stop`, unless it is a stop's name, which has no comma between numbers and does not begin as one."""
    bare = narrow(text).strip()
    is_name = re.fullmatch(r"[^\W\d][^,;=]*|\d+|\d+ ?[^\W\d][^\d,;]*", bare)
    return bare if is_name else parse_stop(text)


def parse_mount(text: str) -> tuple[float, ...]:
    """`X,Y,Z` in metres, and perhaps `ROLL,PITCH,YAW` in degrees."""
    parts = re.split(";" if ";" in text else r"\s*,\s*|\s+", narrow(text).strip())
    values = [value for value in (*map(number, parts[:3]), *map(angle, parts[3:])) if value is not None]
    if len(values) != len(parts) or len(parts) not in (3, 6) or may_be_radians(parts[3:]):
        rule = (
            "Write X,Y,Z in metres, and perhaps ROLL,PITCH,YAW as in 0.19,0,0.08,0,13,0. Add deg or rad to small angles"
        )
        raise InputError(f"Cannot read the mount {text[:60]!r}. {rule}.")
    return tuple(values)


def parse_start(text: str) -> tuple[float, float, float]:
    """As `parse_waypoint`, facing along x unless it has a heading."""
    x, y, *heading = parse_waypoint(text, "start")
    return x, y, sum(heading, 0.0)
