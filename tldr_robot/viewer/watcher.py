"""The live view, as the control loop sees it.

The web server and the scene are in another process (`page`), so that they never hold this one's
interpreter lock. The two exchange lines of JSON through pipes, on threads that the loop never waits for.
"""

import contextlib
import json
import subprocess
import sys
import threading
from collections import deque
from importlib.util import find_spec
from typing import Any

import numpy as np

from tldr_robot.errors import InputError, RunError, require
from tldr_robot.robot.description import Robot
from tldr_robot.robot.scene import Scene
from tldr_robot.runtime.watch import Inbox, Snapshot, State, Watcher

FRAME_PERIOD = 0.05
TIMING_STEPS = 100


class Viewer(Watcher):
    """Serves the page at `url`, on loopback. A click or a drag sends a goal to `inbox`, and the button a stop.

    It draws `scene`, if there is one, and each snapshot's route. The page names the `backend`.
    """

    def __init__(self, robot: Robot, inbox: Inbox, scene: Scene | None = None, backend: str = "sim") -> None:
        if find_spec("viser") is None:
            require("viser", "view")
        self._inbox, self._backend = inbox, backend
        self._latest: Snapshot | None = None
        self._timing: deque[tuple[float, float]] = deque(maxlen=TIMING_STEPS)
        self._news: deque[tuple[str, str]] = deque(maxlen=1)
        self._route: np.ndarray | None = None
        self._closing = threading.Event()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tldr_robot.viewer.page"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,  # Ctrl-C is for the loop; the page goes on showing the robot lie down
        )
        assert self._process.stdin and self._process.stdout
        self._to_page, self._from_page = self._process.stdin, self._process.stdout
        with contextlib.suppress(OSError):
            print(robot.model_dump_json(), (scene or Scene()).to_text(), sep="\n", file=self._to_page, flush=True)
        self.url = self._from_page.readline().strip()
        if not self.url:
            self._process.communicate()
            raise RunError("The live view could not start.")
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._send, self._receive)]
        for thread in self._threads:
            thread.start()

    def observe(self, snapshot: Snapshot) -> None:
        self._timing.append((snapshot.latency, snapshot.lateness))
        for event in snapshot.events:
            if event.kind != "state":
                self._news.append((event.kind, f"Stopped: {event.text}." if event.kind == "stop" else event.text))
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

    def _frame(self, snapshot: Snapshot) -> dict[str, Any]:
        reading = snapshot.reading
        latency, lateness = zip(*(self._timing.copy() or [(0, 0)]), strict=True)
        frame: dict[str, Any] = {
            "backend": self._backend,
            "state": snapshot.state,
            "speed": float(np.hypot(*snapshot.velocity[:2])),
            "battery": reading.battery if reading else None,
            "takes_goals": self._takes_goals(),
            "pose": [float(value) for value in snapshot.pose],
            "orientation": reading.orientation.tolist() if reading else None,
            "joints": reading.joint_position.tolist() if reading else None,
            "goal": snapshot.goal and [*map(float, snapshot.goal), snapshot.goal_heading],
            "reached": snapshot.reached,
            "steps_to_go": None if snapshot.steps_to_go is None else float(snapshot.steps_to_go),
            "latency": max(latency),
            "lateness": max(lateness),
        }
        if self._news:
            frame["news"] = self._news.pop()
        if snapshot.route is not self._route:  # A route is sent only when it changes.
            self._route = snapshot.route
            frame["route"] = [] if snapshot.route is None else snapshot.route.round(3).tolist()
        return frame

    def _send(self) -> None:
        """Only the newest step is sent, so nothing piles up behind a page that is slow or gone."""
        sent, last = None, False
        with contextlib.suppress(OSError), self._to_page:
            while not last:
                last = self._closing.wait(FRAME_PERIOD)
                if (snapshot := self._latest) is not sent and snapshot is not None:
                    print(json.dumps(self._frame(snapshot)), file=self._to_page, flush=True)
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
