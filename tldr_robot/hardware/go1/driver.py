"""The Go1, as the shared code sees it."""

from tldr_robot.hardware.go1 import codec
from tldr_robot.hardware.udp import UdpDriver

_SEQUENCE = "L2+A, L2+A, L2+B, then L1+L2+Start"


class Go1Driver(UdpDriver):
    name, title = "go1", "Go1"
    state_size = codec.STATE_SIZE
    protocol = "SDK 3.5.1 to 3.8.6, which needs sport software 1.36.0 and firmware 0.1.35 or later"
    vendor_port = 8090
    advice = (
        "Switch the Go1's own controller off first, or the two will fight and the robot will shake violently. On the "
        f"remote, press {_SEQUENCE}. The robot then lies limp."
    )

    encode_command = staticmethod(codec.encode_command)
    decode_command = staticmethod(codec.decode_command)
    encode_state = staticmethod(codec.encode_state)
    decode_state = staticmethod(codec.decode_state)

    def recognises(self, packet: bytes) -> bool:
        return codec.looks_like_state(packet)

    def silent_causes(self) -> list[str]:
        wifi = "this computer is on the robot's Wi-Fi, and its control board is only on the wired network: use a cable"
        return [wifi, *super().silent_causes()]

    def unmoved_causes(self, packet: bytes) -> list[str]:
        hint = f" (its states say {edition})" if (edition := codec.edition(packet)) else ""
        return [
            f"the robot is not an EDU, which alone takes low-level commands{hint}",
            f"its own controller is still running: press {_SEQUENCE}",
        ]


DRIVER = Go1Driver()
