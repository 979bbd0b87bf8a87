"""`connect`: a run on a thread of its own, which a script sends from goal to goal."""

import atexit
import threading
from pathlib import Path
from typing import Any, Self

from tldr_robot.errors import InputError, RunError
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.runtime.trip import Trip
from tldr_robot.runtime.watch import Inbox, Snapshot, State, Watcher
from tldr_robot.session import run
from tldr_robot.session.stops import find_stops


class Connection(Watcher):
    """A robot that stands and waits for goals. `connect` makes one.

    Attributes:
        inbox: For velocities, poses and an emergency stop.
        pose: Where the robot is now, by its own estimate, in the goals' frame.
        summary: What `run` returns, once the run has ended.
    """

    def __init__(self, bundle: str | Path | None, options: dict[str, Any]) -> None:
        self.inbox: Inbox = options.pop("inbox", None) or Inbox()
        self.summary: dict[str, Any] | None = None
        self._place, self._trips = options.get("place"), list[Trip]()
        self._stops = find_stops(options.pop("goals", ()), self._place)
        self._error: BaseException | None = None
        self._ready, self._ended, self.pose = threading.Event(), threading.Event(), Pose(0.0, 0.0, 0.0)
        options |= {"inbox": self.inbox, "stay": True, "watchers": [*options.get("watchers", ()), self]}
        threading.Thread(target=self._run, args=(bundle, {"quiet": True} | options), daemon=True).start()
        atexit.register(self.disconnect)  # A script that forgets would otherwise drop the robot.
        try:
            self._ready.wait()
            self._check_running()
        except BaseException:
            self.disconnect()
            raise

    def go_to(
        self, x: float | str, y: Any = None, heading: Any = None, floor: int | None = None, height: float | None = None
    ) -> Trip:
        """Send the robot to a stop by its name, or to a point, instead of where it was going. It returns at once.

        Args:
            x: A stop's name, or metres along the x axis.
            y: Metres along the y axis.
            heading: The way to face on arriving, in radians. The default is the stop's, or any way.
            floor: In a place with several, counted from 0 for the lowest.
            height: Instead of the floor, the height of the goal's ground in metres.

        Raises:
            InputError: The goal is refused, and the robot carries on as before.
            RunError: The run has ended.
        """
        self._check_running()
        if isinstance(x, str) and any(part is not None for part in (y, heading, floor, height)):
            raise InputError("Give go_to a stop's name alone, or else x and y as numbers.")
        goal = x if isinstance(x, str) else Goal(x, y, heading, floor, height)
        trip = Trip(find_stops([goal], self._place, self._stops)[0])
        self._trips = [*(other for other in self._trips if not other.done), self.inbox.send(trip)]
        if self._ended.is_set():
            self._end_trips()
        return trip

    def cancel(self) -> None:
        """Give up any goal, and stand."""
        self.inbox.cancel()

    def disconnect(self) -> None:
        """Lie down, and wait until the robot is safe. A Ctrl-C meanwhile makes it go limp at once."""
        atexit.unregister(self.disconnect)
        self.inbox.stop("the script disconnected")
        try:
            self._ended.wait()
        except KeyboardInterrupt:
            self.inbox.damp("a second Ctrl-C")
            self._ended.wait()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def observe(self, snapshot: Snapshot) -> None:
        self.pose = Pose(*snapshot.pose)
        if snapshot.state in (State.READY, State.WALKING):
            self._ready.set()

    def _run(self, bundle: str | Path | None, options: dict[str, Any]) -> None:
        try:
            self.summary = run(bundle, self._stops, **options)
        except BaseException as error:  # It is raised in the script's own thread.
            self._error = error
        self._ended.set()
        self._end_trips()
        self._ready.set()

    def _why_ended(self) -> str:
        return f"the run was stopped: {self._error or (self.summary or {}).get('stop')}"

    def _end_trips(self) -> None:
        for trip in self._trips:
            trip.end(self._why_ended(), self.pose)

    def _check_running(self) -> None:
        if self._ended.is_set():
            raise self._error or RunError(f"The robot takes no goal, because {self._why_ended()}.")


def connect(bundle: str | Path | None = None, **options: Any) -> Connection:
    """Start a run that takes its goals from a script, and return when the robot stands. Use it in a `with` statement.

    Args:
        bundle: As for `run`.
        **options: Those of `run`. A simulator runs in real time, and `quiet` is the default.

    Raises:
        InputError: An option or the bundle cannot be used.
        RunError: The robot did not come to stand.
    """
    return Connection(bundle, options)
