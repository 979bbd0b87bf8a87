"""The A1's low-level packets as they are on the wire, which is not as the vendor's header lays them out."""

import struct

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import MotorCommand, RobotState
from tldr_robot.hardware.records import LOW_LEVEL, pack, seal, unseal
from tldr_robot.hardware.udp import UdpDriver

_COMMAND = struct.Struct(f"<B9x{records.COMMANDS}56x4x")
_STATE = struct.Struct(f"<B9x{records.BODY}{records.TAIL}4x4x")


class A1Driver(UdpDriver):
    name, title = "a1", "A1"
    state_size = _STATE.size
    protocol = "SDK 3.2 and 3.3.4"
    vendor_port = 8080

    def encode_command(self, command: MotorCommand) -> bytes:
        return seal(pack(_COMMAND, LOW_LEVEL, *records.command_values(command)))

    def decode_command(self, packet: bytes) -> MotorCommand:
        level, *slots = unseal(_COMMAND, packet)
        return records.read_command(level, slots)

    def encode_state(self, state: RobotState) -> bytes:
        level = LOW_LEVEL if state.low_level else 0
        return seal(pack(_STATE, level, *records.body_values(state), *records.tail_values(state)))

    def decode_state(self, packet: bytes) -> RobotState:
        values = unseal(_STATE, packet)
        return records.read_state(values[1:], low_level=values[0] == LOW_LEVEL)


DRIVER = A1Driver()
