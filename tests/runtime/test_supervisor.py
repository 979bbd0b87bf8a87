"""Each fault is injected on a fake clock, and judged by the packets that the robot then gets."""

import gc
import math
import signal

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.rig import LYING, Mocap, Rig
from tldr_robot import paths
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware import messages
from tldr_robot.hardware.driver import driver_names
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.console import signals_to
from tldr_robot.runtime.supervision.phases import TABLE, Phase, Trigger
from tldr_robot.runtime.watch import Watcher

WHOLE_RUN = ["standing up", "ready", "walking", "ready", "lying down", "damping"]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"))


@pytest.fixture
def rig(a1):
    return Rig(a1)


@pytest.fixture(scope="module", params=driver_names())
def body(request):
    return load_robot(request.param)


@pytest.fixture(scope="module")
def stander(body, tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"), robot=body)


def press(rig, *buttons):
    return lambda: rig.robot.set(buttons=messages.button_mask(buttons))


def test_the_emulated_robot_gets_up_from_its_belly_and_lies_down_gently(a1, bundle):
    faults = Faults(delay=5, jitter=3, loss=0.02, corrupt=0.01, repeat=0.01, foot_offset=80)
    rig, heights = Rig(a1, lambda udp, listen: Emulator(udp, faults, listen)), []
    rig.clock.tickers.append(lambda now: heights.append(rig.robot.body.data.qpos[2]))
    result = rig.run(bundle, [(0, 0)])
    assert (result["reached"], result["stop"], result["fell"]) == (1, None, False)
    assert rig.states == WHOLE_RUN
    assert heights[0] < 0.08 and max(heights) > 0.24 and heights[-1] < 0.13
    assert np.abs(np.diff(heights)).max() / 0.002 < 0.4
    assert rig.lay_down(a1)
    assert all(rig.backend.counts()[kind] for kind in ("corrupt", "repeated", "reordered"))


def test_the_shipped_policy_walks_the_emulated_robot_to_a_goal_by_odometry(a1):
    faults = Faults(delay=5, loss=0.02, foot_offset=80)
    rig = Rig(a1, lambda udp, listen: Emulator(udp, faults, listen))
    result = rig.run(paths.SHIPPED_BUNDLE, [(1.5, 0.5)])
    assert (result["reached"], result["stop"]) == (1, None)
    assert math.dist(rig.robot.body.pose[:2], (1.5, 0.5)) < 0.5
    assert rig.states == WHOLE_RUN


@pytest.mark.parametrize("after", [1.6, 1.88])
def test_a_stop_at_full_speed_waits_until_the_shipped_policy_is_at_rest(a1, after):
    """A robot can roll over if its legs are folded while it still moves."""
    rig = Rig.emulated(a1)
    rig.when("walking", rig.inbox.stop, after)
    result = rig.run(paths.SHIPPED_BUNDLE, [(20, 5)])
    assert (result["stop"], result["fell"]) == ("a stop request", False)
    folding = next(
        i for i, s in enumerate(rig.snapshots) if s.state == "lying down" and s.command.kp[0] != a1.control.kp
    )
    before = rig.snapshots[folding - 10 : folding]
    assert np.ptp([snapshot.pose for snapshot in before], axis=0).max() < 0.03 and rig.lay_down(a1)
    assert np.ptp([snapshot.reading.joint_position for snapshot in before], axis=0).max() < 0.2


def test_standing_up_starts_soft_at_the_measured_pose_and_never_jumps(rig, bundle):
    rig.run(bundle, [(0, 0)])
    first = rig.stiff[0][1]
    assert first.q == pytest.approx(LYING, abs=1e-6)
    assert max(first.kp) < 2
    assert np.abs(np.diff([command.q for _, command in rig.stiff], axis=0)).max() < 0.03


def test_with_no_states_it_gives_up_in_five_seconds_and_says_why(rig, bundle):
    rig.robot.silent = True
    result = rig.run(bundle)
    assert not rig.stiff
    assert 5 <= result["seconds"] < 5.5
    assert result["safety_stop"] and "valid states" in result["stop"]


def test_it_waits_for_the_operator_and_takes_no_goal_until_then(rig, bundle):
    rig.when("passive", lambda: rig.inbox.go_to(1, 1), after=1)
    rig.when("passive", rig.inbox.arm, after=6)
    rig.when("ready", rig.inbox.damp, after=1)
    rig.run(bundle, [], armed=False, stay=True)
    assert 6 < rig.stiff[0][0] < 6.1
    assert len(rig.events("prompt")) == 1
    assert "walking" not in rig.states and "not armed" in rig.refusals[0]
    assert not rig.inbox.armed


def test_the_remotes_start_arms_it_but_not_a_button_that_is_stuck(rig, bundle):
    press(rig, "start")()
    rig.when("passive", press(rig), after=1)
    rig.when("passive", press(rig, "start"), after=1.5)
    rig.when("standing up", rig.inbox.damp)
    rig.run(bundle, armed=False)
    assert 1.5 < rig.stiff[0][0] < 1.6


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"quaternion": (0, 1, 0, 0)}, "tilt"),
        ({"temperature": [75] * 12}, "hot"),
        ({"q": [0] * 12}, "FR_calf"),
        ({"mode": [10] * 11 + [0]}, "RL_calf_joint has switched itself off"),
        ({"remote": False}, "no remote"),
    ],
)
def test_it_will_not_stand_up_a_robot_that_is_not_fit_to(rig, bundle, fields, cause):
    rig.robot.set(**fields)
    assert cause in rig.run(bundle)["stop"]
    assert not rig.stiff


def test_a_stop_before_arming_ends_without_stiffness(rig, bundle):
    rig.when("passive", rig.inbox.stop, after=0.5)
    assert not rig.run(bundle, armed=False)["safety_stop"]
    assert not rig.stiff


def twice(number):
    signal.raise_signal(number)
    signal.raise_signal(number)


DAMPING_FAULTS = {
    "tilt": lambda rig: rig.robot.set(quaternion=(math.cos(0.5), math.sin(0.5), 0, 0)),
    "stale state": lambda rig: setattr(rig.robot, "silent", True),
    r"L2+B": lambda rig: press(rig, "L2", "B")(),
    "a second Ctrl-C": lambda rig: twice(signal.SIGINT),
    "link's process died": lambda rig: rig.process.kill(),
    "link's process hung": lambda rig: setattr(rig.process, "hung", True),
    "policy's process hung": lambda rig: rig.clock.sleep(0.5),
    "RL_calf_joint has switched itself off (mode 8": lambda rig: rig.robot.set(mode=[*rig.robot.state.mode[:11], 8]),
    "not finite": lambda rig: setattr(rig.navigator, "step", lambda reading: np.full(12, np.inf)),
    "ZeroDivisionError": lambda rig: setattr(rig.navigator, "step", lambda reading: 1 / 0),
}


@pytest.mark.parametrize(
    ("cause", "state"),
    [(cause, "walking") for cause in DAMPING_FAULTS]
    + [("tilt", "standing up"), ("stale state", "standing up"), ("L2+B", "lying down")],
)
def test_a_fault_damps_in_time_and_for_good(body, stander, cause, state):
    rig, bundle = Rig(body), stander

    def recover():
        rig.robot.silent = rig.process.hung = False
        rig.robot.set(quaternion=(1, 0, 0, 0), buttons=messages.button_mask(["start"]))
        rig.inbox.arm()
        rig.inbox.go_to(1, 0)

    began = []
    rig.when(state, lambda: (began.append(rig.cued), DAMPING_FAULTS[cause](rig)))
    rig.when("damping", recover)
    with signals_to(rig.inbox):
        result = rig.run(bundle, [(0, 0)] if state == "lying down" else [(3, 0)])
    rig.cued = began[0]
    assert 0 < rig.damped_after() <= (0.15 if "hung" in cause or "stale" in cause else 0.04)
    assert rig.states[-2:] == [state, "damping"]
    assert cause in result["stop"]
    assert result["safety_stop"]
    assert result["fell"] == (cause == "tilt") == rig.events("stop")[-1].fall


@pytest.mark.parametrize("cause", ["link's process hung", "stale state"])
def test_a_busy_computer_still_tells_a_hung_link_from_a_silent_robot(a1, bundle, cause):
    def fail():
        DAMPING_FAULTS[cause](rig)
        sleep = rig.clock.sleep
        rig.clock.sleep = lambda seconds: sleep(0.02)  # longer than a watchdog counts

    rig = Rig(a1, silence=0.2)
    rig.when("walking", fail)
    assert cause in rig.run(bundle)["stop"]


def test_a_graph_that_overflows_is_never_obeyed(a1, rig, tmp_path):
    overflowing = make_bundle(tmp_path, gains={"angular_velocity": 3e38})
    rig.when("walking", lambda: rig.robot.set(gyroscope=(1, 1, 1)))
    assert "not finite" in rig.run(overflowing)["stop"]
    assert rig.damped_after() < 0.04
    assert rig.stiff[-1][1].q == pytest.approx(a1.home_pose)


class Dawdler(Watcher):
    """Takes `seconds` in each walking step."""

    def __init__(self, rig, seconds):
        self._rig, self._seconds = rig, seconds

    def observe(self, snapshot):
        if snapshot.state == "walking":
            self._rig.clock.sleep(self._seconds)


def test_repeated_missed_deadlines_lay_it_down(a1, rig, bundle):
    result = rig.run(bundle, watchers=[Dawdler(rig, 0.027)])
    assert "missed deadlines" in result["stop"] and result["safety_stop"]
    assert 20 <= rig.timing["missed"] < 35
    assert rig.lay_down(a1)


def test_one_burst_of_pauses_brings_a_warning_and_no_stop(rig, bundle):
    for after in (0.1, 0.3, 0.5):
        rig.when("walking", lambda: rig.clock.sleep(0.1), after)
    rig.when("walking", rig.inbox.damp, after=2.5)
    assert rig.run(bundle)["stop"] == "an emergency stop"
    assert ["not keeping up" in event.text for event in rig.events("warning")] == [True]


def test_a_loop_that_is_too_slow_to_brake_damps(rig, bundle):
    result = rig.run(bundle, watchers=[Dawdler(rig, 0.06)])
    assert "missed deadlines" in result["stop"]
    assert rig.states[-2:] == ["walking", "damping"]
    damped = next(snapshot.time for snapshot in rig.snapshots if snapshot.state == "damping")
    assert rig.stiff[-1][0] < damped + 0.005


def test_one_pause_of_the_computer_brings_no_stop_and_no_burst(rig, bundle):
    rig.when("walking", lambda: rig.clock.pause(0.125))
    assert rig.run(bundle, [(0, 0)])["stop"] is None
    assert np.diff([snapshot.time for snapshot in rig.snapshots]).min() >= 0.01
    assert rig.timing["missed"] == 5
    assert rig.timing["steps"] - rig.timing["on_time"] == 6


@pytest.mark.parametrize(
    "cause",
    [
        "Ctrl-C",
        "SIGTERM",
        "terminal was closed",
        "hot motor",
        "fence",
        "stall",
        "pose source",
        "out of range",
        "no remote",
    ],
)
def test_it_lies_down_in_order(a1, bundle, cause):
    rig, mocap = Rig(a1, fence=3), Mocap()
    actions = {
        "Ctrl-C": lambda: signal.raise_signal(signal.SIGINT),
        "SIGTERM": lambda: twice(signal.SIGTERM),
        "terminal was closed": lambda: signal.raise_signal(signal.SIGHUP),
        "hot motor": lambda: rig.robot.set(temperature=[30] * 11 + [70]),
        "fence": lambda: setattr(mocap, "fix", (0, 3.1, 0)),
        "stall": lambda: None,
        "no remote": lambda: rig.robot.set(remote=False),
        "pose source": lambda: setattr(mocap, "update", lambda reading: 1 / 0),
        "out of range": lambda: (setattr(rig.robot, "jammed", True), rig.robot.set(q=[1.2, *a1.home_pose[1:]])),
    }
    rig.when("walking", actions[cause])
    with signals_to(rig.inbox):
        result = rig.run(bundle, pose_source=mocap)
    assert cause in result["stop"]
    assert (result["reached"], result["goals"], result["fell"]) == (0, 1, False)
    assert [failure["goal"] for failure in result["failures"]] == [[3, 0]] and cause in result["failures"][0]["reason"]
    assert result["safety_stop"] == (cause not in ("Ctrl-C", "SIGTERM", "terminal was closed"))
    assert rig.states[-3:] == ["walking", "lying down", "damping"]
    assert rig.damped_after() > 2
    assert rig.lay_down(a1)


def test_warm_motors_bring_one_warning_and_no_stop(rig, bundle):
    rig.robot.set(temperature=[62] * 12)
    assert rig.run(bundle, [(0, 0)])["stop"] is None
    assert ["62 °C" in event.text for event in rig.events("warning")] == [True]


def test_a_leg_that_does_not_move_stops_it_before_walking(rig, bundle):
    rig.robot.jammed = True
    assert "did not stand up" in rig.run(bundle)["stop"]
    assert rig.states == ["standing up", "lying down", "damping"]


def test_targets_stay_in_range_and_within_the_torque_limit(a1, tmp_path):
    rig = Rig(a1, torque=0.5)
    rig.when("walking", rig.inbox.damp, after=0.3)
    rig.run(make_bundle(tmp_path, target=100))
    walking = [snapshot for snapshot in rig.snapshots if snapshot.state == "walking"]
    torques = [s.command.kp * (s.command.target - s.reading.joint_position) for s in walking]
    assert np.max(torques) == pytest.approx(0.5 * 33.5)
    assert np.max([command.q for _, command in rig.stiff], axis=0) == pytest.approx(a1.joint_range[1])


def test_it_keeps_taking_goals_inside_the_fence_until_it_is_stopped(a1, bundle):
    rig, mocap = Rig(a1, fence=4), Mocap()
    for after, action in (
        (1.0, lambda: rig.inbox.go_to(9, 0)),
        (1.2, lambda: rig.inbox.go_to(2, 0)),
        (1.4, lambda: rig.inbox.go_to(0, 3)),
        (1.6, lambda: setattr(mocap, "fix", (0, 3, 0))),
        (4.0, lambda: rig.inbox.go_to(0, 3.05)),
        (5.0, rig.inbox.stop),
    ):
        rig.when("ready", action, after)
    result = rig.run(bundle, [], stay=True, pose_source=mocap)
    assert [arrival["goal"] for arrival in result["arrivals"]] == [[0, 3], [0, 3.05]]
    assert (result["reached"], result["goals"], result["safety_stop"]) == (2, 2, False)
    assert "fence" in rig.events("warning")[0].text and "outside the fence of 4 m" in rig.refusals[0]


def test_a_broken_watcher_is_dropped_and_the_collector_is_off_only_meanwhile(rig, bundle):
    collecting = []
    rig.when("passive", lambda: collecting.append(gc.isenabled()))
    rig.when("standing up", rig.inbox.damp)
    assert rig.run(bundle, watchers=[object()])["stop"] == "an emergency stop"
    assert len(rig.events("warning")) == 1
    assert collecting == [False]
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"remote": False}, "no remote"),
        ({"low_level": False}, "low-level mode"),
        ({"error": [0, 525, 4, 525] + [0, 525] * 10}, "FR_thigh_joint still obeys, but its error word is 4"),
    ],
)
def test_an_odd_report_brings_one_warning_and_no_stop(rig, bundle, fields, text):
    rig.robot.set(**fields)
    rig.when("standing up", rig.inbox.damp)
    assert rig.run(bundle, no_remote=True)["stop"] == "an emergency stop"
    assert [text in event.text for event in rig.events("warning")] == [True]


def test_every_phase_can_be_reached_and_leads_to_damping():
    assert set(TABLE) == set(Phase) == {Phase.PASSIVE} | {to for row in TABLE.values() for to in row.exits.values()}
    assert all(row.exits[Trigger.FAULT] is Phase.DAMPING for row in TABLE.values())
    assert set(TABLE[Phase.DAMPING].exits.values()) == {Phase.DAMPING}
