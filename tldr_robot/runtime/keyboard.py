"""The operator's answers on standard input, read without ever blocking."""

import os
import select
import sys
from contextlib import suppress
from enum import Enum, auto


class Answer(Enum):
    ENTER = auto()
    OTHER = auto()
    """A line with something on it, which is not consent."""
    NO_KEYBOARD = auto()


class Keyboard:
    """Each line answers one question.

    Attributes:
        piped_enter: Whether the last answer was an Enter from a pipe or a file. If the input ends there, that one
            Enter answers the later questions too, so that `echo | tldr-robot run` stands the robot up.
    """

    def __init__(self) -> None:
        self._line = b""
        self.piped_enter = False

    @property
    def terminal(self) -> bool:
        try:
            return sys.stdin.isatty()
        except (AttributeError, ValueError):
            return False

    def answer(self) -> Answer | None:
        """The next whole line, or None if none has come yet."""
        try:
            while not self._line.endswith(b"\n"):
                if not select.select([sys.stdin], [], [], 0)[0]:
                    return None
                if not (byte := os.read(sys.stdin.fileno(), 1)):
                    return Answer.NO_KEYBOARD
                self._line += byte
                if len(self._line) > 1024:  # Endless input with no line ends must not hold the caller up.
                    break
        except (OSError, ValueError, TypeError):
            return Answer.NO_KEYBOARD
        line, self._line = self._line, b""
        enter = line.endswith(b"\n") and not line.strip()
        self.piped_enter = enter and not self.terminal
        return Answer.ENTER if enter else Answer.OTHER

    def forget(self) -> None:
        """An Enter that was pressed at a terminal before the question is not an answer to it."""
        with suppress(Exception):  # There may be no terminal, and termios has an error class of its own.
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
