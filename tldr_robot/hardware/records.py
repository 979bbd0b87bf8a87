"""The parts of a packet that robots have in common: the A1's and the Go1's motors and IMU, and every robot's remote."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tldr_robot.hardware.messages import (
    MOTORS,
    NO_POSITION,
    NO_VELOCITY,
    SERVO,
    MotorCommand,
    RobotState,
    WireError,
    check_command,
    check_state,
    require_finite,
)
from tldr_robot.hardware.packing import KD_SCALE, KP_SCALE, TAU_SCALE, fixed

LOW_LEVEL = 0xFF
SLOTS = 20
"""A packet has room for this many motors."""
COMMANDS = struct.Struct("<" + "Bffhhh12x" * SLOTS)
BODY = struct.Struct("<13fb" + "Bff2xh10xbII" * MOTORS + f"{32 * (SLOTS - MOTORS)}x")
"""The IMU and the motors of a state."""
REMOTE = struct.Struct("<HH3f4xf16x")
TAIL = struct.Struct(f"<4h8xI{REMOTE.size}s")
"""The foot forces, the tick and the remote."""
_REMOTE_HEAD = 0x5155
_UNUSED_SLOTS = (SERVO, NO_POSITION, NO_VELOCITY, 0, 0, 0) * (SLOTS - MOTORS)


@contextmanager
def fitting() -> Iterator[None]:
    """Turn a value that does not fit its field into a WireError, rather than let it wrap."""
    try:
        yield
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def pack_commands(command: MotorCommand) -> bytes:
    check_command(command)
    q, dq, tau, kp, kd, servo = command
    modes = [SERVO if on else 0 for on in servo]
    with fitting():
        motors = zip(modes, q, dq, fixed(tau, TAU_SCALE), fixed(kp, KP_SCALE), fixed(kd, KD_SCALE), strict=True)
        return COMMANDS.pack(*(field for motor in motors for field in motor), *_UNUSED_SLOTS)


def unpack_commands(level: int, record: bytes) -> MotorCommand:
    slots = list(COMMANDS.unpack(record))
    modes, q, dq, tau, kp, kd = (slots[field : 6 * MOTORS : 6] for field in range(6))
    require_finite((*q, *dq))
    if level != LOW_LEVEL or min(*kp, *kd) < 0:
        raise WireError("invalid", "not a low-level command with gains of zero or more")
    scaled = [[v / scale for v in values] for values, scale in ((tau, TAU_SCALE), (kp, KP_SCALE), (kd, KD_SCALE))]
    return MotorCommand(q, dq, scaled[0], scaled[1], scaled[2], [mode == SERVO for mode in modes])


def imu_values(state: RobotState) -> tuple:
    """The IMU's fields in the order of the wire. Raises WireError if anything in `state` is not finite."""
    imu = (*state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy)
    require_finite((*imu, *state.q, *state.dq, *state.tau, *state.sticks))
    return (*imu, state.imu_temperature)


def imu_fields(values: tuple) -> dict[str, Any]:
    """The inverse of `imu_values`, as fields of a `RobotState`."""
    motion = {"quaternion": values[:4], "gyroscope": values[4:7], "accelerometer": values[7:10], "rpy": values[10:13]}
    return motion | {"imu_temperature": values[13]}


def pack_remote(state: RobotState) -> bytes:
    return REMOTE.pack(_REMOTE_HEAD, state.buttons, *state.sticks) if state.remote else bytes(REMOTE.size)


def remote_fields(record: bytes) -> dict[str, Any]:
    head, buttons, *sticks = REMOTE.unpack(record)
    return {"buttons": buttons, "sticks": tuple(sticks), "remote": any((head, buttons, *sticks))}


def pack_state(state: RobotState) -> tuple[bytes, bytes]:
    """The `BODY` and the `TAIL`, with zeros in the fields that nothing reads."""
    imu, words = imu_values(state), (state.error[::2], state.error[1::2])
    with fitting():
        motors = zip(state.mode, state.q, state.dq, fixed(state.tau, TAU_SCALE), state.temperature, *words, strict=True)
        body = BODY.pack(*imu, *(field for motor in motors for field in motor))
        return body, TAIL.pack(*state.foot_force, state.tick, pack_remote(state))


def unpack_state(body: bytes, tail: bytes, **others: Any) -> RobotState:
    """The inverse of `pack_state`, with `others` as further fields. Raises WireError for values that cannot be."""
    values, (*foot_force, tick, remote) = BODY.unpack(body), TAIL.unpack(tail)
    mode, q, dq, tau, temperature, *words = (values[14 + field :: 7] for field in range(7))
    state = RobotState(
        q=q,
        dq=dq,
        tau=[value / TAU_SCALE for value in tau],
        temperature=temperature,
        foot_force=tuple(foot_force),
        tick=tick,
        mode=mode,
        error=[word for pair in zip(*words, strict=True) for word in pair],
        **imu_fields(values),
        **remote_fields(remote),
        **others,
    )
    return check_state(state)


def charge(record: bytes) -> int | None:
    """The percentage in a battery's record. A robot that does not hear its battery sends zeros, which is not 0%."""
    return record[3] if any(record) and record[3] <= 100 else None


def pack_charge(battery: int | None) -> bytes:
    """The start of a battery's record: its version, its status and its charge."""
    return b"" if battery is None else bytes([1, 0, 0, battery])
