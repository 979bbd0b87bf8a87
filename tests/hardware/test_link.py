import math
from functools import partial

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.rig import LYING, Puppet, Rig, is_damping
from tldr_robot.bundle.manifest import Check
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.hardware import messages
from tldr_robot.hardware.a1.driver import DRIVER
from tldr_robot.hardware.backend import check_bundle
from tldr_robot.hardware.driver import driver_names
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.backend import Command

HOLD = Command(np.array(LYING), np.full(12, 40.0), np.full(12, 1.0))


def keep(rig, seconds, command=HOLD):
    rig.backend.send(command)
    for _ in range(round(seconds / 0.004)):
        rig.clock.sleep(0.004)
        rig.backend.pulse()


@pytest.fixture(params=driver_names())
def rig(request):
    rig = Rig(load_robot(request.param))
    keep(rig, 0.1)
    assert not is_damping(rig.packets[-1][1])
    rig.cued = rig.clock.now()
    return rig


def test_it_sends_500_packets_a_second(rig):
    before = len(rig.packets)
    keep(rig, 1.0)
    assert len(rig.packets) - before == 500


def test_no_stiffness_goes_out_before_a_state_has_come(a1):
    rig = Rig(a1, partial(Puppet, silent=True))
    keep(rig, 0.2)
    assert len(rig.packets) > 90
    assert not rig.stiff


@pytest.mark.parametrize(("alive", "cause", "within"), [(False, "died", 0.003), (True, "hung", 0.15)])
def test_without_its_parent_the_link_damps_and_then_ends(rig, alive, cause, within):
    rig.process.parent_alive = alive
    rig.clock.sleep(1.0)
    assert 0 < rig.damped_after() < within
    assert rig.process.link.ended
    assert sum(time > rig.stiff[-1][0] for time, _ in rig.packets) == 100
    rig.backend.pulse()
    assert f"policy's process {cause}" in rig.backend.fault


def test_a_parent_that_comes_back_cannot_stiffen_the_robot_again(rig):
    rig.clock.sleep(0.15)
    keep(rig, 0.5)
    assert rig.damped_after() < 0.15
    assert rig.packets[-1][0] > rig.cued + 0.5


@pytest.mark.parametrize(("what", "cause", "within"), [("killed", "died", 0.007), ("hung", "hung", 0.15)])
def test_without_its_link_the_parent_damps(rig, what, cause, within):
    setattr(rig.process, what, True)
    keep(rig, 0.4)
    assert 0 < rig.damped_after() < within
    assert rig.process.killed
    assert f"link's process {cause}" in rig.backend.fault
    assert sum(time > rig.cued for time, _ in rig.packets) > 60
    assert rig.backend.read().time > rig.cued + 0.25


@pytest.mark.parametrize("who", ["parent", "link", "robot", "computer"])
def test_a_hiccup_of_100_ms_is_no_fault(rig, who):
    if who == "parent":
        rig.clock.sleep(0.1)
    elif who == "computer":
        rig.clock.pause(0.15)
        rig.backend.pulse()
    else:
        part, switch = (rig.process, "hung") if who == "link" else (rig.robot, "silent")
        setattr(part, switch, True)
        keep(rig, 0.1)
        setattr(part, switch, False)
    keep(rig, 0.1)
    assert rig.backend.fault is None
    assert not any(is_damping(command) for time, command in rig.packets if time > rig.cued)


@pytest.mark.parametrize(
    ("fields", "cause"), [({"quaternion": (0.8, 0.6, 0, 0)}, "tilt of 73.7°"), ({"mode": [8] * 12}, "FR_hip_joint")]
)
def test_the_link_damps_by_itself_while_its_parent_is_paused(rig, fields, cause):
    rig.robot.set(**fields)
    rig.clock.sleep(0.1)
    assert rig.damped_after() < 0.012
    rig.backend.pulse()
    assert cause in rig.backend.fault


def test_one_tilted_sample_is_no_fall_and_the_guard_can_be_lifted(rig):
    rig.robot.set(quaternion=(0, 1, 0, 0))
    rig.clock.sleep(0.002)
    rig.robot.set(quaternion=(0, 0, 0, -1))
    keep(rig, 0.02)
    rig.backend.guard_tilt = False
    rig.robot.set(quaternion=(0, 1, 0, 0))
    keep(rig, 0.02)
    assert rig.backend.fault is None


def test_l2_and_b_in_a_single_packet_damp_for_good(rig):
    rig.robot.set(buttons=messages.button_mask(["L2", "B"]))
    rig.clock.sleep(0.002)
    rig.robot.set(buttons=0)
    keep(rig, 0.2)
    assert rig.damped_after() < 0.005
    assert "L2+B" in rig.backend.fault


@pytest.mark.parametrize(
    ("field", "value"), [("target", math.nan), ("target", math.inf), ("kp", 2000), ("kd", math.nan)]
)
def test_a_command_that_cannot_be_sent_becomes_damping(rig, field, value):
    keep(rig, 0.1, Command(**vars(HOLD) | {field: np.full(12, value)}))
    assert rig.damped_after() < 0.003
    assert "could not be sent" in rig.backend.fault


def test_torque_and_power_follow_the_freshest_state_between_policy_steps(a1):
    rig = Rig(a1)
    keep(rig, 0.1)
    rig.robot.jammed = True
    for offset, speed in ((1.5, 0), (-2.0, 0), (-1.0, 10.0)):
        rig.robot.set(q=np.add(LYING, offset).tolist(), dq=[speed] * 12)
        rig.clock.sleep(0.004)
        sent, state = rig.packets[-1][1], rig.robot.state
        torque = 40 * np.subtract(sent.q, state.q) - speed
        if speed:
            assert torque.sum() * speed == pytest.approx(500, rel=1e-3)
        else:
            assert torque == pytest.approx(-np.sign(offset) * 0.9 * 33.5, rel=1e-4)


@pytest.mark.parametrize("trouble", [None, "hung", "killed"])
def test_closing_leaves_the_robot_damped(rig, trouble):
    if trouble:
        setattr(rig.process, trouble, True)
    rig.backend.close()
    assert rig.damped_after() < 0.003
    assert sum(time > rig.cued for time, _ in rig.packets) >= 100
    assert not rig.process.alive()


def test_joints_and_feet_are_matched_by_name(a1):
    trunk, *links = a1.bodies
    turned = a1.model_copy(update={"bodies": (trunk, *links[3:], *links[:3])})
    rig = Rig(turned)
    rig.robot.jammed = True
    rig.robot.set(q=[j / 100 for j in range(12)], foot_force=(0, 1, 2, 3))
    keep(rig, 0.02, Command(np.zeros(12), np.arange(1.0, 13), np.ones(12)))
    reading = rig.backend.read()
    assert reading.joint_position * 100 == pytest.approx([*range(3, 12), 0, 1, 2])
    assert reading.foot_force.tolist() == [1, 2, 3, 0]
    assert rig.packets[-1][1].kp == [10, 11, 12, *range(1, 10)]


def test_only_a_ready_bundle_for_the_a1_may_drive_it(a1, tmp_path):
    def bundle(passed=True, **fields):
        row = Check(name="Falls", value=1, limit="0", passed=passed)
        return Bundle.open(make_bundle(tmp_path, **{"readiness": [row], "defaults": {"max_speed": [1.5]}} | fields))

    check_bundle(DRIVER, bundle(), allow_unready=False)
    check_bundle(DRIVER, bundle(passed=False), allow_unready=True)
    with pytest.raises(InputError, match=r"\(Falls\).*--allow-unready"):
        check_bundle(DRIVER, bundle(passed=False), allow_unready=False)
    with pytest.raises(InputError, match="no readiness table"):
        check_bundle(DRIVER, bundle(readiness=[]), allow_unready=False)
    with pytest.raises(InputError, match="'go1'"):
        check_bundle(DRIVER, bundle(robot=a1.model_copy(update={"name": "go1"})), allow_unready=True)
    with pytest.raises(InputError, match="gains"):
        check_bundle(DRIVER, bundle(kp=[1024] * 12), allow_unready=True)
    stronger = a1.model_dump()
    stronger["bodies"][1]["joint"]["max_torque"] = 50
    with pytest.raises(InputError, match="FR_hip_joint more range or torque"):
        check_bundle(DRIVER, bundle(robot=type(a1)(**stronger)), allow_unready=True)
