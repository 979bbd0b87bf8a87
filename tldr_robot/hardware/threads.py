"""Priority for the threads that a library starts."""

import os
import threading
from contextlib import suppress


def raise_other_threads(level: int) -> None:
    """Give real-time priority to this process's threads that are not Python's, where Linux allows it.

    DDS receives on threads of its own. At ordinary priority, a busy computer would hold every packet up there.
    """
    pythons = {thread.native_id for thread in threading.enumerate()}
    with suppress(AttributeError, OSError):
        for thread in set(map(int, os.listdir("/proc/self/task"))) - pythons:
            os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(level))
