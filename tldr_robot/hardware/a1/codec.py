"""The A1's low-level packets as they are on the wire, which is not as the vendor's header lays them out."""

import math
import struct
import zlib
from array import array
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
TAU_SCALE, KP_SCALE, KD_SCALE = 256, 32, 16
TICKS = 2**32
ZEROS = (0.0,) * MOTORS

_LOW_LEVEL, _SERVO, _REMOTE_HEAD = 0xFF, 0x0A, 0x5155
_SLOTS = 20
_COMMAND = struct.Struct("<B9x" + "Bffhhh12x" * _SLOTS + "56x4x")
_STATE = struct.Struct(
    "<B9x13fx" + "Bff2xh10xb8x" * MOTORS + f"{32 * (_SLOTS - MOTORS)}x" + "4h8xI" + "HH3f4xf16x" + "4x4x"
)
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size
_UNUSED_SLOTS = (_SERVO, NO_POSITION, NO_VELOCITY, 0, 0, 0) * (_SLOTS - MOTORS)
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class WireError(ValueError):
    """A packet cannot be read, or a value cannot be sent. `kind` is the counter that it falls under."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(detail)
        self.kind = kind


class MotorCommand(NamedTuple):
    """Each motor applies kp·(q − its angle) + kd·(dq − its speed) + tau."""

    q: Sequence[float] = ZEROS
    dq: Sequence[float] = ZEROS
    tau: Sequence[float] = ZEROS
    kp: Sequence[float] = ZEROS
    kd: Sequence[float] = ZEROS


class RobotState(NamedTuple):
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
    buttons: int = 0
    sticks: Sequence[float] = (0.0, 0.0, 0.0, 0.0)
    """lx, rx, ry, ly."""


def button_mask(names: Iterable[str]) -> int:
    return sum(1 << BUTTONS.index(name) for name in set(names))


def button_names(mask: int) -> frozenset[str]:
    return frozenset(name for bit, name in enumerate(BUTTONS) if mask >> bit & 1)


def is_later(tick: int, than: int) -> bool:
    """Whether `tick` comes after `than` on a counter that wraps."""
    return 0 < (tick - than) % TICKS < TICKS // 2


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


def _fixed(values: Sequence[float], scale: int) -> list[int]:
    """Rounded to float32 and then cut toward zero, as the vendor's library does."""
    return [int(value * scale) for value in array("f", values)]


def require_finite(values: Iterable[float]) -> None:
    if not all(map(math.isfinite, values)):
        raise WireError("invalid", "a value is not finite")


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`. Raises WireError rather than let a value wrap, or a gain be negative."""
    q, dq, tau, kp, kd = command
    if any(len(field) != MOTORS for field in command):
        raise WireError("invalid", f"a command needs {MOTORS} values in each field")
    require_finite((*q, *dq, *tau, *kp, *kd))
    if min(*kp, *kd) < 0:
        raise WireError("invalid", "a gain is negative")
    try:
        motors = zip(q, dq, _fixed(tau, TAU_SCALE), _fixed(kp, KP_SCALE), _fixed(kd, KD_SCALE), strict=True)
        fields = [field for motor in motors for field in (_SERVO, *motor)]
        return seal(_COMMAND.pack(_LOW_LEVEL, *fields, *_UNUSED_SLOTS))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def encode_state(state: RobotState) -> bytes:
    """The packet for `state`, with zeros in the fields that nothing reads."""
    imu = (*state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy)
    require_finite((*imu, *state.q, *state.dq, *state.tau, *state.sticks))
    try:
        motors = zip(state.q, state.dq, _fixed(state.tau, TAU_SCALE), state.temperature, strict=True)
        fields = [field for motor in motors for field in (_SERVO, *motor)]
        remote = (_REMOTE_HEAD, state.buttons, *state.sticks)
        return seal(_STATE.pack(_LOW_LEVEL, *imu, *fields, *state.foot_force, state.tick, *remote))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def _unpack(layout: struct.Struct, packet: bytes) -> tuple:
    if len(packet) != layout.size:
        kind = "short" if len(packet) < layout.size else "long"
        raise WireError(kind, f"{len(packet)} bytes, not {layout.size}")
    if seal(packet) != packet:
        raise WireError("corrupt", "the CRC is wrong")
    return layout.unpack(packet)


def decode_command(packet: bytes) -> MotorCommand:
    level, *slots = _unpack(_COMMAND, packet)
    q, dq, tau, kp, kd = (slots[field : 6 * MOTORS : 6] for field in range(1, 6))
    require_finite((*q, *dq))
    if level != _LOW_LEVEL or min(*kp, *kd) < 0:
        raise WireError("invalid", "not a low-level command with gains of zero or more")
    return MotorCommand(q, dq, [v / TAU_SCALE for v in tau], [v / KP_SCALE for v in kp], [v / KD_SCALE for v in kd])


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Raises WireError unless it is whole, finite and has a real orientation."""
    fields = _unpack(_STATE, packet)
    imu, motors, rest = fields[1:14], fields[14 : 14 + 5 * MOTORS], fields[14 + 5 * MOTORS :]
    q, dq, tau, temperature = (motors[field::5] for field in range(1, 5))
    require_finite((*imu, *q, *dq))
    if not 0.9 < math.hypot(*imu[:4]) < 1.1:
        raise WireError("invalid", "the orientation is not a unit quaternion")
    return RobotState(
        quaternion=imu[:4],
        gyroscope=imu[4:7],
        accelerometer=imu[7:10],
        rpy=imu[10:],
        q=q,
        dq=dq,
        tau=[value / TAU_SCALE for value in tau],
        temperature=temperature,
        foot_force=rest[:4],
        tick=rest[4],
        buttons=rest[6],
        sticks=rest[7:],
    )
