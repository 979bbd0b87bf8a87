import math
from functools import partial

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.rig import LYING, Rig, is_damping
from tldr_robot import InputError, paths, run
from tldr_robot.hardware import messages

ON_ITS_BACK, UPRIGHT = (0.0, 1.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
TUCKED = [0.1, 1.5, -2.2] * 4


@pytest.fixture
def bundle(tmp_path):
    return make_bundle(tmp_path, recovery=TUCKED)


@pytest.fixture
def rig(a1):
    """Its robot turns over while it walks."""
    rig = Rig(a1)
    rig.when("walking", lambda: rig.robot.set(quaternion=ON_ITS_BACK))
    return rig


def rightings(rig):
    """When each spell of the recovery policy's packets began and ended."""
    times = np.array([time for time, command in rig.stiff if np.allclose(command.q, TUCKED, atol=1e-3)])
    return [(part[0], part[-1]) for part in np.split(times, np.flatnonzero(np.diff(times) > 0.5) + 1) if len(part)]


def test_it_is_off_unless_asked_for(rig, bundle):
    result = rig.run(bundle)
    assert (result["fell"], result["got_up"], rightings(rig)) == (True, 0, [])


def test_it_damps_waits_until_still_rights_itself_and_goes_on(a1, bundle):
    rig, times = Rig(a1), {}

    def fall():
        times["fell"] = rig.clock.now()
        rig.robot.set(quaternion=ON_ITS_BACK)

    rig.when("walking", fall)
    for count in range(1, 11):  # A leg goes on swinging for 2 s.
        rig.when("getting up", partial(rig.robot.set, q=[0.2 * (count % 2), *LYING[1:]]), after=0.2 * count)
    rig.when("getting up", lambda: rig.robot.set(quaternion=UPRIGHT), after=3)
    rig.when("getting up", rig.inbox.stop, after=9)
    result = rig.run(bundle, get_up=True)
    ((began, _),) = rightings(rig)
    assert 2.35 < began - times["fell"] < 2.55
    assert all(is_damping(command) for time, command in rig.packets if times["fell"] + 0.04 < time < began - 0.05)
    assert rig.states[2:7] == ["walking", "getting up", "standing up", "ready", "walking"]
    assert (result["fell"], result["got_up"], result["safety_stop"], result["goals"]) == (True, 1, False, 1)


def test_it_gives_up_after_three_tries_of_five_seconds(rig, bundle):
    result = rig.run(bundle, get_up=True)
    assert [end - start for start, end in rightings(rig)] == pytest.approx([5] * 3, abs=0.1)
    assert result["safety_stop"] and "after 3 tries" in result["stop"] and result["got_up"] == 0


STOPS = {
    "stop": lambda rig: rig.inbox.stop(),
    "damp": lambda rig: rig.inbox.damp(),
    "remote": lambda rig: rig.robot.set(buttons=messages.button_mask(["L2", "B"])),
    "motor": lambda rig: rig.robot.set(mode=[8] + [10] * 11),
    "heat": lambda rig: rig.robot.set(temperature=[90] * 12),
}


@pytest.mark.parametrize("cause", STOPS)
@pytest.mark.parametrize("after", [0.5, 2])
def test_a_stop_or_a_fault_ends_it_for_good(rig, bundle, cause, after):
    rig.when("getting up", lambda: STOPS[cause](rig), after)
    result = rig.run(bundle, get_up=True)
    assert rig.damped_after() < 0.045 and result["stop"] and result["got_up"] == 0


def test_a_fall_while_it_is_stopping_is_final(a1, bundle):
    rig = Rig(a1)
    rig.when("walking", rig.inbox.stop)
    rig.when("lying down", lambda: rig.robot.set(quaternion=ON_ITS_BACK))
    assert rig.run(bundle, get_up=True)["fell"] and "getting up" not in rig.states


def test_the_link_damps_a_tilt_while_the_policys_process_is_paused(a1, bundle):
    rig, damped = Rig(a1), []

    def fall_unseen():
        rig.robot.set(quaternion=ON_ITS_BACK)
        rig.clock.sleep(0.04)
        damped.append(is_damping(rig.packets[-1][1]))
        rig.robot.set(quaternion=UPRIGHT)

    rig.when("walking", fall_unseen)
    rig.when("getting up", rig.inbox.stop, after=8)
    assert rig.run(bundle, get_up=True)["got_up"] == 1 and damped == [True]


def test_righting_keeps_to_the_torque_limit(a1, tmp_path):
    rig = Rig(a1, torque=0.2)
    rig.when("walking", lambda: (rig.robot.set(quaternion=ON_ITS_BACK), setattr(rig.robot, "jammed", True)))
    rig.when("getting up", rig.inbox.stop, after=2)
    rig.run(make_bundle(tmp_path, recovery=TUCKED), get_up=True)
    last = rig.stiff[-1][1]
    assert np.abs(np.multiply(last.kp, np.subtract(last.q, rig.robot.state.q))).max() == pytest.approx(6.7, abs=0.05)


def test_a_bundle_with_no_recovery_policy_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"needs recovery\.onnx"):
        run(make_bundle(tmp_path), [(1, 0)], get_up=True)


def test_the_shipped_robot_gets_up_on_the_emulator_and_reaches_its_goal(a1):
    rig = Rig.emulated(a1)
    rig.when("walking", lambda: rig.fail(tip=0.0), after=1)
    result = rig.run(paths.SHIPPED_BUNDLE, [(2, 0)], get_up=True)
    assert (result["fell"], result["got_up"], result["reached"], result["stop"]) == (True, 1, 1, None)
    assert math.dist(rig.robot.body.data.qpos[:2], (2, 0)) < 1
