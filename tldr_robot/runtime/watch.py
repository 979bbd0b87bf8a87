"""Snapshots go out from the loop to watchers; goals and stop requests come in through an inbox."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from enum import StrEnum

from tldr_robot.config.goals import check_goal
from tldr_robot.runtime.backend import Command, Reading


class State(StrEnum):
    """The supervisor's states."""

    PASSIVE = "passive"
    STANDING_UP = "standing up"
    READY = "ready"
    WALKING = "walking"
    LYING_DOWN = "lying down"
    DAMPING = "damping"


@dataclass(frozen=True)
class Event:
    """Something that a person would want to be told."""

    kind: str
    """`state`, `prompt`, `arrived`, `warning` or `stop`."""
    text: str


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
    """Estimated x, y and heading in the goals' frame, whose origin is where walking began."""
    goal: tuple[float, float] | None = None
    """The goal being walked to, if any."""
    reached: int = 0
    """How many goals have been reached."""
    steps_to_go: float | None = None
    lateness: float = 0.0
    """Seconds after its deadline that this step began; 0 when the loop is not paced."""
    latency: float = 0.0
    """Seconds from the start of this step until its command was ready."""
    events: tuple[Event, ...] = ()
    clock: float = 0.0
    """When this step began, on the system's monotonic clock."""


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


class Inbox:
    """Requests to a running loop, from any thread or signal handler. No method takes a lock or blocks.

    Attributes:
        armed: Whether the operator has agreed that the robot may stand up. The end of a run withdraws it.
        stop_cause: The cause that was first given to `stop`, or None.
        damp_cause: The cause that was first given to `damp`, or None.
    """

    def __init__(self) -> None:
        self._goals: deque[tuple[float, float]] = deque(maxlen=1)
        self.armed = False
        self.stop_cause: str | None = None
        self.damp_cause: str | None = None

    def go_to(self, x: float, y: float) -> None:
        """Walk to this point instead of any goals that are left. It is ignored until the robot is armed.

        Args:
            x: Metres forward of where walking began.
            y: Metres to the left of it.

        Raises:
            InputError: The point is not finite, or is too far away.
        """
        check_goal(x, y)
        self._goals.append((float(x), float(y)))

    def stop(self, cause: str = "a stop request") -> None:
        """Stop in order: brake, lie down and end the run. `cause` becomes the result's `stop`."""
        self.stop_cause = self.stop_cause or cause

    def damp(self, cause: str = "an emergency stop") -> None:
        """Stop at once: the motors go limp and the robot sinks. `cause` becomes the result's `stop`."""
        self.damp_cause = self.damp_cause or cause

    def arm(self) -> None:
        """The operator's go-ahead. Only someone who can see the robot may give it, never a web page."""
        self.armed = True

    def take_goal(self) -> tuple[float, float] | None:
        """For the loop: the newest goal that came since the last call."""
        return self._goals.pop() if self._goals else None
