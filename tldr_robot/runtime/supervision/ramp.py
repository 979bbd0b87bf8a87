"""Smooth moves from one command to another."""

from collections.abc import Iterator

from tldr_robot.runtime.backend import Command


def ramp(hz: float, start: Command, *stages: tuple[float, Command]) -> Iterator[Command]:
    """One command for each control step, through `stages` of (seconds, where to end up).

    Targets and gains both ease in and out. It counts steps, not time, so a late step never jumps.
    """
    for seconds, end in stages:
        steps = max(1, round(seconds * hz))
        for step in range(1, steps + 1):
            part = (step / steps) ** 2 * (3 - 2 * step / steps)
            yield Command(
                target=(1 - part) * start.target + part * end.target,
                kp=(1 - part) * start.kp + part * end.kp,
                kd=(1 - part) * start.kd + part * end.kd,
            )
        start = end
