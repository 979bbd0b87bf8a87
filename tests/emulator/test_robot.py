import random

import numpy as np
import pytest

from tests.rig import ROBOT, transport_pair
from tldr_robot.cli import emulate
from tldr_robot.emulator.faults import Faults, Network, parse_press
from tldr_robot.emulator.robot import Emulator
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages
from tldr_robot.hardware.a1.driver import DRIVER

IDLE = messages.MotorCommand(q=[messages.NO_POSITION] * 12, dq=[messages.NO_VELOCITY] * 12, kp=[50] * 12, kd=[2] * 12)


def talk(seconds, command=IDLE, packet=None, robot="a1", **faults):
    """The emulator, and the time and state of each answer."""
    computer, far_end = transport_pair()
    emulator, answers = Emulator(far_end, Faults(**faults), robot=robot), []
    for step in range(round(seconds * 500)):
        computer.send(packet or DRIVER.encode_command(command), ROBOT)
        emulator.step(step / 500)
        while computer.inbox:
            answers.append((step / 500, DRIVER.decode_state(computer.inbox.popleft()[0])))
    return emulator, answers


def test_it_lies_limp_on_its_belly_under_the_vendors_idle_command():
    emulator, answers = talk(0.1)
    model, data = emulator.body.model, emulator.body.data
    assert model.body("trunk").id in model.geom_bodyid[data.contact.geom]
    assert len(answers) == 50
    assert answers[-1][1].accelerometer == pytest.approx((0, 0, 9.81), abs=0.3)
    assert not any(answers[-1][1].tau)


def test_a_motor_applies_all_three_terms(a1):
    command = messages.MotorCommand(q=a1.rest_pose, dq=[0.5] * 12, tau=[0.25] * 12, kp=[2] * 12, kd=[1] * 12)
    state = talk(0.2, command)[1][-1][1]
    assert state.tau == pytest.approx(2 * (a1.rest_pose - state.q) + (0.5 - np.array(state.dq)) + 0.25, abs=0.02)


def test_a_motor_that_is_not_in_servo_mode_gives_no_torque_and_says_so(a1):
    command = messages.MotorCommand(q=a1.home_pose, kp=[20] * 12, kd=[1] * 12, servo=[False] + [True] * 11)
    state = talk(0.05, command, protect=[(0.02, "RL_calf_joint")])[1][-1][1]
    assert [torque != 0 for torque in state.tau] == [False] + [True] * 10 + [False]
    assert (state.mode, state.error[22]) == ((0, *[10] * 10, 8), 4)


def test_a_gap_loses_packets_in_both_directions():
    _, answers = talk(0.25, gap=60, gap_every=0.2)
    assert np.diff([time for time, _ in answers]).max() == pytest.approx(0.06, abs=0.003)
    assert set(np.diff([state.tick for _, state in answers])) == {2}  # The robot heard no command meanwhile.


@pytest.mark.parametrize(("network", "own"), [(5, 0), (0, 0.008), (3, 0.004)])
def test_the_round_trip_is_the_networks_delay_both_ways_and_the_robots_own(a1, network, own):
    _, answers = talk(0.02, robot=a1.model_copy(update={"delay": own}), delay=network)
    assert answers[0][0] == pytest.approx(2 * network / 1000 + own)


def test_the_command_takes_a_folder_and_a_payload(a1, tmp_path, monkeypatch):
    (tmp_path / "robot.yaml").write_text(a1.model_copy(update={"delay": 0.01}).model_dump_json())
    bodies = []
    monkeypatch.setattr(Emulator, "serve", lambda emulator, _: bodies.append(emulator.body))
    emulate.command(str(tmp_path), payload=2.5, port=0)
    assert bodies[0].model.body_mass.sum() == pytest.approx(a1.mass + 2.5)
    with pytest.raises(InputError, match="--payload takes"):
        emulate.command(payload=-1, port=0)
    (tmp_path / "robot.yaml").write_text(a1.model_copy(update={"name": "spot"}).model_dump_json())
    with pytest.raises(InputError, match="'spot' cannot be emulated"):
        emulate.command(str(tmp_path), port=0)


def test_a_bad_command_gets_no_answer():
    assert talk(0.02, packet=DRIVER.encode_command(IDLE)[:-1] + b"?")[1] == []


def test_the_switches_take_effect_at_their_times():
    switches = {
        "delay": 10,
        "silence": 0.1,
        "silence_for": 0.1,
        "heat": 100,
        "press": [parse_press("l2+b@0.25")],
    }
    _, answers = talk(0.3, **switches)
    times = np.array([time for time, _ in answers])
    assert times[0] == pytest.approx(0.02)
    assert np.diff(times).max() == pytest.approx(0.1, abs=0.005)
    assert (answers[0][1].temperature[0], answers[-1][1].temperature[0]) == pytest.approx((35, 62), abs=1)
    pressed = [time for time, state in answers if messages.button_names(state.buttons) == {"L2", "B"}]
    assert pressed[0] == pytest.approx(0.27, abs=0.003)


def test_sensor_offsets_are_within_their_size():
    true = talk(0.002)[1][0][1]
    off = talk(0.002, foot_offset=100, gyro_offset=0.1, joint_offset=0.05)[1][0][1]
    for field, size in (("foot_force", 100), ("gyroscope", 0.1), ("q", 0.05)):
        assert size / 10 < np.abs(np.subtract(getattr(off, field), getattr(true, field))).max() <= size


def test_a_dead_foot_feels_no_weight(a1):
    crouch = messages.MotorCommand(q=[0, 1.1, -2.2] * 4, kp=[60] * 12, kd=[5] * 12)
    forces = talk(0.6, crouch, dead_foot="RR")[1][-1][1].foot_force
    assert [force > 10 for force in forces] == [True, True, False, True]


def test_the_network_loses_damages_and_repeats_at_its_rates():
    def arrivals(**faults):
        network = Network(Faults(**faults), random.Random(0))
        for number in range(2000):
            network.put(number / 500, b"abc", number)
        return network.take(10)

    assert len(arrivals(loss=0.1)) == pytest.approx(1800, abs=50)
    assert len(arrivals(repeat=0.1)) == pytest.approx(2200, abs=50)
    assert sum(packet != b"abc" for packet, _ in arrivals(corrupt=0.1)) == pytest.approx(200, abs=50)
    order = [number for _, number in arrivals(jitter=10)]
    assert order != sorted(order) == list(range(2000))


@pytest.mark.parametrize(("text", "message"), [("start", "like L2.B@8"), ("strat@1", "'start'")])
def test_a_bad_button_press_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_press(text)
