"""What a command and a state hold, on every robot. Motors and feet are in the order of the wire."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

LEGS = ("FR", "FL", "RR", "RL")
JOINT_NAMES = [f"{leg}_{part}_joint" for leg in LEGS for part in ("hip", "thigh", "calf")]
MOTORS = len(JOINT_NAMES)
BUTTONS = (
    *("R1", "L1", "start", "select", "R2", "L2", "F1", "F2"),
    *("A", "B", "X", "Y", "up", "right", "down", "left"),
)
NO_POSITION, NO_VELOCITY = 2.146e9, 16000.0
"""Targets that switch a motor's position term and velocity term off."""
SERVO = 0x0A
"""The mode byte of a motor that obeys its command, unless the robot's driver names another."""
TICKS = 2**32
ZEROS = (0.0,) * MOTORS


class WireError(ValueError):
    """A packet cannot be read, or a value cannot be sent. `kind` is the counter that it falls under."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(detail)
        self.kind = kind


class MotorCommand(NamedTuple):
    """Each motor applies kp·(q − its angle) + kd·(dq − its speed) + tau, in radians, seconds and N·m."""

    q: Sequence[float] = ZEROS
    dq: Sequence[float] = ZEROS
    tau: Sequence[float] = ZEROS
    kp: Sequence[float] = ZEROS
    kd: Sequence[float] = ZEROS
    servo: Sequence[bool] = (True,) * MOTORS
    """Whether each motor's mode byte tells it to obey. The link always does."""


class RobotState(NamedTuple):
    """One state, in the units and frames of `runtime.backend.Reading`."""

    quaternion: Sequence[float] = (1.0, 0.0, 0.0, 0.0)
    gyroscope: Sequence[float] = (0.0, 0.0, 0.0)
    accelerometer: Sequence[float] = (0.0, 0.0, 0.0)
    rpy: Sequence[float] = (0.0, 0.0, 0.0)
    q: Sequence[float] = ZEROS
    dq: Sequence[float] = ZEROS
    tau: Sequence[float] = ZEROS
    temperature: Sequence[int] = (0,) * MOTORS
    foot_force: Sequence[int] = (0, 0, 0, 0)
    tick: int = 0
    """The robot's counter. It wraps, and is used only to put states in order."""
    buttons: int = 0
    """One bit for each of `BUTTONS`."""
    sticks: Sequence[float] = (0.0, 0.0, 0.0, 0.0)
    """lx, rx, ry, ly."""
    mode: Sequence[int] = (SERVO,) * MOTORS
    """Each motor's mode byte, as it came."""
    error: Sequence[int] = (0,) * (2 * MOTORS)
    """Each motor's two reserved words, one motor after another. The first may hold an error code."""
    imu_temperature: int = 0
    remote: bool = True
    """False if the remote's bytes are all zero."""
    low_level: bool = True
    """False if the state says that the robot is under its own controller. A robot that does not tell leaves it True."""
    battery: int | None = None
    """The charge in percent, or None if the robot does not tell."""
    lost: Sequence[int] = (0,) * MOTORS
    """Each motor's running count of lost messages, on a robot that keeps one."""


def button_mask(names: Iterable[str]) -> int:
    return sum(1 << BUTTONS.index(name) for name in set(names))


def button_names(mask: int) -> frozenset[str]:
    return frozenset(name for bit, name in enumerate(BUTTONS) if mask >> bit & 1)


def is_later(tick: int, than: int) -> bool:
    """Whether `tick` comes after `than` on a counter that wraps."""
    return 0 < (tick - than) % TICKS < TICKS // 2


def require_finite(values: Iterable[float]) -> None:
    if not all(map(math.isfinite, values)):
        raise WireError("invalid", "a value is not finite")


def check_command(command: MotorCommand) -> MotorCommand:
    """Return `command`, or raise WireError unless it has a finite value for every motor, and no negative gain."""
    if any(len(field) != MOTORS for field in command):
        raise WireError("invalid", f"a command needs {MOTORS} values in each field")
    require_finite((*command.q, *command.dq, *command.tau, *command.kp, *command.kd))
    if min(*command.kp, *command.kd) < 0:
        raise WireError("invalid", "a gain is negative")
    return command
