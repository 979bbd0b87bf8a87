"""Checks of what callers give the navigator. Each returns its value in plain floats, or raises InputError."""

from collections.abc import Iterable, Sequence

from tldr_robot.bundle.reader import Bundle
from tldr_robot.config.goals import Waypoint
from tldr_robot.errors import InputError
from tldr_robot.runtime.navigation.pose import Pose, is_pose


def _numbers(values: Iterable[float], counts: Sequence[int], rule: str) -> tuple[float, ...]:
    try:
        numbers = () if isinstance(values, str) else tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) not in counts or not is_pose(numbers):
        raise InputError(f"{rule} (got {values!r}).")
    return numbers


def checked_goal(goal: Iterable[float]) -> Waypoint:
    rule = "A goal is two finite numbers, x and y in metres, and perhaps a heading in radians"
    x, y, *heading = _numbers(goal, [2, 3], rule)
    return (x, y, heading[0]) if heading else (x, y)


def checked_pose(pose: Iterable[float]) -> Pose:
    return Pose(*_numbers(pose, [3], "A pose is three finite numbers: x and y in metres, and a heading in radians"))


def checked_velocity(forward: float, left: float, turn: float) -> tuple[float, float, float]:
    rule = "A velocity is three finite numbers: forward and left in m/s, and a turn in rad/s"
    forward, left, turn = _numbers((forward, left, turn), [3], rule)
    return forward, left, turn


def checked_speed(bundle: Bundle, max_speed: float | None) -> float | None:
    limits = bundle.manifest.speed_range
    if max_speed is not None and limits is None:
        raise InputError(f"The policy in {bundle.path} was not trained with a speed limit.")
    if max_speed is not None and limits and not limits[0] <= max_speed <= limits[1]:
        raise InputError(
            f"The speed limit must be from {limits[0]:g} to {limits[1]:g} m/s, the range that this policy "
            f"was trained with (got {max_speed:g})."
        )
    return max_speed
