"""The A1's low-level packets as they are on the wire, which is not as the vendor's header lays them out."""

import struct

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import MotorCommand, RobotState
from tldr_robot.hardware.packing import seal, unseal

_COMMAND = struct.Struct(f"<B9x{records.COMMANDS.size}s56x4x")
_STATE = struct.Struct(f"<B9x{records.BODY.size}s{records.TAIL.size}s4x4x")
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`. Raises WireError rather than let a value wrap, or a gain be negative."""
    return seal(_COMMAND.pack(records.LOW_LEVEL, records.pack_commands(command)))


def encode_state(state: RobotState) -> bytes:
    """The packet for `state`, with zeros in the fields that nothing reads."""
    return seal(_STATE.pack(records.LOW_LEVEL if state.low_level else 0, *records.pack_state(state)))


def decode_command(packet: bytes) -> MotorCommand:
    """The command in `packet`. Raises WireError unless it is whole, finite and of the low level."""
    return records.unpack_commands(*unseal(_COMMAND, packet))


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Raises WireError unless it is whole, finite and has a real orientation."""
    level, body, tail = unseal(_STATE, packet)
    return records.unpack_state(body, tail, low_level=level == records.LOW_LEVEL)
