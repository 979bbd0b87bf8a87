import mujoco
import numpy as np
import pytest

from tests.measured import calibrate, hidden, hung
from tests.rig import Rig
from tldr_robot.emulator.faults import parse_press
from tldr_robot.errors import InputError
from tldr_robot.fitting.calibrate import calibrate as calibrate_at
from tldr_robot.robot.description import load_robot
from tldr_robot.runtime.supervision.calibration import KP, middle_pose, sweeps
from tldr_robot.runtime.watch import State
from tldr_robot.sim.model import build_spec

ROBOTS = ["a1", "go1", "go2"]


@pytest.mark.parametrize("name", ROBOTS)
def test_the_sweeps_are_gentle_and_clear_of_end_stops_and_other_legs(name):
    robot = load_robot(name)
    targets, middle, (low, high) = sweeps(robot), middle_pose(robot), robot.joint_range
    assert 45 < len(targets) / robot.control.hz < 60
    assert KP * np.abs(np.diff([middle, *targets, middle], axis=0)).max() < 0.2 * robot.max_torque.min()
    overshot = middle + 1.3 * (targets - middle)
    assert np.minimum(overshot - low, high - overshot).min() > 0.3
    model = build_spec(robot).compile()
    model.geom_margin[:] = 0.02  # Any two shapes within this many metres then make a contact.
    data = mujoco.MjData(model)
    for pose in overshot[::3]:
        data.qpos[2], data.qpos[7:] = 1, pose
        mujoco.mj_fwdPosition(model, data)
        bodies = model.geom_bodyid[data.contact.geom]
        assert not [pair for pair in bodies if max(pair) % 3 == 1 or len({*(pair - 2) // 3} - {-1}) > 1]


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("faults", [{"start": "lying"}, {"switched_on_hung": True}])
def test_a_robot_on_the_floor_or_with_wrong_zeros_gets_no_stiffness(name, faults):
    rig = hung(load_robot(name), **faults)
    summary = calibrate(rig)
    assert summary.safety_stop and "Hang the robot" in summary.stop and not rig.stiff


def test_a_robot_that_sinks_onto_its_feet_is_let_go():
    rig = hung(hidden("a1", 0))
    rig.when(State.CALIBRATING, lambda: setattr(rig.robot.body, "_hook_height", 0.24), after=3.2)
    assert "has a load" in calibrate(rig).stop and rig.damped_after() < 2


def test_a_joint_that_is_held_is_named(a1):
    rig = Rig(a1)
    rig.robot.set(q=middle_pose(a1) + [0.5, 0, 0, -0.5, 0, 0] * 2)
    rig.robot.jammed = True
    assert "hip_joint does not follow its target" in calibrate(rig).stop


@pytest.mark.parametrize(
    ("action", "cause", "seconds"),
    [
        (lambda rig: rig.inbox.stop("Ctrl-C"), "Ctrl-C", 1.1),
        (lambda rig: rig.inbox.damp("a second Ctrl-C"), "second Ctrl-C", 0.04),
        (lambda rig: rig.fail(press=[parse_press(f"L2+B@{rig.cued}")]), "L2+B", 0.04),
        (lambda rig: rig.fail(silence=0), "stale state", 0.15),
        (lambda rig: rig.process.kill(), "link's process died", 0.04),
        (lambda rig: rig.fail(remote_off=True), "no remote", 1.7),
        (lambda rig: rig.fail(temperature=95), "hot motor", 1.1),
    ],
)
def test_each_stop_leaves_the_legs_limp(a1, action, cause, seconds):
    rig = hung(a1)
    rig.when(State.CALIBRATING, lambda: action(rig), after=0.6)
    assert cause in calibrate(rig).stop
    assert 0 < rig.damped_after() < seconds


def test_nothing_moves_without_consent_or_with_a_misread_joint(a1):
    rig = hung(a1)
    rig.when(State.PASSIVE, rig.inbox.stop, after=0.6)
    calibrate(rig, armed=False)
    assert "to swing the legs" in rig.events("prompt")[0].text and not rig.stiff
    for joint, radians in {"FR_hip_joint": -0.69, "FL_thigh_joint": 0.8, "RR_calf_joint": 0.69}.items():
        rig = hung(a1, misread={joint: radians})
        assert f"{joint} reads" in calibrate(rig).stop and not rig.stiff


def test_legs_that_hang_unevenly_are_not_refused():
    rig = hung(hidden("go1", 0, FL_calf_joint={"friction": 0.02}, RR_hip_joint={"friction": 1.5}))
    rig.when(State.CALIBRATING, lambda: rig.inbox.stop("enough"), after=3)
    assert calibrate(rig).stop == "enough"
    assert np.ptp(rig.snapshots[5].reading.joint_position[2::3]) > 1


def test_a_log_that_exists_is_kept_and_nothing_is_sent(tmp_path):
    (log := tmp_path / "a.mcap").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        calibrate_at("a1", "127.0.0.1:9", log, 0, {}, yes=True, no_remote=False)
    assert log.read_text() == "mine"
