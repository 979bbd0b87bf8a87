"""The person at the terminal: what they are told, their Enter key, and their signals."""

import os
import select
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tldr_robot.errors import InputError
from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.recording.background import BackgroundWatcher
from tldr_robot.runtime.watch import Inbox, Snapshot, State

LIMP_WARNING = "The first packet makes the motors limp. If the robot is standing, it will sink to the floor."
_PROGRESS_SECONDS = 2.0
_ORDERLY = {"SIGTERM": "SIGTERM", "SIGHUP": "the terminal was closed", "SIGTSTP": "Ctrl-Z"}


def say(text: str) -> None:
    """Print to stderr, which leaves stdout to the result. A terminal that has gone is not an error."""
    with suppress(OSError, ValueError):
        print(text, file=sys.stderr, flush=True)


@contextmanager
def signals_to(inbox: Inbox) -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and the like into requests. Off the main thread this does nothing."""
    interrupted = False

    def handle(number: int, _frame: object) -> None:
        nonlocal interrupted
        if number != signal.SIGINT:
            inbox.stop(_ORDERLY[signal.Signals(number).name])
        elif interrupted:
            inbox.damp("a second Ctrl-C")
        else:
            interrupted = True
            inbox.stop("Ctrl-C")

    names = ["SIGINT", *_ORDERLY] if threading.current_thread() is threading.main_thread() else []
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


class Question:
    """One question, which only an empty line that is typed after it answers. Standard input is never waited for.

    Attributes:
        unheard: Whether no answer can come: the input has ended, or it is a pipe or a file that did not wait to be
            asked, as in `echo | tldr-robot run`.
    """

    def __init__(self, text: str) -> None:
        self.unheard, self._line = False, b""
        with suppress(Exception):  # There may be no terminal, and termios has an error class of its own.
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
        self.unheard = bool(self._read()) or self.unheard
        say(text)

    def agreed(self) -> bool:
        """Whether Enter has been pressed. An Enter that follows at once is not kept for the next question."""
        line, ended, _ = (self._line + self._read()).partition(b"\n")
        self._line = b"" if ended else line.strip()[:1]
        if ended and line.strip():
            say("Press Enter alone to go on, or Ctrl-C to give up.")
        return bool(ended) and not line.strip()

    def _read(self) -> bytes:
        try:
            if self.unheard or not select.select([sys.stdin], [], [], 0)[0]:
                return b""
            typed = os.read(sys.stdin.fileno(), 4096)
        except (OSError, ValueError, TypeError):
            typed = b""
        self.unheard = not typed
        return typed


def ask_before_contact(inbox: Inbox, clock: Clock, *notes: str, by_program: bool = False, quiet: bool = False) -> bool:
    """Say the `notes`, warn that the motors will go limp, and wait for Enter or `inbox.arm`. False after a stop.

    A robot tells nothing until it is sent a packet, so neither its pose nor its remote can be seen yet.

    Raises:
        InputError: Nobody can answer, and no program holds the inbox, as `by_program` says.
    """
    text = "\n".join(filter(None, [*notes, LIMP_WARNING]))
    if inbox.armed:
        if not quiet:
            say(text)
        return not (inbox.stop_cause or inbox.damp_cause)
    question = Question(f"{text}\nPress Enter when it lies on the floor or hangs, or Ctrl-C to give up.")
    while not (inbox.stop_cause or inbox.damp_cause):
        if inbox.armed or question.agreed():
            return True
        if question.unheard and not by_program:
            raise InputError("Nobody is at the keyboard to answer, so nothing was sent. Use a terminal, or add --yes.")
        clock.sleep(0.02)
    return False


class Console(BackgroundWatcher):
    """Prints events and progress. It asks before the robot stands up, showing `plan`, and arms it on Enter."""

    def __init__(self, inbox: Inbox, quiet: bool, realtime: bool, plan: str) -> None:
        self._inbox, self._quiet, self._plan = inbox, quiet, plan
        self._question: Question | None = None
        self._next_progress = 0.0
        super().__init__(realtime)

    def handle(self, snapshot: Snapshot) -> None:
        for event in snapshot.events:
            text = {"stop": f"Stopping: {event.text}", "state": event.text.capitalize()}.get(event.kind, event.text)
            if event.kind == "prompt":
                self._question = Question(f"{self._plan}\n{snapshot.time:6.1f} s  {text}")
            elif not self._quiet:
                say(f"{snapshot.time:6.1f} s  {text}")
        if snapshot.state is State.PASSIVE and self._question:
            if self._question.agreed():
                self._inbox.arm()
            elif self._question.unheard:
                self._question = None
                say("Nobody is at the keyboard, so only the remote's start will do.")
        walking = snapshot.state is State.WALKING and not self._quiet
        if walking and snapshot.goal and snapshot.time >= self._next_progress:
            self._next_progress = snapshot.time + _PROGRESS_SECONDS
            (x, y, _), (goal_x, goal_y) = snapshot.pose, snapshot.goal
            left = "" if snapshot.steps_to_go is None else f", about {snapshot.steps_to_go:.0f} steps left"
            charge = snapshot.reading and snapshot.reading.battery
            battery = "" if charge is None else f", battery {charge:.0f}%"
            say(f"{snapshot.time:6.1f} s  At ({x:.2f}, {y:.2f}), going to ({goal_x:g}, {goal_y:g}){left}{battery}")
