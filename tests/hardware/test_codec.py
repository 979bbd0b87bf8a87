import json
import math
import random
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.hardware import messages, records
from tldr_robot.hardware.a1.driver import DRIVER
from tldr_robot.hardware.messages import MotorCommand, RobotState, WireError

NUMBERS = ("q", "dq", "tau", "kp", "kd")


@pytest.fixture(scope="module")
def vectors(shared):
    return json.loads((shared / "a1" / "wire_vectors.json").read_text())


def twelve(low, high):
    return st.lists(st.floats(low, high, width=32), min_size=12, max_size=12)


def test_commands_are_the_vendors_byte_for_byte(vectors):
    assert len(vectors["commands"]) == 8
    for vector in vectors["commands"]:
        packet = bytes.fromhex(vector["hex"])
        assert DRIVER.encode_command(MotorCommand(*(vector[name] for name in NUMBERS))) == packet
        assert DRIVER.encode_command(DRIVER.decode_command(packet)) == packet


def test_states_decode_as_the_vendor_decodes_them(vectors):
    assert [vector["accepted"] for vector in vectors["states"]] == [True] * 5 + [False]
    for vector in vectors["states"][:5]:
        state = DRIVER.decode_state(bytes.fromhex(vector["hex"]))
        vector = vector | {
            "quaternion": vector["quaternion_wxyz"],
            "temperature": vector["motor_temperature"],
        }
        vector["sticks"] = [vector[name] for name in ("lx", "rx", "ry", "ly")]
        for name in RobotState._fields[: RobotState._fields.index("sticks") + 1]:
            assert np.array_equal(getattr(state, name), vector[name]), name
        assert state.remote and state.low_level and set(state.mode) == {10}
    with pytest.raises(WireError, match="CRC"):
        DRIVER.decode_state(bytes.fromhex(vectors["states"][5]["hex"]))


def test_states_encode_to_the_vendors_bytes_in_every_field_that_is_read(vectors):
    motors = [63 + 32 * m + i for m in range(12) for i in (*range(9), 11, 12, *range(23, 32))]
    offsets = [*range(63), *motors, *range(703, 711), *range(719, 739), *range(743, 747)]
    for vector in vectors["states"][:5]:
        packet = bytes.fromhex(vector["hex"])
        ours = DRIVER.encode_state(DRIVER.decode_state(packet))
        assert len(ours) == len(packet)
        assert [ours[i] for i in offsets] == [packet[i] for i in offsets]
        assert records.seal(packet[:-4] + bytes(4)) == packet


@given(st.lists(st.integers(0, 2**32 - 1), max_size=20))
def test_the_fast_crc_is_the_bitwise_one(words):
    register = 0xFFFFFFFF
    for word in words:
        register ^= word
        for _ in range(32):
            register = (register << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if register >> 31 else 0)
    assert records.crc(struct.pack(f"<{len(words)}I", *words)) == register


@given(twelve(-5, 5), twelve(-30, 30), twelve(-127, 127), twelve(0, 1023), twelve(0, 2047))
def test_a_command_comes_back_cut_toward_zero(q, dq, tau, kp, kd):
    back = DRIVER.decode_command(DRIVER.encode_command(MotorCommand(q, dq, tau, kp, kd)))
    assert (back.q, back.dq) == (q, dq)
    for sent, got, scale in ((tau, back.tau, 256), (kp, back.kp, 32), (kd, back.kd, 16)):
        assert got == [math.trunc(value * scale) / scale for value in sent]


@given(st.sampled_from(NUMBERS), st.integers(0, 11), st.floats())
def test_any_value_goes_out_as_itself_or_not_at_all(field, motor, value):
    values = [value if m == motor else 0.0 for m in range(12)]
    try:
        packet = DRIVER.encode_command(MotorCommand(**{field: values}))
    except WireError:
        assert not 0 <= value <= 127
    else:
        assert getattr(DRIVER.decode_command(packet), field)[motor] == pytest.approx(value, rel=1e-6, abs=1 / 16)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("tau", 128),
        ("tau", -128.01),
        ("kp", 1024),
        ("kd", 2048),
        ("kp", -1),
        ("kd", -0.5),
        ("q", 1e39),
        ("kp", 1e39),
    ]
    + [(field, value) for field in NUMBERS for value in (math.nan, math.inf)],
)
def test_a_value_that_does_not_fit_is_refused(field, value):
    with pytest.raises(WireError):
        DRIVER.encode_command(MotorCommand(**{field: [0.0] * 11 + [value]}))


@given(st.integers(0, 2**32 - 1), st.integers(1, 2**31 - 1))
def test_ticks_are_ordered_across_the_wrap(tick, gap):
    later = (tick + gap) % 2**32
    assert messages.is_later(later, tick)
    assert not messages.is_later(tick, later)
    assert not messages.is_later(tick, tick)


def test_modes_and_error_words_are_at_the_vendors_offsets():
    packet = bytearray(DRIVER.encode_state(RobotState()))
    packet[63 + 32 * 11] = 8
    struct.pack_into("<II", packet, 63 + 32 * 11 + 24, 4, 525)
    packet[723:763] = bytes(40)
    state = DRIVER.decode_state(records.seal(bytes(packet)))
    assert (state.mode[10:], state.error[20:], state.remote) == ((10, 8), [0, 0, 4, 525], False)
    command = DRIVER.encode_command(MotorCommand(servo=[True, False] * 6))
    assert (command[10], command[37]) == (10, 0)
    assert DRIVER.decode_command(command).servo == [True, False] * 6


def test_buttons_have_their_bits():
    assert messages.button_mask(["L2", "B"]) == 1 << 5 | 1 << 9
    assert messages.button_names(1 << 2 | 1 << 15) == {"start", "left"}


def test_fuzzed_packets_are_refused_or_finite():
    chance, good, accepted = random.Random(0), DRIVER.encode_state(RobotState()), 0
    for _ in range(2000):
        packet = bytearray(good)
        for _ in range(chance.randint(1, 30)):
            packet[chance.randrange(len(packet))] = chance.choice([0x7F, 0xFF, chance.randrange(256)])
        for damaged in (
            bytes(packet),
            good[: chance.randrange(771)],
            good + chance.randbytes(chance.randint(1, 99)),
        ):
            if damaged[:764] + damaged[767:] != good[:764] + good[767:]:  # three bytes are outside the CRC
                with pytest.raises(WireError):
                    DRIVER.decode_state(damaged)
        try:
            state = DRIVER.decode_state(records.seal(bytes(packet)))
        except WireError:
            continue
        accepted += 1
        assert np.isfinite([*state.quaternion, *state.gyroscope, *state.accelerometer, *state.q, *state.dq]).all()
    assert 100 < accepted < 1990
