import pytest

from tests.rig import LYING, Puppet, Rig
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.checkup import examine


def checked(a1, rig):
    result = examine(rig.backend, a1, 0.5, rig.clock)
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
        ({"q": [*LYING[:11], 0]}, "Joint ranges"),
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
