"""Snapshots go out from the loop to watchers; goals and stop requests come in through an inbox."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from tldr_robot.navigation.pose import ORIGIN, Goal, Pose, checked_pose, finite
from tldr_robot.robot.reading import Reading
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.trip import CANCELLED, REPLACED, Result, Trip


class State(StrEnum):
    """The supervisor's states."""

    PASSIVE = "passive"
    STANDING_UP = "standing up"
    READY = "ready"
    WALKING = "walking"
    GETTING_UP = "getting up"
    CALIBRATING = "calibrating"
    LYING_DOWN = "lying down"
    DAMPING = "damping"


@dataclass(frozen=True)
class Event:
    """Something that a person would want to be told."""

    kind: str
    """`state`, `prompt`, `arrived`, `missed`, `note`, `warning` or `stop`."""
    text: str
    fall: bool = False
    """Whether this warning or stop is for a fall."""


class Events:
    """The events that are waiting for the next snapshot. Any thread may add one."""

    def __init__(self) -> None:
        self._waiting: deque[Event] = deque()
        self._topics: set[str] = set()

    def add(self, kind: str, text: str, once: str | None = None, fall: bool = False) -> None:
        """Only the first event with the topic `once` is kept."""
        if once is None or once not in self._topics:
            self._topics.add(once or "")
            self._waiting.append(Event(kind, text, fall))

    def take(self) -> tuple[Event, ...]:
        return tuple(self._waiting.popleft() for _ in range(len(self._waiting)))


@dataclass(frozen=True)
class Snapshot:
    """One control step. Nothing changes its arrays later, so a watcher may keep it for another thread."""

    time: float
    """Seconds since the loop began: simulated seconds in a simulator."""
    state: State
    reading: Reading | None
    """None until the robot has answered."""
    command: Command
    pose: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Estimated x, y and heading in the goals' frame, which is the map's, or else starts where walking began."""
    goal: tuple[float, float] | None = None
    """The goal being walked to, if any."""
    reached: int = 0
    """How many goals have been reached. One that the robot stopped at but missed does not count."""
    steps_to_go: float | None = None
    lateness: float = 0.0
    """Seconds after its deadline that this step began; 0 when the loop is not paced."""
    latency: float = 0.0
    """Seconds from the start of this step until its command was ready."""
    events: tuple[Event, ...] = ()
    clock: float = 0.0
    """When this step began, on the system's monotonic clock."""
    odometry: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """x, y and heading from where walking began, by the robot's own motion. It drifts, but never jumps."""
    velocity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Forward and to the left in m/s, and the rate of turn in rad/s, from `odometry`."""
    goal_heading: float | None = None
    """The heading with which to end at `goal`, if it has one."""
    route: np.ndarray | None = None
    """The route to `goal` through a place, shape (K, 2). A new route is a new array."""
    true_pose: tuple[float, float, float] | None = None
    """What `pose` should be, if a simulator knows."""
    results: tuple[Result, ...] = ()
    """The trips that ended in this step."""
    stops: tuple[tuple[float, float, str], ...] = ()
    """The x, y and name of each stop of the round, up to the 100th."""
    scan: np.ndarray | None = None
    """What the lidar last met, without the floor, in the goals' frame, shape (N, 2). A new scan is a new array."""
    obstacles: np.ndarray | None = None
    """What the robot knows to be in its way, and is not on its map, shape (K, 2)."""


class Watcher(ABC):
    """A log, a video, a live view: anything that follows a run. Pass it to `run` in `watchers`.

    A watcher that raises an error is dropped with a warning, and the run goes on.
    """

    @abstractmethod
    def observe(self, snapshot: Snapshot) -> None:
        """Called on the control thread after each command has gone out. It must not block.

        Args:
            snapshot: This step's reading, command, pose and events.
        """

    def close(self) -> None:  # noqa: B027 - not every watcher holds something
        """Called once, when the robot is safe and the back end is closed. It may block."""


class Velocity(NamedTuple):
    forward: float
    left: float
    turn: float


class Inbox:
    """Requests to a running loop, from any thread or signal handler. No method takes a lock or waits for the loop.

    Attributes:
        armed: Whether the operator has agreed that the robot may stand up. The end of a run withdraws it.
        stop_cause: The cause that was first given to `stop`, or None.
        damp_cause: The cause that was first given to `damp`, or None.
    """

    def __init__(self) -> None:
        self._orders: deque[Trip | Velocity] = deque()
        self._vet: Callable[[Trip], None] | None = None
        self._poses: deque[tuple[Pose, Pose | None]] = deque(maxlen=1)
        self.armed = False
        self.stop_cause: str | None = None
        self.damp_cause: str | None = None

    def go_to(
        self, x: float, y: float, heading: float | None = None, floor: int | None = None, height: float | None = None
    ) -> Trip:
        """Walk to this point instead of any goals that are left. It returns at once, with the trip.

        Args:
            x: Metres forward of where walking began; or, with a place or a start, along the map's x axis.
            y: Metres to the left of it.
            heading: The way to face on arriving, in radians anticlockwise from the x axis. The default is any way.
            floor: In a place with several, counted from 0 for the lowest.
            height: Instead of the floor, the height of the goal's ground in metres.

        Raises:
            InputError: The goal is refused, and the robot carries on as before. The goal is not finite, is outside
                the fence or has no route, is too far for a real robot's odometry, or the robot is not armed.
        """
        return self.send(Trip(Goal(x, y, heading, floor, height)))

    def send(self, trip: Trip) -> Trip:
        """As `go_to`."""
        if vet := self._vet:
            vet(trip)
        self._orders.append(trip)
        return trip

    def cancel(self) -> None:
        """Give up the goals that are left, and any velocity. The robot brakes and stands, and the run goes on."""
        self.drive(0, 0, 0)

    def drive(self, forward: float, left: float, turn: float) -> None:
        """Move at this velocity for the next half second, so call it again and again. Zero is `cancel`.

        Any other velocity replaces the goals that are left, and is ignored until the robot stands.

        Args:
            forward: In m/s, held to the speed limit, and to 0.4 backward.
            left: In m/s, held to 0.4.
            turn: In rad/s anticlockwise, held to 1.5.

        Raises:
            InputError: A number is not finite.
        """
        rule = "A velocity is three finite numbers: forward and left in m/s, and a turn in rad/s"
        self._orders.append(Velocity(*finite((forward, left, turn), 3, rule)))

    def set_pose(self, x: float, y: float, heading: float, odometry: tuple[float, float, float] | None = None) -> None:
        """Say where the robot is. Its estimate carries on from there. After a jump, it stands for a moment.

        Args:
            x: In metres in the goals' frame.
            y: In metres in the goals' frame.
            heading: In radians anticlockwise from the x axis.
            odometry: The `Snapshot.odometry` of the moment at which the robot was there. The default is now.

        Raises:
            InputError: A number is not finite.
        """
        self._poses.append((checked_pose((x, y, heading)), None if odometry is None else checked_pose(odometry)))

    def stop(self, cause: str = "a stop request") -> None:
        """Stop in order: brake, lie down and end the run. `cause` becomes the result's `stop`."""
        self.stop_cause = self.stop_cause or cause

    def damp(self, cause: str = "an emergency stop") -> None:
        """Stop at once: the motors go limp and the robot sinks. `cause` becomes the result's `stop`."""
        self.damp_cause = self.damp_cause or cause

    def arm(self) -> None:
        """The operator's go-ahead. Only someone who can see the robot may give it, never a web page."""
        self.armed = True

    def attach(self, vet: Callable[[Trip], None] | None) -> None:
        """For a run: `vet` raises InputError for a goal that it cannot take. One that came before is vetted now."""
        self._vet = vet
        if vet and self._orders and isinstance(early := self._orders[-1], Trip):
            vet(early)

    def take_order(self, pose: Pose = ORIGIN) -> Trip | Velocity | None:
        """For the loop: the newest goal or velocity that came since the last call. Older trips end at `pose`."""
        orders = [self._orders.popleft() for _ in range(len(self._orders))]
        for order in orders[:-1]:
            if isinstance(order, Trip):
                order.end(CANCELLED if orders[-1] == (0, 0, 0) else REPLACED, pose)
        return orders[-1] if orders else None

    def take_pose(self) -> tuple[Pose, Pose | None] | None:
        """For the loop: the newest pose that came since the last call, and the odometry that goes with it."""
        return self._poses.pop() if self._poses else None
