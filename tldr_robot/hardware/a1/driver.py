"""The A1, as the shared code sees it."""

from tldr_robot.hardware.a1 import codec
from tldr_robot.hardware.udp import UdpDriver


class A1Driver(UdpDriver):
    name, title = "a1", "A1"
    state_size = codec.STATE_SIZE
    protocol = "SDK 3.2 and 3.3.4"
    vendor_port = 8080

    encode_command = staticmethod(codec.encode_command)
    decode_command = staticmethod(codec.decode_command)
    encode_state = staticmethod(codec.encode_state)
    decode_state = staticmethod(codec.decode_state)


DRIVER = A1Driver()
