"""A watcher whose work is done in a thread of its own, so that a slow disk or terminal delays no step."""

import threading
from abc import abstractmethod
from contextlib import nullcontext
from queue import SimpleQueue

from tldr_robot.runtime.clock import Clock
from tldr_robot.runtime.watch import Snapshot, Watcher

_MOST_WAITING = 100_000


class BackgroundWatcher(Watcher):
    """After a failure, or falling hopelessly behind, `error` says why and `observe` raises it.

    Beside a `realtime` loop the thread takes the lowest real-time priority. Otherwise another program could
    push it aside while it holds the interpreter lock, and the loop would have to wait for both.
    """

    def __init__(self, realtime: bool = False) -> None:
        self._priority = Clock().priority(1) if realtime else nullcontext()
        self.error: Exception | None = None
        self._queue: SimpleQueue[Snapshot | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=type(self).__name__, daemon=True)
        self._thread.start()

    @abstractmethod
    def handle(self, snapshot: Snapshot) -> None:
        """Called in the background with each snapshot, in order."""

    def observe(self, snapshot: Snapshot) -> None:
        if self._queue.qsize() > _MOST_WAITING:
            self.error = TimeoutError("it cannot keep up")
        if self.error:
            raise self.error
        self._queue.put(snapshot)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _work(self) -> None:
        try:
            with self._priority:
                while (snapshot := self._queue.get()) is not None:
                    self.handle(snapshot)
        except Exception as error:
            self.error = error
