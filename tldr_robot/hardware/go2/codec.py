"""The Go2's `LowCmd_` and `LowState_`, as plain CDR with its four bytes of header."""

import struct
from collections.abc import Callable

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import MOTORS, MotorCommand, RobotState, WireError

SERVO = 1
_START = b"\0\1\0\0\xfe\xef"  # Little-endian CDR, and then the head.
_MOST_GAIN = 1024  # A float could carry more, but a gain that the other robots' packets cannot is a mistake here too.
_UNUSED = records.SLOTS - MOTORS
# CDR aligns each field but no struct, so the first motor's mode has less padding after it than the others' have.
_COMMAND = struct.Struct("<6sB19x" + "Bx5f12x" + "B3x5f12x" * (records.SLOTS - 1) + "64x4x")
_MOTOR_STATE = "ff4xf12xb3xIII"
_STATE = struct.Struct(
    f"<6s22x13fbB2x{_MOTOR_STATE}{f'B3x{_MOTOR_STATE}' * (MOTORS - 1)}{48 * _UNUSED}x44s{records.TAIL}32x4x"
)
STATE_SIZE = _STATE.size


def _seal_command(packet: bytes) -> bytes:
    """The CRC is over the C struct, in which every motor is aligned, and not over the CDR."""
    aligned = packet[4:26] + bytes(2) + packet[26:27] + bytes(3) + packet[28:]
    return packet[:-4] + records.seal(aligned)[-4:]


def seal_state(packet: bytes) -> bytes:
    """`packet` with its CRC set."""
    return packet[:-4] + records.seal(packet[4:81] + bytes(3) + packet[81:82] + bytes(3) + packet[84:])[-4:]


def encode_command(command: MotorCommand) -> bytes:
    slots = records.command_values(command, SERVO, fixed=False)
    if max(*command.kp, *command.kd) >= _MOST_GAIN:
        raise WireError("invalid", f"a gain is {_MOST_GAIN} or more")
    return _seal_command(records.pack(_COMMAND, _START, records.LOW_LEVEL, *slots))


def decode_command(packet: bytes) -> MotorCommand:
    return records.read_command(records.LOW_LEVEL, _unseal(_COMMAND, packet, _seal_command)[1:], SERVO, fixed=False)


def encode_state(state: RobotState) -> bytes:
    values = *records.body_values(state, go2=True), records.pack_charge(state.battery), *records.tail_values(state)
    return seal_state(records.pack(_STATE, _START, *values))


def decode_state(packet: bytes) -> RobotState:
    return records.read_state(_unseal(_STATE, packet, seal_state), go2=True)


def repair_simulated(packet: bytes, tick: int) -> bytes:
    """A state of the vendor's simulator, with the head, the modes, the tick and the CRC that it leaves out."""
    try:
        state = records.read_state(_STATE.unpack(packet)[1:], go2=True)
        return encode_state(state._replace(mode=[SERVO] * MOTORS, tick=tick))
    except (WireError, struct.error):
        return packet


def _unseal(layout: struct.Struct, packet: bytes, sealed: Callable[[bytes], bytes]) -> tuple:
    values = records.unseal(layout, packet, sealed)
    if packet[:2] != _START[:2] or packet[4:6] != _START[4:]:  # Between them are options, which CDR leaves free.
        raise WireError("invalid", "it is not little-endian CDR that starts with FE EF")
    return values[1:]
