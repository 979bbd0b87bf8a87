"""The Go1's low-level packets: the A1's records, with a longer header and a battery."""

import struct

from tldr_robot.hardware import records
from tldr_robot.hardware.messages import MotorCommand, RobotState, WireError
from tldr_robot.hardware.records import LOW_LEVEL, pack, seal, unseal
from tldr_robot.hardware.udp import UdpDriver

_HEAD = b"\xfe\xef"
_PRODUCT, _EDU = 4, 3
_EDITIONS = {1: "Air", 2: "Pro", _EDU: "EDU"}
# The battery's four bytes follow the motors, and are always zero: 0xA5 there would switch the battery off.
_COMMAND = struct.Struct(f"<2sB19x{records.COMMANDS}4x44x4x")
_STATE = struct.Struct(f"<2sBxBB16x{records.BODY}24s{records.TAIL}4x4x")
_SEQUENCE = "L2+A, L2+A, L2+B, then L1+L2+Start"


class Go1Driver(UdpDriver):
    name, title = "go1", "Go1"
    state_size = _STATE.size
    protocol = "SDK 3.5.1 to 3.8.6, which needs sport software 1.36.0 and firmware 0.1.35 or later"
    vendor_port = 8090
    advice = (
        "Switch the Go1's own controller off first, or the two will fight and the robot will shake violently. On the "
        f"remote, press {_SEQUENCE}. The robot then lies limp."
    )

    def encode_command(self, command: MotorCommand) -> bytes:
        return seal(pack(_COMMAND, _HEAD, LOW_LEVEL, *records.command_values(command)))

    def decode_command(self, packet: bytes) -> MotorCommand:
        level, *slots = _after_head(unseal(_COMMAND, packet))
        return records.read_command(level, slots)

    def encode_state(self, state: RobotState) -> bytes:
        values = *records.body_values(state), records.pack_charge(state.battery), *records.tail_values(state)
        return seal(pack(_STATE, _HEAD, LOW_LEVEL, _PRODUCT, _EDU, *values))

    def decode_state(self, packet: bytes) -> RobotState:
        """Like the vendor's library, this ignores the level and any bytes after the CRC."""
        return records.read_state(_after_head(unseal(_STATE, packet[: _STATE.size]))[3:])

    def recognises(self, packet: bytes) -> bool:
        return len(packet) >= _STATE.size and packet.startswith(_HEAD)

    def silent_causes(self) -> list[str]:
        wifi = "this computer is on the robot's Wi-Fi, and its control board is only on the wired network: use a cable"
        return [wifi, *super().silent_causes()]

    def unmoved_causes(self, packet: bytes) -> list[str]:
        hint = f" (its states say {edition})" if packet[4] == _PRODUCT and (edition := _EDITIONS.get(packet[5])) else ""
        return [
            f"the robot is not an EDU, which alone takes low-level commands{hint}",
            f"its own controller is still running: press {_SEQUENCE}",
        ]


def _after_head(values: tuple) -> tuple:
    if values[0] != _HEAD:
        raise WireError("invalid", "it does not start with FE EF")
    return values[1:]


DRIVER = Go1Driver()
