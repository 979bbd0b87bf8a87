"""The Go2's `LowCmd_` and `LowState_`, as plain CDR with its four bytes of header."""

import struct
from collections.abc import Callable

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import (
    MOTORS,
    NO_POSITION,
    NO_VELOCITY,
    MotorCommand,
    RobotState,
    WireError,
    check_command,
    check_state,
)
from tldr_robot.hardware.packing import crc, require_size

SERVO = 1
_START = b"\0\1\0\0\xfe\xef"  # Little-endian CDR, and then the head.
_MOST_GAIN = 1024  # A float could carry more, but a gain that the other robots' packets cannot is a mistake here too.
_UNUSED = records.SLOTS - MOTORS
# CDR aligns each field but no struct, so the first motor's mode has less padding after it than the others' have.
_COMMAND = struct.Struct("<6sB19x" + "Bx5f12x" + "B3x5f12x" * (records.SLOTS - 1) + "64x4x")
_MOTOR_STATE = "ff4xf12xb3xIII"
_STATE = struct.Struct(
    f"<6s22x13fbB2x{_MOTOR_STATE}{f'B3x{_MOTOR_STATE}' * (MOTORS - 1)}{48 * _UNUSED}x44s{records.TAIL.size}s32x4x"
)
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size
_UNUSED_SLOTS = (SERVO, NO_POSITION, NO_VELOCITY, 0, 0, 0) * _UNUSED


def _command_crc(packet: bytes) -> bytes:
    """The CRC is over the C struct, in which every motor is aligned, and not over the CDR."""
    return crc(packet[4:26] + bytes(2) + packet[26:27] + bytes(3) + packet[28:-4]).to_bytes(4, "little")


def _state_crc(packet: bytes) -> bytes:
    return crc(packet[4:81] + bytes(3) + packet[81:82] + bytes(3) + packet[84:-4]).to_bytes(4, "little")


def seal_state(packet: bytes) -> bytes:
    """`packet` with its CRC set."""
    return packet[:-4] + _state_crc(packet)


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`. Raises WireError rather than let a value overflow, or a gain be negative."""
    check_command(command)
    if max(*command.kp, *command.kd) >= _MOST_GAIN:
        raise WireError("invalid", f"a gain is {_MOST_GAIN} or more")
    motors = zip([SERVO if on else 0 for on in command.servo], *command[:5], strict=True)
    with records.fitting():
        fields = (field for motor in motors for field in motor)
        packet = _COMMAND.pack(_START, records.LOW_LEVEL, *fields, *_UNUSED_SLOTS)
    return packet[:-4] + _command_crc(packet)


def decode_command(packet: bytes) -> MotorCommand:
    """The command in `packet`. Raises WireError unless it is whole and finite, with no negative gain."""
    _, _, *slots = _unseal(_COMMAND, _command_crc, packet)
    modes, q, dq, tau, kp, kd = (slots[field : 6 * MOTORS : 6] for field in range(6))
    check_command(command := MotorCommand(q, dq, tau, kp, kd, [mode == SERVO for mode in modes]))
    return command


def encode_state(state: RobotState) -> bytes:
    """The packet for `state`, with zeros in the fields that nothing reads."""
    imu, words = records.imu_values(state), (state.error[::2], state.error[1::2])
    motors = zip(state.mode, state.q, state.dq, state.tau, state.temperature, state.lost, *words, strict=True)
    with records.fitting():
        tail = records.TAIL.pack(*state.foot_force, state.tick, records.pack_remote(state))
        fields = (field for motor in motors for field in motor)
        return seal_state(_STATE.pack(_START, *imu, *fields, records.pack_charge(state.battery), tail))


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Raises WireError unless it is whole, finite and has a real orientation."""
    return check_state(_state(_unseal(_STATE, _state_crc, packet)))


def repair_simulated(packet: bytes, tick: int) -> bytes:
    """A state of the vendor's simulator, with the head, the modes, the tick and the CRC that it leaves out."""
    if len(packet) != STATE_SIZE:
        return packet
    try:
        return encode_state(_state(_STATE.unpack(packet))._replace(mode=[SERVO] * MOTORS, tick=tick))
    except WireError:
        return packet


def _unseal(layout: struct.Struct, checksum: Callable[[bytes], bytes], packet: bytes) -> tuple:
    require_size(layout, packet)
    if packet[-4:] != checksum(packet):
        raise WireError("corrupt", "the CRC is wrong")
    if packet[:2] != _START[:2] or packet[4:6] != _START[4:]:  # Between them are options, which CDR leaves free.
        raise WireError("invalid", "it is not little-endian CDR that starts with FE EF")
    return layout.unpack(packet)


def _state(fields: tuple) -> RobotState:
    *values, battery, tail = fields[1:]
    *foot_force, tick, remote = records.TAIL.unpack(tail)
    mode, q, dq, tau, temperature, lost, *words = (values[14 + field :: 8] for field in range(8))
    return RobotState(
        q=q,
        dq=dq,
        tau=tau,
        temperature=temperature,
        foot_force=foot_force,
        tick=tick,
        mode=mode,
        error=[word for pair in zip(*words, strict=True) for word in pair],
        battery=records.charge(battery),
        lost=lost,
        **records.imu_fields(fields[1:15]),
        **records.remote_fields(remote),
    )
