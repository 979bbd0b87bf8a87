"""The Go1's low-level packets: the A1's records, with a longer header and a battery."""

import struct

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import MotorCommand, RobotState, WireError
from tldr_robot.hardware.packing import seal, unseal

_HEAD = b"\xfe\xef"
_PRODUCT, _EDU = 4, 3
_EDITIONS = {1: "Air", 2: "Pro", _EDU: "EDU"}
# The battery's four bytes follow the motors, and are always zero: 0xA5 there would switch the battery off.
_COMMAND = struct.Struct(f"<2sB19x{records.COMMANDS.size}s4x44x4x")
_STATE = struct.Struct(f"<2sBxBB16x{records.BODY.size}s24s{records.TAIL.size}s4x4x")
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`, with the plain CRC that the vendor's library sends. Raises WireError."""
    return seal(_COMMAND.pack(_HEAD, records.LOW_LEVEL, records.pack_commands(command)))


def decode_command(packet: bytes) -> MotorCommand:
    """The command in `packet`. Raises WireError unless it is whole, finite and of the low level."""
    head, level, motors = unseal(_COMMAND, packet)
    _require_head(head)
    return records.unpack_commands(level, motors)


def encode_state(state: RobotState) -> bytes:
    """The packet of an EDU for `state`, with zeros in the fields that nothing reads."""
    body, tail = records.pack_state(state)
    return seal(_STATE.pack(_HEAD, records.LOW_LEVEL, _PRODUCT, _EDU, body, records.pack_charge(state.battery), tail))


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Like the vendor's library, this ignores the level and any bytes after the CRC."""
    head, _, _, _, body, battery, tail = unseal(_STATE, packet[:STATE_SIZE])
    _require_head(head)
    return records.unpack_state(body, tail, battery=records.charge(battery))


def looks_like_state(packet: bytes) -> bool:
    return len(packet) >= STATE_SIZE and packet.startswith(_HEAD)


def edition(packet: bytes) -> str | None:
    """The edition that a valid state names, which is only a hint."""
    return _EDITIONS.get(packet[5]) if packet[4] == _PRODUCT else None


def _require_head(head: bytes) -> None:
    if head != _HEAD:
        raise WireError("invalid", "it does not start with FE EF")
