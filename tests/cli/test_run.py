import json
import sys
from contextlib import closing

import pytest

from tests.bundles import make_bundle
from tests.rooms import swept_place
from tldr_robot import InputError
from tldr_robot.cli import main
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.navigation.pose import PoseSource
from tldr_robot.runtime.recording.log import read_log
from tldr_robot.session import run

A1 = ["--backend", "a1", "--address", "ROBOT", "--goal", "1,0"]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"))


@pytest.fixture
def cli(monkeypatch, capsys):
    """The word ROBOT stands for the address of a socket that must be sent nothing."""

    def call(*arguments):
        words = [robot.address if word == "ROBOT" else str(word) for word in arguments]
        monkeypatch.setattr(sys, "argv", ["tldr-robot", *words])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    with closing(UdpTransport.bind(LOOPBACK, 0)) as robot:
        yield call
        assert not list(robot.receive())


def test_goals_are_taken_in_turn_from_flags_and_a_file(cli, bundle, tmp_path):
    (tmp_path / "goals.csv").write_text("y;x\n0,05;0\n")
    goals = ["--goal", "-0.05,0", "--goal", "0.05, 0", "--goals", tmp_path / "goals.csv"]
    status, out, err = cli("run", bundle, *goals, "--json")
    result = json.loads(out)
    assert (status, result["reached"], result["goals"], result["fell"]) == (0, 3, 3, False)
    assert [arrival["goal"] for arrival in result["arrivals"]] == [[-0.05, 0], [0.05, 0], [0, 0.05]]
    assert [arrival["true_miss"] for arrival in result["arrivals"]] == pytest.approx([0.05] * 3, abs=0.04)
    assert "steps left" in err


def test_standing_needs_no_goal_and_a_policy_that_would_fall_is_never_run(cli, tmp_path):
    status, out, _ = cli("run", make_bundle(tmp_path, target=100), "--stand")
    assert status == 0
    assert "standing test ended after 5.0 s" in out


def test_a_stall_is_named_and_exits_with_1(cli, bundle):
    status, out, _ = cli("run", bundle, "--goal", "-3,2")
    assert status == 1
    assert "Reached 0 of 1" in out and "stall" in out and "Latency" in out


def test_a_fall_in_simulation_ends_the_run(cli, tmp_path):
    status, out, _ = cli("run", make_bundle(tmp_path, kp=[0] * 12), "--goal", "3,0", "--limit", "tilt=1", "--json")
    assert (status, json.loads(out)["fell"]) == (1, True)


def test_it_steers_by_a_users_pose_and_reports_the_true_miss(bundle):
    class Liar(PoseSource):
        def update(self, reading):
            return (10, 5 + min(2, 4 * reading.time), 1.5708)

    (arrival,) = run(bundle, [(2, 0)], pose_source=Liar(), quiet=True)["arrivals"]
    assert (arrival["miss"], arrival["true_miss"]) == pytest.approx((0, 2), abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no goal"),
        (["--goal", "nan,1"], "nan"),
        (["--goal", "1,0", "--backend", "bullet"], "'pybullet'"),
        (["--goal", "1,0", "--backend", "A1"], "--address"),
        (["--goal", "1,0", "--address", "ROBOT"], "--backend a1"),
        (["--goal", "1,0", "--max-speed", "9"], "0.3 to 1.5"),
        (["--goal", "1,0", "--fence", "nan"], "fence"),
        (["--goal", "1,0", "--limit", "powr=1"], "'power'"),
        (["--goal", "1,0", "--limit", "torque=2"], "torque"),
        (["--goal", "1,0", "--provider", "gpu"], "provider"),
        (["--goal", "1,0", "--log", "no/such/a.mcap"], "no folder"),
        (A1, "--allow-unready"),
        (["--goal", "1,0", "--stand"], "no policy"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, bundle, arguments, message):
    status, out, err = cli("run", bundle, *arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_no_override_lets_a_damaged_bundle_drive(cli, tmp_path):
    with (make_bundle(tmp_path) / "policy.onnx").open("ab") as graph:
        graph.write(b"\0")
    status, _, err = cli("run", tmp_path, *A1, "--allow-unready", "--yes")
    assert status == 2
    assert "checksum" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["emulate", "--loss", "2"], "loss"),
        (["emulate", "--port", "70000"], "65535"),
        (["emulate", "--silence-for", "1"], "needs --silence"),
        (["emulate", "--protect", "RL_kneee@1"], "joint"),
        (["emulate", "--misread", "FR_calf"], "FR_calf=0.69"),
        (["emulate", "--misread", "FR_calf=nan"], "misread"),
        (["emulate", "--hung", "--standing"], "both"),
        (["emulate", "--robot", "a2"], "robot"),
        (["check", "--address", "127.0.0.1"], "HOST:PORT"),
        (["report", "missing.mcap"], "There is no missing.mcap"),
    ],
)
def test_the_other_commands_explain_bad_input(cli, arguments, message):
    status, _, err = cli(*arguments)
    assert status == 2
    assert message in err


WALL = """<mujoco><worldbody><geom type="plane" size="0 0 1"/>
<geom type="box" size="2 0.1 0.5" pos="5 6 0.5"/></worldbody></mujoco>"""


def test_a_scene_a_start_and_a_heading_are_in_the_maps_frame(cli, tmp_path):
    (tmp_path / "wall.xml").write_text(WALL)
    where = ["--scene", tmp_path / "wall.xml", "--start", "5,3,90", "--pose", "true"]
    status, out, _ = cli("run", "a1-pretrained", *where, "--goal", "5,4,80", "--json", "--log", tmp_path / "a.mcap")
    result = json.loads(out)
    assert (status, result["bumps"]) == (0, 0) and result["true_position"] == pytest.approx([5, 4], abs=0.3)
    assert result["arrivals"][0]["heading_degrees"] == 80 and result["arrivals"][0]["true_heading_miss_degrees"] < 10
    log = read_log(tmp_path / "a.mcap")
    assert log.settings["walls"] and log.series("/navigation", "true_pose")[1][0, :2] == pytest.approx([5, 3], abs=0.1)
    assert "inside a wall" in cli("run", "a1-pretrained", *where[:2], "--start", "5,6", "--goal", "5,4")[2]


def test_a_place_leads_through_its_door_and_refuses_a_goal_in_its_wall(cli, a1, tmp_path):
    where = ["--place", swept_place(tmp_path, a1), "--start", "2.2,2.4,90"]
    status, out, _ = cli("run", "a1-pretrained", *where, "--goal", "3.9,2.6", "--json", "--log", tmp_path / "a.mcap")
    result, log = json.loads(out), read_log(tmp_path / "a.mcap")
    assert status == 0 and result["true_position"] == pytest.approx([3.9, 2.6], abs=0.35) and "bumps" in result
    assert max(point["y"] for point in log.messages["/route"][0]["points"]) > 3
    status, _, err = cli("run", "a1-pretrained", *where, "--goal", "3.05,1")
    assert status == 2 and "inside a wall" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--goal", "1,0", "--pose", "ros"], "--pose ros needs --ros"),
        (["--goal", "1,0", "--pose", "gps"], "Unknown pose"),
        (["--goal", "1,0", "--ros-interface", "lo"], "--ros-interface needs --ros"),
        (["--goal", "1,0", "--place", "nowhere"], "is not a place"),
        (["--goal", "1,0", "--start", "1"], "Cannot read the start"),
        (["--teleop"], "needs a terminal"),
        (["--teleop", "--stand"], "runs no policy"),
        ([*A1, "--pose", "true"], "is for a simulator"),
        ([*A1, "--scene", "a.xml"], "is for a simulator"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, bundle, arguments, message):
    status, _, err = cli("run", bundle, *arguments)
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("line", "domain"),
    [
        ("b", False),
        ("--ros b", True),
        ("b --ros", True),
        ("--ros --yes b", True),
        ("--ros 0 b", "0"),
        ("b --ros=7", "7"),
    ],
)
def test_the_domain_of_ros_is_optional(cli, monkeypatch, line, domain):
    def run(bundle, goals, **options):
        raise InputError(f"{bundle} {options['ros']!r}")

    monkeypatch.setattr("tldr_robot.session.run", run)
    assert cli("run", *line.split())[2] == f"Error: b {domain!r}\n"
