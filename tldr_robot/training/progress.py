"""A progress bar on a terminal, and plain lines anywhere else. Both go to stderr."""

import time
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

LINE_SECONDS = 30


def clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(max(0, round(seconds)), 60))


class ProgressDisplay:
    def __init__(self, quiet: bool) -> None:
        self.console = Console(stderr=True, quiet=quiet, markup=False, highlight=False)
        columns = BarColumn(bar_width=20), TextColumn("{task.description}")
        self.bar = Progress(*columns, console=self.console, auto_refresh=False, disable=not self.console.is_terminal)
        self.task = self.bar.add_task("starting", total=1)
        self.next_line = 0.0

    def __enter__(self) -> Self:
        if self.console.is_terminal:
            self.bar.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self.console.is_terminal:
            self.bar.stop()

    def say(self, text: str) -> None:
        self.console.print(text, soft_wrap=True)

    def show(self, done: float, seconds_left: float | None, steps: int, coverage: int, reached: float | None) -> None:
        goals = "not tried yet" if reached is None else f"{reached:.0%}"
        left = "?" if seconds_left is None else clock(seconds_left)
        text = f"{done:4.0%}, {left} left, {steps:,} steps, coverage {coverage}, goals reached {goals}"
        if self.console.is_terminal:
            self.bar.update(self.task, completed=done, description=text, refresh=True)
        elif time.monotonic() >= self.next_line or done >= 1:
            self.next_line = time.monotonic() + LINE_SECONDS
            self.say(text)
