"""The operator's consent to stand up."""

from tldr_robot.runtime.backend import Reading
from tldr_robot.runtime.watch import Inbox


class Consent:
    """It comes through the inbox, or from the remote's start button."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._start_released = False

    def given(self, reading: Reading) -> bool:
        """Call once in each step. Start counts only after it was seen released, since a button can be stuck."""
        pressed = self._start_released and "start" in reading.buttons
        self._start_released |= "start" not in reading.buttons
        return self._inbox.armed or pressed
