"""What goes wrong on a real robot's first day, on every robot's emulator, judged by the packets that follow."""

import math

import numpy as np
import pytest

from tests.borrowed import borrowed_bundle
from tests.bundles import make_bundle
from tests.rig import Rig, is_damping
from tldr_robot import paths
from tldr_robot.emulator.body import Body
from tldr_robot.emulator.robot import MOTOR_TURN
from tldr_robot.hardware.driver import driver_names
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.posture import judge_posture


@pytest.fixture(scope="module", params=driver_names())
def robot(request):
    return load_robot(request.param)


@pytest.fixture(scope="module")
def stander(robot, tmp_path_factory):
    """A policy that holds the standing pose."""
    return make_bundle(tmp_path_factory.mktemp("stander"), robot=robot)


@pytest.fixture(scope="module")
def thrasher(robot, tmp_path_factory):
    """A policy that would throw every joint to its stop."""
    return make_bundle(tmp_path_factory.mktemp("thrasher"), robot=robot, target=100)


@pytest.fixture(scope="module")
def walker(robot, tmp_path_factory):
    bundle = paths.SHIPPED_BUNDLE.with_name(f"{robot.name}-pretrained")
    return bundle if bundle.is_dir() else borrowed_bundle(tmp_path_factory.mktemp("walker") / "bundle", robot.name)


def fastest_joint(rig):
    return max(np.abs(snapshot.reading.joint_velocity).max() for snapshot in rig.snapshots if snapshot.reading)


@pytest.mark.parametrize("start", ["lying", "hung", "folded"])
def test_any_joint_that_is_one_turn_off_is_named_alone(robot, start):
    angles = robot.rest_pose if start == "folded" else Body(robot, start).data.qpos[7:]
    assert judge_posture(robot, angles, Limits().pose) == (start == "hung", [])
    for joint, name in enumerate(robot.joint_names):
        for turn in (-MOTOR_TURN, MOTOR_TURN):
            wrong = judge_posture(robot, angles + turn * np.eye(12)[joint], Limits().pose).wrong
            # A lying Go2's rear hips are splayed more than its front ones. With one turned in, the other stands out.
            twin = {("RR_hip_joint", MOTOR_TURN): "RL_hip_joint", ("RL_hip_joint", -MOTOR_TURN): "RR_hip_joint"}
            named = twin.get((name, turn), name) if (robot.name, start) == ("go2", "lying") else name
            assert [phrase.split()[0] for phrase in wrong] == [named]


@pytest.mark.parametrize("part", [1, 2])
@pytest.mark.parametrize("turn", [-MOTOR_TURN, MOTOR_TURN])
def test_the_same_error_on_every_leg_is_found_too(robot, part, turn):
    angles = Body(robot).data.qpos[7:] + turn * (np.arange(12) % 3 == part)
    assert len(judge_posture(robot, angles, Limits().pose).wrong) == 4


@pytest.mark.parametrize("faults", [{"misread": {"FR_hip_joint": MOTOR_TURN}}, {"switched_on_hung": True}])
def test_with_misread_joints_it_does_not_stand_up(robot, stander, faults):
    rig = Rig.emulated(robot, **faults)
    result = rig.run(stander)
    assert "FR_hip_joint reads" in result["stop"] and "power-on" in result["stop"]
    assert rig.packets and not rig.stiff


def test_joints_that_read_as_if_hung_on_a_robot_that_lies_never_get_the_policy(robot, thrasher):
    signs = {"FR": 1, "FL": -1, "RR": 1, "RL": -1}
    rig = Rig.emulated(robot, misread={f"{leg}_hip_joint": 0.8 * sign for leg, sign in signs.items()})
    assert "as if the robot hung" in rig.run(thrasher)["stop"]
    assert rig.states == ["standing up", "lying down", "damping"]


def test_a_hung_robot_stands_holds_and_lies_down_with_no_policy(robot, thrasher):
    rig = Rig.emulated(robot, start="hung")
    result = rig.run(thrasher, [], stand=True)
    assert (result["stop"], result["loaded"]) == (None, False)
    assert rig.states == ["standing up", "ready", "lying down", "damping"]
    assert sum(np.allclose(command.q, robot.home_pose, atol=1e-3) for _, command in rig.stiff) > 4.9 * 500
    assert fastest_joint(rig) < 3
    assert rig.lay_down(robot)


@pytest.mark.parametrize("switched_on_hung", [False, True])
def test_the_policy_never_gets_legs_that_hang(robot, thrasher, switched_on_hung):
    rig = Rig.emulated(robot, start="hung", switched_on_hung=switched_on_hung)
    result = rig.run(thrasher)
    if switched_on_hung and robot.name == "go1":  # Its misread joints meet their stops, which is noticed sooner.
        assert "power-on" in result["stop"] and result["safety_stop"] and result["loaded"] is None
    else:
        assert result["stop"].startswith("no load") and result["safety_stop"] and result["loaded"] is False
    assert "walking" not in rig.states
    assert fastest_joint(rig) < 3
    assert rig.lay_down(robot)


def test_force_sensors_that_drift_are_not_a_load(robot, thrasher):
    rig = Rig.emulated(robot, start="hung")
    rig.when("standing up", lambda: setattr(rig.robot, "_foot_offsets", [500] * 4))
    assert rig.run(thrasher)["stop"].startswith("no load")
    assert "walking" not in rig.states


def test_a_robot_that_stood_and_has_a_dead_foot_sinks_gets_up_and_is_loaded(robot, stander):
    """It rests on its feet when the baseline is taken, so the force sensors show no change."""
    rig = Rig.emulated(robot, start="standing", dead_foot="RR")
    rig.when("walking", rig.inbox.damp)
    result = rig.run(stander)
    assert (result["stop"], result["loaded"]) == ("an emergency stop", True)


def test_a_robot_that_is_picked_up_takes_its_legs_from_the_policy(robot, walker):
    rig = Rig.emulated(robot)
    rig.when("walking", lambda: rig.fail(lift=0), after=0.5)
    assert "lifted" in rig.run(walker)["stop"]
    assert max(s.time for s in rig.snapshots if s.state == "walking") < rig.cued + 1
    assert rig.lay_down(robot)


def test_a_motor_that_protects_itself_is_named_and_the_robot_sinks_softly(robot, walker):
    rig = Rig.emulated(robot)
    rig.when("walking", lambda: rig.fail(protect=((0, "RL_calf_joint"),)), after=1)
    result = rig.run(walker)
    assert "RL_calf_joint has switched itself off (mode 8, error word 4)" in result["stop"]
    assert rig.damped_after() < 0.02
    soft = [command.kd[0] for time, command in rig.packets if 0.02 < time - rig.cued < 0.5]
    assert soft == pytest.approx([robot.control.stand_kd / 3] * len(soft), abs=1 / 16)
    assert result["safety_stop"] and not result["fell"]


def test_it_walks_through_gaps_and_pauses_of_100_ms_holding_its_last_command(robot, walker):
    rig = Rig.emulated(robot, gap=100, gap_every=1.4)
    rig.when("walking", lambda: rig.clock.sleep(0.1), after=0.4)
    rig.when("walking", lambda: setattr(rig.process, "hung", True), after=1.6)
    rig.when("walking", lambda: setattr(rig.process, "hung", False), after=1.69)
    result = rig.run(walker, [(2, 0.5)])
    assert (result["reached"], result["stop"], result["fell"]) == (1, None, False)
    assert math.dist(rig.robot.body.pose[:2], (2, 0.5)) < 0.5
    first, last = rig.stiff[0][0], rig.stiff[-1][0]
    assert not any(is_damping(command) for time, command in rig.packets if first < time < last)
    held = [(a, b) for a, b in zip(rig.snapshots, rig.snapshots[1:], strict=False) if a.reading is b.reading]
    assert sum(b.state == "walking" for _, b in held) >= 8
    assert all(np.allclose(a.command.target, b.command.target) for a, b in held if b.state == "walking")


def test_lasting_silence_is_damped_within_150_ms_across_a_slow_network(robot, stander):
    rig = Rig.emulated(robot)
    rig.when("standing up", lambda: rig.fail(silence=0), after=0.5)
    assert "stale state" in rig.run(stander)["stop"]
    assert 0.1 < rig.damped_after() < 0.15 - 0.005  # The command has 5 ms still to travel.


def test_a_flip_after_damping_is_a_fall(robot, stander):
    rig = Rig.emulated(robot)
    rig.when("ready", rig.inbox.damp)
    rig.when("damping", lambda: rig.fail(tip=0), after=0.35)
    result = rig.run(stander)
    assert any("fell after" in e.text for e in rig.events("warning"))
    assert (result["fell"], result["stop"]) == (True, "an emergency stop")
