from contextlib import closing

import pytest

from tests.rig import ROBOT, transport_pair
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages, records
from tldr_robot.hardware.a1.driver import DRIVER
from tldr_robot.hardware.mailbox import Mailbox
from tldr_robot.hardware.tap import TapReader, TapWriter
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.hardware.wire import Wire, likely_causes


def state(tick):
    return DRIVER.encode_state(messages.RobotState(tick=tick))


def wire_with(*packets):
    udp, _ = transport_pair()
    udp.inbox.extend(packet if isinstance(packet, tuple) else (packet, ROBOT) for packet in packets)
    wire = Wire(DRIVER, udp, ROBOT)
    return wire, wire.receive(1.0)


def test_each_kind_of_bad_packet_is_counted_and_dropped():
    flipped = bytes([state(9)[0] ^ 1]) + state(9)[1:]
    bad = [
        b"",
        state(9)[:-1],
        state(9) + b"\0",
        flipped,
        records.seal(bytes(771)),
        (state(9), "127.0.0.1:9"),
    ]
    wire, states = wire_with(state(2**32 - 2), *bad, state(1), state(1), state(2**32 - 1), state(2))
    assert [s.tick for s in states] == [2**32 - 2, 1, 2]
    assert wire.packet == state(2)
    dropped = {"short": 2, "long": 1, "corrupt": 1, "invalid": 1, "foreign": 1, "repeated": 1, "reordered": 1}
    assert wire.counts == {"sent": 0, "unsent": 0, "accepted": 3, "unlogged": 0} | dropped


def test_a_flood_is_taken_a_little_at_a_time():
    class Flooded:
        def setblocking(self, blocking):
            pass

        def getsockname(self):
            return LOOPBACK, 2

        def recvfrom(self, size):
            return b"x", (LOOPBACK, 1)

    wire = Wire(DRIVER, UdpTransport(Flooded()), ROBOT)
    wire.receive(1.0)
    assert 0 < wire.counts["short"] < 1000


@pytest.mark.parametrize(
    ("packets", "cause"),
    [
        ([], "sport mode"),
        ([bytes(891)], "891 bytes"),
        ([bytes(771)], "CRC"),
        ([records.seal(bytes(771))], "zeros"),
        ([state(1)] * 50, "tick"),
        ([(state(1), "127.0.0.1:9")], "127.0.0.1:9"),
    ],
)
def test_the_likely_cause_fits_what_came(packets, cause):
    wire, _ = wire_with(*packets)
    assert cause in " ".join(likely_causes(DRIVER, wire.counts, wire.notes))


def test_a_send_that_fails_is_counted_not_raised():
    class Unplugged:
        def send(self, packet, address):
            raise OSError(101, "Network is unreachable")

    wire = Wire(DRIVER, Unplugged(), ROBOT)
    wire.send(b"")
    assert "unreachable" in likely_causes(DRIVER, wire.counts, wire.notes)[0]


@pytest.mark.parametrize(
    "text", ["", "127.0.0.1", ":8007", "127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:x"]
)
def test_a_bad_address_is_an_input_error(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        DRIVER.parse_address(text)


def test_an_address_may_have_spaces_round_it():
    assert DRIVER.parse_address(" 127.0.0.1:8007 ") == "127.0.0.1:8007"


def test_a_mailbox_whose_writer_died_mid_message_gives_the_one_before():
    whole = Mailbox()
    assert whole.newest() == (0, None)
    whole.post(("first",))
    whole.post(("second",))
    before = whole.memory[:]
    whole.post(("third, and longer",))
    after = whole.memory[:]
    changed = [i for i in range(len(after)) if before[i] != after[i]]
    for cut in changed:
        torn = Mailbox()
        torn.memory[:] = after[:cut] + before[cut:]
        assert torn.newest() == (2, ("second",))
    assert whole.newest() == (3, ("third, and longer",))


def test_the_tap_keeps_packets_for_a_slow_reader_and_never_waits_for_it():
    with closing(TapReader()) as reader:
        writer, taken = TapWriter(reader.far_end), []
        sent = [(i / 500, bytes([i % 256]) * 771, i % 2 == 0) for i in range(1000)]
        assert all(writer.add(*item) for item in sent[:900])
        for item in sent[900:]:
            taken += reader.take()
            writer.add(*item)
        assert taken + reader.take() == sent
        assert not all(writer.add(0, bytes(60_000), True) for _ in range(200))
