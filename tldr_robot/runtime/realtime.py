"""What the loop needs from a back end whose time passes by itself."""

from abc import abstractmethod

from tldr_robot.runtime.backend import Backend


class RealtimeBackend(Backend):
    realtime = True

    fault: str | None = None
    """Why the back end has damped the robot by itself, if it has. It then obeys no command."""
    damping: float = 0.0
    """The kd, in N·m·s/rad, with which it damps the robot."""
    hand_back = False
    """Whether, on closing, it may give the motors back to the robot's own controller."""
    guard_tilt = True
    """Whether it damps a tilted robot by itself. It applies from the next `send`."""
    latch_tilt = True
    """Whether that is a `fault`. If not, it is `toppled`, which lasts only until a command with no stiffness."""
    toppled: str | None = None
    """The tilt for which it is damping the robot for now."""

    @abstractmethod
    def pulse(self) -> None:
        """Give and look for signs of life. The loop calls this every few milliseconds while it waits."""

    @abstractmethod
    def own_silence(self) -> str | None:
        """When readings have gone stale: the cause, if it is the back end that fell silent and not the robot."""

    @abstractmethod
    def likely_causes(self) -> list[str]:
        """Why no readings are coming."""

    def unmoved_causes(self) -> list[str]:
        """Why a robot that answers may not move as it is told."""
        return []

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """How many packets were sent, accepted and dropped for each reason."""
