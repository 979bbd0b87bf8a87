"""Exploring, with the shipped gait and real physics, in places that are as small as they can be."""

import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.bundles import make_bundle
from tests.rooms import Track, two_rooms, write_map, write_scene
from tldr_robot import files, paths, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cli import explore as cli
from tldr_robot.errors import InputError
from tldr_robot.evaluation.place import draw_pairs, format_place, score_place
from tldr_robot.navigation.routing.place import Place
from tldr_robot.places import making
from tldr_robot.places.making import explore
from tldr_robot.places.novelty import Novelty


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr("tldr_robot.evaluation.pool.usable_cores", lambda: 1)
    monkeypatch.setattr(making, "usable_cores", lambda: 1)


@pytest.fixture(scope="module")
def bend(tmp_path_factory):
    """3 m by 2.2 m, with a wall that reaches half-way in."""
    folder = tmp_path_factory.mktemp("bend")
    pixels = np.full((44, 60), 254)
    pixels[20:, 29:31] = 0
    return explore(write_map(folder, pixels), start=(0.6, 0.6), out=folder / "place")


def test_exploring_covers_the_floor_and_stops_by_itself(bend):
    assert bend["ended"] == "complete" and bend["coverage"] > 0.97 and bend["bumps"] > 20
    place = Place.open(bend["place"])
    assert not place.occupancy.blocked(place.roadmap.graph.positions[:, :2]).any()
    assert place.guide().check_journey((0.6, 0.5), [(2.4, 0.5)]) > 2.8
    assert len(Image.open(bend["picture"]).convert("RGB").getcolors(10**6)) > 100
    assert [file.name for file in Path(bend["place"]).parent.glob(".*")] == []


def test_the_robot_gets_round_a_wall_that_stops_it_without_the_place(bend, monkeypatch):
    pair = (0.6, 0.5, 1.5), (2.4, 0.5)
    monkeypatch.setattr("tldr_robot.evaluation.place.draw_pairs", lambda *_: [pair])
    result = score_place(Bundle.open(paths.SHIPPED_BUNDLE), bend["place"], pairs=1, lidar="2d")
    assert (result["reached"], result["bumps"]) == (1, 0)
    assert result["baselines"]["astar"]["reached"] == result["baselines"]["true_pose"]["reached"] == 1
    assert result["baselines"]["straight"]["bumps"] > 0
    assert 0.5 < result["time_against_astar"] < 1.5
    assert "Straight at the goal" in format_place(json.loads(json.dumps(result)))


def test_the_shipped_policy_goes_through_the_middle_of_a_door_and_slows_there(tmp_path):
    pixels = np.full((40, 90), 254)
    pixels[:, 44:46], pixels[4:17, 44:46] = 0, 254  # The door is 0.65 m wide, and its middle is at (2.25, 1.475).
    place = explore(write_map(tmp_path, pixels), start=(0.6, 0.6), out=tmp_path / "place")["place"]
    result = run("a1-pretrained", [(3.9, 0.6)], place=place, pose="true", quiet=True, watchers=[track := Track()])
    assert (result["reached"], result["bumps"]) == (1, 0) and math.dist(result["true_position"], (3.9, 0.6)) < 0.3
    door = abs(track.points[:, 0] - 2.25).argmin()
    assert track.points[door, 1] == pytest.approx(1.475, abs=0.1)
    assert track.speeds[door] < 0.85 * track.speeds.max()


def test_pairs_come_from_the_map_and_are_always_the_same(bend, a1):
    place = Place.open(bend["place"])
    pairs = draw_pairs(place, a1, 6)
    assert pairs[:3] == draw_pairs(place, a1, 3)
    for start, goal in pairs:
        place.scene.stand(a1, start)
        assert np.hypot(*np.subtract(start[:2], goal)) >= 2


@pytest.mark.parametrize(("height", "back"), [(0.015, True), (0.2, False)])
def test_a_low_step_is_climbed_and_a_high_one_is_not(tmp_path, height, back):
    walls = [(-1.3, 1.3, 0.35, 0.45, 1), (-1.3, 1.3, -0.45, -0.35, 1), (1.25, 1.35, -1, 1, 1), (-1.35, -1.25, -1, 1, 1)]
    write_scene(tmp_path / "step.xml", *walls, (0, 1.3, -0.4, 0.4, height))
    guide = Place.open(explore(tmp_path / "step.xml", start=(-0.8, 0), out=tmp_path / "place")["place"]).guide()
    if back:
        assert guide.check_journey((-0.8, 0), [(0.8, 0), (-0.8, 0)]) < 4.2
    else:
        with pytest.raises(InputError, match=r"The goal \(0.8, 0\)"):
            guide.check_journey((-0.8, 0), [(0.8, 0)])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupt_keeps_what_was_found_and_no_place_is_overwritten(tmp_path, monkeypatch, capsys, number):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(making, "REPORT_SECONDS", 0)
    monkeypatch.setattr(cli.ProgressLine, "__call__", lambda _, p: p["area"] > 1 and signal.raise_signal(number))
    (tmp_path / "places/rooms/mine").mkdir(parents=True)
    handler = signal.getsignal(number)
    cli.command(two_rooms(tmp_path), start="1,1,90", as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["ended"] == "interrupted" and 0 < result["coverage"] < 0.5
    assert result["place"] == "places/rooms-2" and len(Place.open(result["place"]).roadmap.graph) > 5
    assert signal.getsignal(number) is handler
    with pytest.raises(InputError, match="already exists"):
        explore("apartment", out=result["place"])


def test_two_explores_at_once_both_succeed_and_clear_what_a_killed_one_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / f"places/{files.SCRATCH_PREFIX}killed/work/place").mkdir(parents=True)
    source, inner = two_rooms(tmp_path), []
    outer = explore(source, minutes=1e-9, on_progress=lambda _: inner.append(explore(source, minutes=1e-9)))
    assert (inner[0]["place"], outer["place"]) == ("places/rooms", "places/rooms-2")
    assert [Place.open(folder).record.ended for folder in Path("places").iterdir()] == ["time", "time"]


def test_a_name_is_text_in_the_picture_and_a_failed_picture_does_not_cost_the_place(tmp_path, monkeypatch, capsys):
    source = write_map(tmp_path, np.full((30, 30), 254), "cost $a_$b^")
    assert Path(explore(source, minutes=1e-9, out=tmp_path / "drawn")["picture"]).is_file()
    monkeypatch.setattr(making, "draw_place", lambda *_: 1 / 0)
    cli.command(source, minutes=1e-9, out=tmp_path / "bare")
    printed = capsys.readouterr()
    assert "could not be drawn" in printed.err and "tldr-robot run a1-pretrained --place" in printed.out
    assert Place.open(tmp_path / "bare").record.source == source.name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": (3.05, 1)}, "inside a wall"),
        ({"start": (2.9, 1)}, "near a wall"),
        ({"start": (50, 1)}, "outside the map"),
        ({"start": (1,)}, "A start is"),
        ({"minutes": 0}, "--minutes"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        explore(two_rooms(tmp_path), out=tmp_path / "out/place", **options)
    assert not (tmp_path / "out").exists()


def test_exploring_that_ends_at_once_still_writes_a_place(tmp_path):
    result = explore(two_rooms(tmp_path), minutes=1e-9, out=tmp_path / "place")
    assert result["ended"] == "time"
    assert Place.open(result["place"]).guide().check_journey(result["start"], []) == 0


def test_novelty_is_in_the_encoders_units_and_the_same_far_from_the_origin(tmp_path):
    states = np.zeros((13, 37), np.float32)
    states[0, 0] = 0.5
    novelty = Novelty(Bundle.open(make_bundle(tmp_path)))
    np.testing.assert_allclose(novelty(states[:2], np.zeros(2), states[1:]), np.log1p([0.5 * 40, 0]), rtol=1e-5)
    shipped, far = Novelty(Bundle.open(paths.SHIPPED_BUNDLE)), states + np.eye(37, dtype=np.float32)[0] * 64
    np.testing.assert_allclose(shipped(far[:2], np.zeros(2), far), shipped(states[:2], np.zeros(2), states), rtol=1e-4)
