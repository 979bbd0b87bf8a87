"""What goes wrong on a real Go1 or Go2 and not on an A1, on a fake clock."""

import json
from functools import partial

import pytest

from tests.bundles import make_bundle
from tests.rig import Puppet, Rig
from tldr_robot.bundle.reader import Bundle
from tldr_robot.dds import network
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.errors import InputError
from tldr_robot.hardware.backend import check_bundle
from tldr_robot.hardware.checkup import examine
from tldr_robot.hardware.driver import driver_names, find_driver
from tldr_robot.hardware.go2.driver import Address
from tldr_robot.robot.description import load_robot

both = pytest.mark.parametrize("name", ["go1", "go2"])


@pytest.fixture(scope="module")
def standers(tmp_path_factory):
    return {name: make_bundle(tmp_path_factory.mktemp(name), robot=load_robot(name)) for name in driver_names()}


def checked(rig):
    result = examine(rig.backend, load_robot(rig.driver.name), 0.5, rig.clock)
    return result | {"rows": {row["name"]: row for row in result["checks"]}}


class Answering:
    """A far end that our `name`'s driver talks to, whatever is really there."""

    def __init__(self, name, step):
        self.driver, self.step = find_driver(name), step


@pytest.mark.parametrize(("ours", "theirs"), [("a1", "go1"), ("go1", "a1")])
def test_the_wrong_robot_is_named_and_gets_no_stiffness(standers, ours, theirs):
    def far_end(transport, listen):
        def note(packet, to):
            listen(0, find_driver(ours).decode_command(packet))
            transport.inbox.append((packet, transport.peer.address))

        transport.peer.send = note
        return Answering(ours, Emulator(transport, Faults(), robot=theirs).step)

    rig, named = Rig(load_robot(ours), far_end), f"is a Unitree {find_driver(theirs).title}, not the "
    result = rig.run(standers[ours])
    assert named in result["stop"] and f"--backend {theirs}" in result["stop"]
    assert result["safety_stop"] and result["seconds"] < 1 and not rig.stiff
    assert named in checked(Rig(load_robot(ours), far_end))["causes"][0]


def test_a_bundle_drives_only_its_own_robot(standers):
    for name, folder in standers.items():
        bundle = Bundle.open(folder)
        for driver in map(find_driver, driver_names()):
            if driver.name == name:
                check_bundle(driver, bundle, allow_unready=True)
                continue
            with pytest.raises(InputError, match=f"is for the robot '{name}'.*not for the {driver.title}"):
                check_bundle(driver, bundle, allow_unready=True)


@pytest.mark.parametrize("size", [600, 807])
def test_an_old_go1s_packets_are_described(size):
    def far_end(transport, listen):
        return Answering("go1", lambda now: transport.send(b"\xff\x01".ljust(size, b"\0"), ""))

    cause = checked(Rig(load_robot("go1"), far_end))["causes"][0]
    assert f"have {size} bytes" in cause and "start with ff 01 00" in cause and "firmware 0.1.35" in cause


@pytest.mark.parametrize(
    ("name", "words"), [("go1", ["Wi-Fi", "use a cable", "8090"]), ("go2", ["Wi-Fi", "EDU", "lo"])]
)
def test_silence_is_explained_in_the_robots_own_terms(name, words):
    causes = " ".join(checked(Rig(load_robot(name), partial(Puppet, robot=name, silent=True)))["causes"])
    assert all(word in causes for word in words)


def test_a_go1_that_ignores_commands_is_stopped_with_both_causes(standers):
    rig = Rig.emulated(load_robot("go1"), deaf=True)
    stop = rig.run(standers["go1"])["stop"]
    assert "did not stand up" in stop and "not an EDU" in stop and "L1+L2+Start" in stop
    assert "walking" not in rig.states


@both
def test_a_low_battery_warns_and_then_lies_the_robot_down(standers, name):
    robot = load_robot(name)
    rig = Rig(robot)
    rig.robot.set(battery=63)
    rig.when("ready", lambda: rig.robot.set(battery=15))
    rig.when("walking", lambda: rig.robot.set(battery=9))
    result = rig.run(standers[name])
    assert "low battery" in result["stop"] and result["safety_stop"] and rig.lay_down(robot)
    assert any("63%" in event.text for snapshot in rig.snapshots for event in snapshot.events)
    assert ["battery" in event.text for event in rig.events("warning")] == [True]


@both
@pytest.mark.parametrize("charge", [9, 63])
def test_check_shows_the_battery(name, charge):
    rig = Rig.emulated(load_robot(name), battery=charge)
    result = checked(rig)
    assert result["rows"]["Battery"]["found"] == f"{charge}%"
    assert result["passed"] == result["rows"]["Battery"]["passed"] == (charge == 63)


def test_what_a_real_go2_reported_while_standing_raises_no_alarm(shared, standers):
    vector = json.loads((shared / "go2/wire_vectors.json").read_text())["states"][3]
    real = find_driver("go2").decode_state(bytes.fromhex(vector["hex"]))
    assert max(real.temperature) == 78 and real.quaternion[0] < 0 and min(real.lost) > 0
    running, checking = Rig(load_robot("go2")), Rig(load_robot("go2"))
    for rig in (running, checking):
        rig.robot.state = real._replace(q=rig.robot.state.q, foot_force=[0] * 4, tau=[0] * 12)
    running.when("walking", running.inbox.stop, after=0.5)
    result = running.run(standers["go2"], no_remote=True)
    assert (result["stop"], result["safety_stop"]) == ("a stop request", False)
    assert ["no remote" in event.text for event in running.events("warning")] == [True]  # It really had none.
    result = checked(checking)
    assert result["passed"] and "Warning" not in result["rows"]


def test_a_go2_motor_whose_count_of_lost_messages_grows_is_named(standers):
    rig = Rig(load_robot("go2"))
    rig.robot.set(lost=[500] * 12)
    rig.when("standing up", lambda: rig.robot.set(lost=[502] * 11 + [600]))
    rig.when("ready", rig.inbox.damp)
    rig.run(standers["go2"])
    assert [e.text.split(" messages")[0] for e in rig.events("warning")] == ["The motor of RL_calf_joint has lost 100"]


def test_a_go2s_address_is_loopback_unless_an_interface_is_named(monkeypatch):
    monkeypatch.setattr(network, "interfaces", lambda: ["lo", "madeup0"])
    spelled = {"lo": "lo:7", " 127.0.0.1:9 ": "lo:9", "Simulator": "simulator:1", "madeup0": "madeup0:0"}
    assert {text: str(Address.parse(text)) for text in spelled} == spelled
    assert Address.parse("simulator:3").network == network.Network(3, "lo")
    wrong = {"": "no network interface", "lo:0": "kept for real robots", "127.0.0.1:8007": r"INTERFACE\[:DOMAIN\]"}
    for text, message in wrong.items():
        with pytest.raises(InputError, match=message):
            Address.parse(text)
