import socket
import subprocess
import sys

import pytest

from tests.rig import LYING, Puppet, Rig
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.checkup import examine
from tldr_robot.hardware.messages import button_mask
from tldr_robot.robot.description import load_robot


def checked(a1, rig, attended=False):
    result = examine(rig.backend, a1, 0.5, rig.clock, attended)
    assert rig.packets
    assert not rig.stiff
    return result, {row["name"] for row in result["checks"] if row["passed"] is False}


def test_the_emulator_passes_and_its_faults_are_measured(a1):
    faults = Faults(delay=5, corrupt=0.02, foot_offset=100, temperature=41)
    result, failed = checked(a1, Rig(a1, lambda udp, listen: Emulator(udp, faults, listen)))
    found = {row["name"]: row["found"] for row in result["checks"]}
    assert result["passed"]
    assert not failed
    assert 1 < float(found["Link loss"].partition("%")[0]) < 8
    assert "corrupt" in found["Dropped packets"]
    assert found["Motor temperatures"].startswith("41 to 41")


@pytest.mark.parametrize(
    ("fields", "row"),
    [
        ({"accelerometer": (0, 0, 1)}, "Accelerometer"),
        ({"gyroscope": (0, 0.2, 0)}, "Gyroscope"),
        ({"accelerometer": (0, 0, -9.81)}, "Orientation"),
        ({"quaternion": (0, 1, 0, 0), "accelerometer": (0, 0, -9.81)}, "Tilt"),
        ({"q": [*LYING[:11], -1.91]}, "Pose at rest"),
        ({"mode": [10] * 11 + [8]}, "Motor modes"),
        ({"temperature": [30] * 11 + [65]}, "Motor temperatures"),
    ],
)
def test_each_bad_sensor_fails_its_own_row(a1, fields, row):
    rig = Rig(a1)
    rig.robot.set(**fields)
    rig.clock.sleep(0.01)
    result, failed = checked(a1, rig)
    assert failed == {row}
    assert not result["passed"]


def row(result, name):
    return next(row for row in result["checks"] if row["name"] == name)


def test_a_joint_beyond_its_range_is_named_with_what_to_do(a1):
    result, failed = checked(a1, Rig.emulated(a1, misread={"RR_calf_joint": -0.69}))
    assert failed == {"Joint ranges", "Pose at rest"}
    assert row(result, "Pose at rest")["found"].startswith("RR_calf_joint reads -3.3")
    assert "switch it off" in result["causes"][0]


def test_a_repeated_tick_is_not_a_loss(a1):
    result, failed = checked(a1, Rig.emulated(a1, same_tick=0.6, loss=0))
    assert not failed
    assert row(result, "Link loss")["found"].startswith("0.0%")
    assert result["packets"]["repeated"] > 100


def test_a_tick_that_hardly_advances_fails(a1):
    result, failed = checked(a1, Rig.emulated(a1, same_tick=0.93, loss=0))
    assert "Link rate" in failed
    assert "tick does not advance" in result["causes"][0]


@pytest.mark.parametrize(
    ("attended", "buttons", "passed", "found"),
    [
        (True, ["L2", "B"], True, "L2+B was seen"),
        (True, ["L1", "B"], False, "saw B, L1, but not"),
        (True, None, False, "hears no remote"),
        (False, [], None, "unproven"),
    ],
)
def test_the_remote_is_proven_only_by_l2_and_b(a1, capsys, attended, buttons, passed, found):
    rig = Rig(a1)
    rig.robot.set(remote=buttons is not None)
    rig.clock.tickers.append(lambda now: rig.robot.set(buttons=button_mask(buttons or []) * (1.0 < now < 1.005)))
    result, _ = checked(a1, rig, attended)
    assert (row(result, "Remote")["passed"], result["passed"]) == (passed, passed is not False)
    assert found in row(result, "Remote")["found"]
    assert ("Press L2 and B" in capsys.readouterr().err) == attended


def test_a_link_that_goes_quiet_fails(a1):
    rig = Rig(a1)
    rig.clock.tickers.append(lambda now: setattr(rig.robot, "silent", now > 0.3))
    assert checked(a1, rig)[1] == {"Link rate", "Link loss", "Longest gap"}


def test_a_computer_that_oversleeps_fails(a1):
    rig = Rig(a1)
    sleep = rig.clock.sleep
    rig.clock.sleep = lambda seconds: sleep(seconds + 0.007)
    assert checked(a1, rig)[1] == {"This computer"}


def test_packets_of_another_size_are_explained(a1):
    class OtherFirmware(Puppet):
        def step(self, now):
            self.silent = True
            super().step(now)
            self.transport.send(bytes(858), self.transport.peer.address)

    result, failed = checked(a1, Rig(a1, OtherFirmware))
    assert failed == {"Link"}
    assert "858 bytes" in result["causes"][0]


@pytest.mark.parametrize(
    ("asked", "faults", "handed_back"),
    [(False, {}, False), (True, {}, True), (True, {"start": "hung"}, False), (True, {"loss": 0.5}, False)],
)
def test_sport_mode_is_started_again_only_if_asked_and_all_is_well(asked, faults, handed_back):
    go2 = load_robot("go2")
    rig = Rig.emulated(go2, **faults)
    examine(rig.backend, go2, 0.5, rig.clock, hand_back=asked)
    assert rig.backend.hand_back == handed_back


@pytest.mark.parametrize("simulator", [True, False])
def test_200_states_a_second_and_no_remote_are_enough_only_for_the_vendors_simulator(simulator):
    go2 = load_robot("go2")
    rig = Rig.emulated(go2, delay=0, loss=0, remote_off=True)
    rig.backend.simulator = simulator
    rig.clock.tickers[1] = lambda now: round(now * 500) % 5 in (0, 2) and rig.robot.step(now)
    result, failed = checked(go2, rig, attended=True)
    assert row(result, "Link rate")["found"].startswith("200 states")
    assert failed == (set() if simulator else {"Link rate", "Remote"})


@pytest.mark.parametrize("given", [{"stdin": subprocess.DEVNULL}, {"input": b"\n"}], ids=["nothing", "a piped line"])
def test_with_nobody_to_ask_nothing_is_sent(given):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as robot:
        robot.bind(("127.0.0.1", 0))
        command = [sys.executable, "-m", "tldr_robot", "check", "--address", f"127.0.0.1:{robot.getsockname()[1]}"]
        done = subprocess.run(command, capture_output=True, timeout=60, **given)
        assert done.returncode == 2 and b"--yes" in done.stderr
        with pytest.raises(BlockingIOError):
            robot.recv(1, socket.MSG_DONTWAIT)
