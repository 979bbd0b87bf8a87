"""The person at the terminal: what they are told, their Enter key, and their signals."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.keyboard import Answer, Keyboard
from tldr_robot.runtime.recording.background import BackgroundWatcher
from tldr_robot.runtime.recording.journey import Journey, describe_arrival
from tldr_robot.runtime.watch import Event, Inbox, Snapshot, State

LIMP_WARNING = "The first packet makes the motors limp. If the robot is standing, it will sink to the floor."
GRACE_SECONDS = 5.0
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


class Console(BackgroundWatcher):
    """Prints events and progress, and arms the robot when Enter is pressed after the prompt."""

    def __init__(self, inbox: Inbox, quiet: bool, realtime: bool, keyboard: Keyboard, on_map: bool = False) -> None:
        self._inbox, self._quiet, self._keyboard = inbox, quiet, keyboard
        self._journey = Journey(on_map)
        self._listening = False
        self._next_progress = 0.0
        super().__init__(realtime)

    def handle(self, snapshot: Snapshot) -> None:
        lines = [self._describe(event) for event in snapshot.events]
        if arrival := self._journey.follow(snapshot):
            lines.append(describe_arrival(arrival))
        if snapshot.state is State.WALKING and snapshot.goal and snapshot.time >= self._next_progress:
            self._next_progress = snapshot.time + _PROGRESS_SECONDS
            (x, y, _), (goal_x, goal_y) = snapshot.pose, snapshot.goal
            left = "" if snapshot.steps_to_go is None else f", about {snapshot.steps_to_go:.0f} steps left"
            charge = snapshot.reading and snapshot.reading.battery
            battery = "" if charge is None else f", battery {charge:.0f}%"
            lines.append(f"At ({x:.2f}, {y:.2f}), going to ({goal_x:g}, {goal_y:g}){left}{battery}")
        prompted = any(event.kind == "prompt" for event in snapshot.events)
        if prompted:
            self._listening = True
            self._keyboard.forget()
        if lines and (prompted or not self._quiet):
            say("\n".join(f"{snapshot.time:6.1f} s  {line}" for line in lines))
        if self._listening and snapshot.state is State.PASSIVE:
            self._listen()

    @staticmethod
    def _describe(event: Event) -> str:
        if event.kind == "stop":
            return f"Stopping: {event.text}"
        return event.text.capitalize() if event.kind == "state" else event.text

    def _listen(self) -> None:
        answer = self._keyboard.answer()
        if answer is Answer.ENTER or (answer is Answer.NO_KEYBOARD and self._keyboard.piped_enter):
            self._listening = False
            self._inbox.arm()
        elif answer is Answer.NO_KEYBOARD:
            self._listening = False
            say("There is no keyboard to read, so only the remote's start will do. --yes skips this wait.")
        elif answer is Answer.OTHER:
            say("Press Enter alone to stand up, or Ctrl-C to give up.")


def ask_before_contact(inbox: Inbox, keyboard: Keyboard, clock: Clock) -> bool:
    """Warn that the first packet makes the motors limp, and wait for an answer. False if the run was stopped.

    A robot tells nothing until it is sent a packet, so neither its pose nor its remote can be seen yet. If there is no
    keyboard, the operator gets a few seconds to stop the run, and can then arm the robot from the remote.
    """
    if not inbox.armed:
        keyboard.forget()
        say(f"{LIMP_WARNING}\nPress Enter when it lies on the floor or hangs, or Ctrl-C to give up.")
    go_on = math.inf
    while not (inbox.stop_cause or inbox.damp_cause):
        answer = keyboard.answer() if go_on == math.inf and not inbox.armed else None
        if inbox.armed or answer is Answer.ENTER or clock.now() >= go_on:
            return True
        if answer is Answer.NO_KEYBOARD:
            go_on = clock.now() + GRACE_SECONDS
            say(f"There is no keyboard to read. The first packet goes out in {GRACE_SECONDS:g} s.")
        elif answer is Answer.OTHER:
            say("Press Enter alone to go on, or Ctrl-C to give up.")
        clock.sleep(0.02)
    return False
