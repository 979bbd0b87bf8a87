"""The live view, as the control loop sees it.

The web server and the scene are in another process (`page`), so that they never hold this one's
interpreter lock. The two talk through pipes, on threads that the loop never waits for.
"""

import contextlib
import json
import pickle
import subprocess
import sys
import threading
from collections import deque
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

from tldr_robot.errors import InputError, RunError, require
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.watch import Event, Inbox, Snapshot, State, Watcher

FRAME_PERIOD = 0.05
TIMING_STEPS = 100


class Frame(NamedTuple):
    """What the page is sent: the newest step, with the worst `latency` and `lateness` of the last few."""

    snapshot: Snapshot
    takes_goals: bool
    news: Event | None = None


class Viewer(Watcher):
    """Serves the page at `url`, on loopback. A click or a drag sends a goal to `inbox`, and the button a stop.

    It draws `scene`, if there is one, and each snapshot's route. The page names the `backend`.
    """

    def __init__(self, robot: Robot, inbox: Inbox, scene: Scene | None = None, backend: str = "sim") -> None:
        if find_spec("viser") is None:
            require("viser", "view")
        self._inbox = inbox
        self._latest: Snapshot | None = None
        self._timing: deque[tuple[float, float]] = deque(maxlen=TIMING_STEPS)
        self._news: deque[Event] = deque(maxlen=1)
        self._closing = threading.Event()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tldr_robot.viewer.page"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the loop; the page goes on showing the robot lie down
        )
        assert self._process.stdin and self._process.stdout
        self._to_page, self._from_page = self._process.stdin, self._process.stdout
        with contextlib.suppress(OSError):
            pickle.dump((robot, scene, backend), self._to_page)
            self._to_page.flush()
        self.url = self._from_page.readline().decode().strip()
        if not self.url:
            self._process.communicate()
            raise RunError("The live view could not start.")
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._send, self._receive)]
        for thread in self._threads:
            thread.start()

    def observe(self, snapshot: Snapshot) -> None:
        self._timing.append((snapshot.latency, snapshot.lateness))
        self._news.extend(event for event in snapshot.events if event.kind != "state")
        self._latest = snapshot

    def close(self) -> None:
        self._closing.set()
        try:
            self._process.wait(timeout=3)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        for thread in self._threads:
            thread.join()

    def _takes_goals(self) -> bool:
        """A click from before the operator's go-ahead is dropped, so that it cannot act afterwards."""
        state = self._latest.state if self._latest else None
        return self._inbox.armed and state in (State.READY, State.WALKING)

    def _send(self) -> None:
        """Only the newest step is sent, so nothing piles up behind a page that is slow or gone."""
        sent, last = None, False
        with contextlib.suppress(OSError), self._to_page:
            while not last:
                last = self._closing.wait(FRAME_PERIOD)
                if (snapshot := self._latest) is not sent and snapshot is not None:
                    latency, lateness = map(max, zip(*self._timing.copy(), strict=True))
                    worst, news = replace(snapshot, latency=latency, lateness=lateness), self._news and self._news.pop()
                    pickle.dump(Frame(worst, self._takes_goals(), news or None), self._to_page)
                    self._to_page.flush()
                    sent = snapshot

    def _receive(self) -> None:
        """The page can ask for a goal or a stop. There is no message that arms the robot."""
        with self._from_page:
            for line in self._from_page:
                request = json.loads(line)
                if request == "stop":
                    self._inbox.stop("the live view's stop button")
                elif self._takes_goals():
                    with contextlib.suppress(InputError):  # The run gives its refusal as an event.
                        self._inbox.go_to(*request)
        if not self._closing.is_set():
            print("The live view has ended. The run goes on; Ctrl-C stops it.", file=sys.stderr)
