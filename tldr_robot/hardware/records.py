"""What Unitree's packets have in common: the checksum, fixed-point numbers, the IMU, the motors and the remote."""

import math
import struct
import zlib
from array import array
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

from tldr_robot.hardware import messages
from tldr_robot.hardware.messages import MOTORS, NO_POSITION, NO_VELOCITY, SERVO, MotorCommand, RobotState, WireError

LOW_LEVEL = 0xFF
SLOTS = 20
"""A packet has room for this many motors."""
COMMANDS = "Bffhhh12x" * SLOTS
"""The motors of an A1's or a Go1's command."""
BODY = "13fb" + "Bff2xh10xbII" * MOTORS + f"{32 * (SLOTS - MOTORS)}x"
"""The IMU and the motors of their states."""
TAIL = "4h8xIHH3f4xf16x"
"""The foot forces, the tick and the remote of every robot's states."""
_TAIL_VALUES, _IMU_VALUES, _REMOTE_HEAD = 11, 14, 0x5155
_SCALES = {"tau": 256, "kp": 32, "kd": 16}
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def crc(data: bytes) -> int:
    """CRC with polynomial 0x04C11DB7 over little-endian words, top bit first, with no final XOR.

    zlib has the same polynomial mirrored, so mirroring each word on the way in and out lets C do the work.
    """
    words = array("I", data.translate(_MIRRORED))
    words.byteswap()
    mirrored = zlib.crc32(words) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def seal(packet: bytes) -> bytes:
    """`packet` with its last four bytes set to the CRC of the whole words before them."""
    return packet[:-4] + crc(packet[: (len(packet) - 4) // 4 * 4]).to_bytes(4, "little")


def pack(layout: struct.Struct, *values: Any) -> bytes:
    """Raises WireError for a value that does not fit its field, rather than let it wrap."""
    try:
        return layout.pack(*values)
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def unseal(layout: struct.Struct, packet: bytes, sealed: Callable[[bytes], bytes] = seal) -> tuple:
    """The fields of `packet`. Raises WireError if its size is wrong, or its CRC is not the one that `sealed` sets."""
    if len(packet) != layout.size:
        raise WireError("short" if len(packet) < layout.size else "long", f"{len(packet)} bytes, not {layout.size}")
    if sealed(packet) != packet:
        raise WireError("corrupt", "the CRC is wrong")
    return layout.unpack(packet)


def _fixed(values: Sequence[float], scale: int) -> list[int]:
    """`values` times `scale`, rounded to float32 and then cut toward zero, as the vendor's library does."""
    return [int(value * scale) for value in array("f", (max(-1e9, min(value, 1e9)) for value in values))]


def command_values(command: MotorCommand, servo: int = SERVO, fixed: bool = True) -> Iterable[float]:
    """The fields of all the slots, for a robot whose mode is `servo`. With `fixed`, gains are in fixed point."""
    messages.check_command(command)
    scaled = [_fixed(getattr(command, name), scale) for name, scale in _SCALES.items()] if fixed else command[2:5]
    motors = zip([servo if on else 0 for on in command.servo], command.q, command.dq, *scaled, strict=True)
    return chain(*motors, (servo, NO_POSITION, NO_VELOCITY, 0, 0, 0) * (SLOTS - MOTORS))


def read_command(level: int, slots: Sequence[float], servo: int = SERVO, fixed: bool = True) -> MotorCommand:
    """The inverse of `command_values`. Raises WireError unless it is finite and of the low level."""
    modes, q, dq, *rest = (slots[field : 6 * MOTORS : 6] for field in range(6))
    tau, kp, kd = ([v / scale if fixed else v for v in row] for row, scale in zip(rest, _SCALES.values(), strict=True))
    if level != LOW_LEVEL:
        raise WireError("invalid", "not a low-level command")
    return messages.check_command(MotorCommand(q, dq, tau, kp, kd, [mode == servo for mode in modes]))


def body_values(state: RobotState, go2: bool = False) -> Iterable[float]:
    """The IMU's fields and the motors'. A Go2's have no fixed point, and count lost messages."""
    imu = (*state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy)
    messages.require_finite((*imu, *state.q, *state.dq, *state.tau, *state.sticks))
    tau, lost = (state.tau, [state.lost]) if go2 else (_fixed(state.tau, _SCALES["tau"]), [])
    words = state.error[::2], state.error[1::2]
    motors = zip(state.mode, state.q, state.dq, tau, state.temperature, *lost, *words, strict=True)
    return chain(imu, [state.imu_temperature], *motors)


def tail_values(state: RobotState) -> tuple:
    remote = (_REMOTE_HEAD, state.buttons, *state.sticks) if state.remote else (0,) * 6
    return *state.foot_force, state.tick, *remote


def read_state(values: Sequence, go2: bool = False, **others: Any) -> RobotState:
    """The state that has these `body_values`, perhaps a battery's record, and `tail_values`. Raises WireError."""
    width, (*foot_force, tick), remote = 7 + go2, values[-_TAIL_VALUES:-6], values[-6:]
    end = _IMU_VALUES + width * MOTORS
    mode, q, dq, tau, temperature, *lost, first, second = (values[_IMU_VALUES + i : end : width] for i in range(width))
    battery = b"".join(values[end:-_TAIL_VALUES])  # Zeros are no news of the battery, and not 0%.
    state = RobotState(
        quaternion=values[:4],
        gyroscope=values[4:7],
        accelerometer=values[7:10],
        rpy=values[10:13],
        q=q,
        dq=dq,
        tau=tau if go2 else [value / _SCALES["tau"] for value in tau],
        temperature=temperature,
        foot_force=tuple(foot_force),
        tick=tick,
        buttons=remote[1],
        sticks=tuple(remote[2:]),
        mode=mode,
        error=list(chain(*zip(first, second, strict=True))),
        imu_temperature=values[13],
        remote=any(remote),
        battery=battery[3] if any(battery) and battery[3] <= 100 else None,
        lost=lost[0] if go2 else (0,) * MOTORS,
        **others,
    )
    messages.require_finite((*values[:13], *q, *dq, *tau))
    if not 0.9 < math.hypot(*state.quaternion) < 1.1:
        raise WireError("invalid", "the orientation is not a unit quaternion")
    return state


def pack_charge(battery: int | None) -> bytes:
    """The start of a battery's record: its version, its status and its charge."""
    return b"" if battery is None else bytes([1, 0, 0, battery])
