"""A start pose as people type it."""

import math
import re

from tldr_robot.config.goals import _narrow, _number
from tldr_robot.config.text import plain
from tldr_robot.errors import InputError


def parse_start(text: str) -> tuple[float, float, float]:
    """`X,Y` or `X,Y,DEG` as x and y in metres and a heading in radians. With decimal commas it is `1,5; 2; 90`."""
    bare = _narrow(plain(text)).strip().strip("\"'").strip("()[]").strip().removesuffix("°")
    for separator in (r";", r",\s", r",", r"\s+"):
        parts = re.split(separator, bare)
        numbers = [number for part in parts if (number := _number(part)) is not None and math.isfinite(number)]
        if len(numbers) == len(parts) and len(numbers) in (2, 3):
            return numbers[0], numbers[1], math.radians(sum(numbers[2:]))
    raise InputError(f"Cannot read the start {text[:60]!r}. Write X,Y in metres, or X,Y,DEGREES, like -3,2.5,90.")
