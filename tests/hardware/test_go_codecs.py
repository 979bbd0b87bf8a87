"""The Go1's and the Go2's bytes against the vendor's, and what every robot's decoder makes of any bytes."""

import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rig import COMPUTER, ROBOT, transport_pair
from tldr_robot.hardware import records
from tldr_robot.hardware.driver import driver_names, find_driver
from tldr_robot.hardware.go2 import codec as go2
from tldr_robot.hardware.messages import MotorCommand, RobotState, WireError
from tldr_robot.hardware.wire import DROPS, Wire

both = pytest.mark.parametrize("name", ["go1", "go2"])
NAMES = {"quaternion": "quaternion_wxyz", "mode": "motor_mode", "temperature": "motor_temperature"}
NAMES |= {"battery": "battery_percent"}
FIELDS = [*NAMES, "gyroscope", "accelerometer", "rpy", "q", "dq", "tau", "foot_force", "tick", "buttons", "sticks"]


def vectors(shared, name):
    return json.loads((shared / name / "wire_vectors.json").read_text())


@both
def test_commands_are_the_vendors_byte_for_byte(shared, name):
    driver, commands = find_driver(name), vectors(shared, name)["commands"]
    assert len(commands) >= 5
    for vector in commands:
        packet = bytes.fromhex(vector["hex"])
        assert driver.encode_command(MotorCommand(*(vector[key] for key in ("q", "dq", "tau", "kp", "kd")))) == packet
        assert driver.encode_command(driver.decode_command(packet)) == packet


@pytest.mark.parametrize(("name", "good", "bad"), [("go1", 7, 3), ("go2", 4, 1)])
def test_states_are_read_and_refused_as_the_vendor_does(shared, name, good, bad):
    driver, states = find_driver(name), vectors(shared, name)["states"]
    assert [vector.get("accepted", vector.get("crc_matches")) for vector in states] == [True] * good + [False] * bad
    for vector in states[:good]:
        state = driver.decode_state(bytes.fromhex(vector["hex"]))
        vector["sticks"] = [vector[axis] for axis in ("lx", "rx", "ry", "ly")]
        for field in FIELDS:
            assert np.array_equal(getattr(state, field), vector[NAMES.get(field, field)]), field
        if name == "go2":
            assert (list(state.lost), list(state.error)) == (vector["lost"], np.ravel(vector["motor_reserve"]).tolist())
        assert state.low_level and driver.decode_state(driver.encode_state(state)) == state
    for vector in states[good:]:
        with pytest.raises(WireError):
            driver.decode_state(bytes.fromhex(vector["hex"]))


def test_the_go2s_types_have_the_vendors_hashes_and_read_our_bytes(shared):
    pytest.importorskip("cyclonedds")
    from tldr_robot.dds.idl import decode, type_hashes, type_name
    from tldr_robot.hardware.go2 import topics

    types = vectors(shared, "go2")["types"]
    for kind in (topics.LowCmd, topics.LowState, topics.Request, topics.Response):
        assert type_hashes(kind) == (types[type_name(kind)]["minimal_hash"], types[type_name(kind)]["complete_hash"])
    state = decode(topics.LowState, go2.encode_state(RobotState(q=range(12), battery=63, tick=5)))
    assert ([motor.q for motor in state.motor_state[:12]], state.bms_state.soc, state.tick) == ([*range(12)], 63, 5)


def test_a_type_with_another_hash_is_never_put_on_the_network(monkeypatch):
    pytest.importorskip("cyclonedds")
    from tests.loopback import NETWORK
    from tldr_robot.errors import RunError
    from tldr_robot.hardware.go2 import topics, transport

    monkeypatch.setattr(topics, "type_hashes", lambda kind: ("", ""))
    monkeypatch.setattr(transport, "Participant", None)
    with pytest.raises(RunError, match="could crash the robot's software"):
        find_driver("go2").connect(f"lo:{NETWORK.domain}", 0)


def test_requests_are_the_vendors_byte_for_byte(shared):
    pytest.importorskip("cyclonedds")
    from tldr_robot.dds.idl import decode
    from tldr_robot.hardware.go2 import sport_mode, topics

    for vector in vectors(shared, "go2")["motion_switcher"]:
        request = sport_mode.request_bytes(vector["id"], vector["api_id"], json.loads(vector["parameter"]))
        assert request.hex() == vector["request_hex"]
        response = decode(topics.Response, bytes.fromhex(vector["response_hex"]))
        found = response.header.identity.id, response.header.status.code, response.data
        assert found == (vector["id"], vector["code"], vector["data"])


def test_the_vendors_simulator_is_read_only_after_repair(shared):
    packet = bytes.fromhex(vectors(shared, "go2")["states"][-1]["hex"])
    state = go2.decode_state(go2.repair_simulated(packet, 9))
    assert (state.tick, set(state.mode), state.battery, state.remote) == (9, {go2.SERVO}, None, False)
    broken = packet[:28] + struct.pack("<f", math.nan) + packet[32:]
    assert go2.repair_simulated(broken, 9) == broken and go2.repair_simulated(b"x", 9) == b"x"


@both
@pytest.mark.parametrize("battery", [None, 0, 100])
def test_an_empty_battery_is_not_an_unknown_one(name, battery):
    driver = find_driver(name)
    assert driver.decode_state(driver.encode_state(RobotState(battery=battery))).battery == battery


@both
@given(st.sampled_from(["q", "dq", "tau", "kp", "kd"]), st.integers(0, 11), st.floats())
def test_any_value_goes_out_as_itself_or_not_at_all_and_the_battery_stays_on(name, field, motor, value):
    driver = find_driver(name)
    try:
        packet = driver.encode_command(MotorCommand(**{field: [value if m == motor else 0.0 for m in range(12)]}))
    except WireError:
        assert not 0 <= value <= 127
    else:
        assert getattr(driver.decode_command(packet), field)[motor] == pytest.approx(value, rel=1e-6, abs=1 / 16)
        assert not any(packet[{"go1": 562, "go2": 744}[name] : -4])


@pytest.mark.parametrize("name", driver_names())
@settings(max_examples=150)
@given(
    damage=st.lists(
        st.tuples(st.integers(0, 1179), st.sampled_from([b"\xff" * 4, b"\0" * 16]) | st.binary(max_size=8))
    ),
    sealed=st.booleans(),
    length=st.none() | st.none() | st.integers(0, 6000),
)
def test_any_bytes_give_a_valid_state_or_a_counted_drop(name, damage, sealed, length):
    driver, (computer, robot) = find_driver(name), transport_pair()
    good = driver.encode_state(RobotState(battery=50))
    packet = bytearray(good)
    for place, data in damage:
        packet[place % len(good) : place % len(good) + len(data)] = data
    packet = bytes(packet[: len(good)])
    if sealed:
        packet = (go2.seal_state if name == "go2" else records.seal)(packet)
    robot.send(packet if length is None else (packet * 8)[:length], COMPUTER)
    wire = Wire(driver, computer, ROBOT)
    states = wire.receive(0.0)
    assert len(states) == wire.counts["accepted"] == 1 - sum(wire.counts[kind] for kind in DROPS)
    for state in states:
        assert np.isfinite([*state.gyroscope, *state.accelerometer, *state.q, *state.dq, *state.tau]).all()
        assert 0.9 < np.linalg.norm(state.quaternion) < 1.1 and 0 <= (state.battery or 0) <= 100
        assert len(wire.packet) <= 2048 and driver.decode_state(wire.packet).tick == state.tick
