"""Rounds of named stops, steering by a lidar, and a script's connection."""

import json
import math

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import tldr_robot
from tests.bundles import make_bundle
from tests.rig import Mocap, Rig
from tests.rooms import swept_place, write_map, write_scene
from tests.runtime.test_mission import SHIPPED, Script
from tldr_robot import InputError, RunError, Stop, run
from tldr_robot.cli import app
from tldr_robot.navigation.routing.place import Place
from tldr_robot.places.maps import read_map
from tldr_robot.report.log_plots import path_figure
from tldr_robot.runtime import mission
from tldr_robot.runtime.recording.log import read_log
from tldr_robot.runtime.watch import Inbox
from tldr_robot.sim.lidar import SimulatedLidar


@pytest.fixture(scope="module")
def place(a1, tmp_path_factory):
    folder = swept_place(tmp_path_factory.mktemp("patrol"), a1)
    (folder / "stops.csv").write_text("Name,x,y,Wait (s)\nFront door,2,1,2\ndock,1,1,\n")
    return folder


@pytest.fixture(scope="module")
def stander(tmp_path_factory):
    return make_bundle(tmp_path_factory.mktemp("bundle"))


def test_a_round_of_named_stops_is_repeated_with_its_waits(place):
    words = ["--place", str(place), "--goal", "front-door", "--goal", "Dock", "--repeat", "2", "--pose", "true"]
    done = CliRunner().invoke(app, ["run", SHIPPED, *words, "--json"])
    result = json.loads(done.stdout)
    assert [arrival["name"] for arrival in result["arrivals"]] == ["Front door", "dock"] * 2
    assert (done.exit_code, result["reached"], result["goals"]) == (0, 4, 4)


def test_it_stands_for_a_stops_wait_even_at_the_last(stander):
    result = run(stander, [Stop((0, 0), wait=3), Stop((0, 0), wait=2)], quiet=True)
    first, second = (arrival["seconds"] for arrival in result["arrivals"])
    assert second - first >= 3 and result["seconds"] - second >= 1.99


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goals": ["dok"]}, "Did you mean 'dock'"),
        ({"goals": ["dock", Stop((2, 2), "Dock")]}, "More than one"),
        ({"goals": ["dock"], "repeat": 2}, "two goals"),
        ({"goals": ["dock"], "repeat": 0}, "1 or more"),
        ({"goals": ["dock"], "pose": "lidar"}, "needs --lidar"),
        ({"goals": ["dock"], "lidar": "3d"}, "Unknown lidar"),
    ],
)
def test_what_cannot_be_walked_is_refused(place, options, message):
    with pytest.raises(InputError, match=message):
        run(SHIPPED, place=place, **options)


def test_a_goal_that_fails_is_tried_again_and_then_skipped(a1, stander):
    rig = Rig(a1)
    result = rig.run(stander, [(3, 0), (0, 0)], patrol=True)
    assert (result["reached"], result["goals"], result["stop"], len(rig.events("warning"))) == (1, 2, None, 2)
    assert result["failures"] == [{"goal": [3, 0], "reason": f"it gave up after 3 tries, with {mission._STALL}"}]


def test_a_low_battery_sends_it_to_the_first_stop():
    rig, mocap = Rig(tldr_robot.Controller.load("go2-pretrained").bundle.robot), Mocap()
    rig.robot.set(battery=50)
    rig.when("walking", lambda: rig.robot.set(battery=19), after=3)
    result = rig.run("go2-pretrained", [(0, 0), (3, 0), (3, 3)], pose_source=mocap, repeat=5, low_battery=20)
    assert [arrival["goal"] for arrival in result["arrivals"]] == [[0, 0], [0, 0]] and result["stop"] is None
    assert [failure["reason"] for failure in result["failures"]] == ["the battery was low, at 19%"] * 2


def test_routes_keep_out_of_a_mask_that_has_a_grid_of_its_own(place, tmp_path):
    pixels = np.full((40, 20), 254)
    pixels[15:, 9:11] = 0  # From x = 1.4 to 1.6, and from y = 0 to 2.5.
    mask = write_map(tmp_path, pixels, "mask", resolution=0.1, origin=[0.5, 0, 0])
    guide = Place.open(place).keeping_out(read_map(mask)[0]).guide()
    assert guide.check_journey((0.7, 1), [(2.3, 1)]) > 4 > Place.open(place).guide().check_journey((0.7, 1), [(2.3, 1)])
    with pytest.raises(InputError, match=r"goal \(1.5, 2\) is in a keep-out zone"):
        run(SHIPPED, [(1.5, 2)], place=place, keep_out=mask)


def test_by_lidar_it_forgives_a_wrong_start_and_goes_through_a_door(place):
    inbox, script = Inbox(), Script()
    inbox.set_pose(1.7, 1.7, math.radians(30))
    result = run(SHIPPED, [(4.5, 2)], place=place, lidar="2d", inbox=inbox, watchers=[script], quiet=True)
    errors = [math.dist(snapshot.pose[:2], snapshot.true_pose[:2]) for snapshot in script.snapshots]
    assert result["reached"] == 1 and errors[0] > 0.9 and max(errors[50:]) < 0.08


def test_in_the_wrong_building_it_stands_and_says_so(place, tmp_path, monkeypatch):
    monkeypatch.setattr(mission, "DOUBT_SECONDS", 5)
    walls = write_scene(tmp_path / "hall.xml", (-9, 9, 1.8, 1.9, 1), (-9, 9, -6, -5.9, 1), (8, 8.1, -6, 2, 1))
    script = Script()
    result = run(SHIPPED, [(2, 1)], place=place, scene=walls, lidar="2d", watchers=[script], quiet=True)
    assert result["stop"].startswith("lost") and "lost" in script.said("warning")[-1]
    assert math.dist(result["true_position"], (1, 1)) < 0.2


def test_it_goes_round_a_box_that_the_place_does_not_know_and_its_log_shows_that(place, tmp_path):
    pixels = np.array(Image.open(place.parent / "rooms.png"))
    pixels[36:44, 26:34] = 0  # From x = 1.3 to 1.7, and from y = 1.8 to 2.2.
    options = {"scene": write_map(tmp_path, pixels), "start": (1.5, 0.7, math.pi / 2), "log": tmp_path / "a.mcap"}
    result = run(SHIPPED, [Stop((1.5, 3.3), "bay")], place=place, lidar="2d", quiet=True, **options)
    assert (result["reached"], result["bumps"]) == (1, 0)
    plan = path_figure(read_log(tmp_path / "a.mcap")).axes[0]
    drawn = {line.get_label(): line.get_xydata() for line in plan.lines}
    assert abs(drawn["obstacles"] - (1.5, 2)).max() < 0.35 and len(drawn["scan"]) > 100
    assert [text.get_text() for text in plan.texts] == ["bay"]


def test_it_gives_up_a_goal_behind_a_shut_door_and_goes_on(place, tmp_path, monkeypatch):
    monkeypatch.setattr(mission, "HELD_SECONDS", 1)
    pixels = np.array(Image.open(place.parent / "rooms.png"))
    pixels[:20, 56:62] = 0
    options = {"scene": write_map(tmp_path, pixels), "start": (1.2, 3.2, 0), "lidar": "2d", "quiet": True}
    result = run(SHIPPED, [(4.5, 2), (2, 2.2)], place=place, **options)
    assert (result["reached"], result["bumps"], result["stop"]) == (1, 0, None)
    assert [failure["goal"] for failure in result["failures"]] == [[4.5, 2]] and "blocked" in str(result["failures"])
    assert result["arrivals"][0]["seconds"] > mission.TRIES + 1


def test_wedged_against_what_it_cannot_see_it_backs_out_and_goes_round(place, tmp_path):
    script, scene = Script(), write_scene(tmp_path / "box.xml", (1.1, 1.9, 1.9, 2.2, 0.8))
    options = {"scene": scene, "start": (1.5, 1, math.pi / 2), "pose": "true", "max_speed": 0.4, "quiet": True}
    result = run(SHIPPED, [(1.5, 3.3)], place=place, watchers=[script], **options)
    backing = [snapshot.pose[1] for snapshot in script.snapshots if snapshot.goal is None and not snapshot.reached]
    assert result["reached"] == 1 and "stall" in script.said("warning")[0] and backing[0] - min(backing) > 0.2


def test_with_a_silent_lidar_it_stands_and_then_goes_on(a1):
    class Flaky(SimulatedLidar):
        def take(self, reading):
            return None if 1.5 < reading.time < 8 else super().take(reading)

    script = Script()
    result = run(SHIPPED, [(4, 0)], lidar=Flaky("2d", a1, None), max_speed=0.6, watchers=[script], quiet=True)
    stood = [snapshot.true_pose[0] for snapshot in script.snapshots if 3 < snapshot.time < 8]
    assert np.ptp(stood) < 0.15 and result["reached"] == 1
    assert script.said("warning") == ["Standing still: no scans: the lidar is silent."]


def test_a_lidar_that_fails_stops_the_run(a1, stander):
    class Broken(SimulatedLidar):
        def take(self, reading):
            raise OSError("unplugged")

    assert "unplugged" in run(stander, [(4, 0)], lidar=Broken("2d", a1, None), quiet=True)["stop"]


def test_a_tolerance_lets_it_stop_early():
    (arrival,) = run(SHIPPED, [(3, 0)], tolerance=2, quiet=True)["arrivals"]
    assert arrival["reached"] and 0.5 < arrival["true_miss"] < 2


def test_a_script_sends_goals_and_waits_for_their_results(place):
    with tldr_robot.connect(SHIPPED, place=place, pose="true") as robot:
        for bad in [("kitchen",), (3.05, 1), (1,), ("dock", 1)]:
            with pytest.raises(InputError):
                robot.go_to(*bad)
        replaced, cancelled = robot.go_to(4, 2), robot.go_to(1, 3)
        with pytest.raises(TimeoutError):
            cancelled.result(0.2)
        cancelled.cancel()
        assert "replaced" in replaced.result(30).reason and cancelled.result(30).reason == "it was cancelled"
        result = robot.go_to("front door").result(60)
        assert result.reached and result.reason is None and 1 < result.seconds < 20
        assert math.dist(result.pose[:2], (2, 1)) < 0.4 and math.dist(robot.pose[:2], result.pose[:2]) < 0.1
        left = robot.go_to("dock")
    assert "disconnected" in left.result(0).reason and robot.summary["reached"] == 1
    with pytest.raises(RunError, match="disconnected"):
        robot.go_to("dock")
    with pytest.raises(InputError, match="not a place"):
        tldr_robot.connect(SHIPPED, place=place.parent)
