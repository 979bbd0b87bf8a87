"""Ctrl-C, a request to terminate and a closed terminal all end a command in the same way, which keeps its work."""

import os
import signal
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_NUMBERS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def deferred() -> Iterator[threading.Event]:
    """An interrupt only sets the event, so that the work can be saved. A second Ctrl-C interrupts at once."""
    with _handled(lambda: None) as asked:
        yield asked


@contextmanager
def raised() -> Iterator[None]:
    """An interrupt raises KeyboardInterrupt."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handled(interrupt):
        yield


@contextmanager
def _handled(first: Callable[[], None]) -> Iterator[threading.Event]:
    """Only Ctrl-C counts twice, since a terminal that closes may send its signal more than once."""
    asked = threading.Event()

    def handle(number: int, frame: object) -> None:
        _leave_closed_terminal()
        if not asked.is_set():
            asked.set()
            first()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    heeded = _NUMBERS if threading.current_thread() is threading.main_thread() else []
    if hangup := getattr(signal, "SIGHUP", None):  # Under `nohup` it is ignored, and must stay so.
        heeded = [number for number in heeded if number != hangup or signal.getsignal(hangup) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _leave_closed_terminal() -> None:
    """Printing to a terminal that has gone would raise an error in the middle of saving."""
    for descriptor in (1, 2):
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            if stat.S_ISCHR(os.fstat(descriptor).st_mode) and not os.isatty(descriptor):
                os.dup2(nowhere.fileno(), descriptor)
