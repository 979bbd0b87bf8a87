"""Exploring, with the shipped gait and real physics, in places that are as small as they can be."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.bundles import make_bundle
from tests.rooms import two_rooms, write_map
from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.cli import explore as cli
from tldr_robot.errors import InputError
from tldr_robot.evaluation.place import draw_pairs, format_place, score_place
from tldr_robot.places import making
from tldr_robot.places.making import explore
from tldr_robot.places.novelty import Novelty
from tldr_robot.routing.place import Place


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


def test_exploring_covers_the_floor_and_stops_by_itself(bend, a1):
    assert bend["ended"] == "complete" and bend["coverage"] > 0.97 and bend["bumps"] > 20
    place = Place.open(bend["place"], a1)
    assert not place.occupancy.blocked(place.roadmap.graph.positions[:, :2]).any()
    assert place.guide().check_journey((0.6, 0.5), [(2.4, 0.5)]) > 2.8
    assert len(Image.open(bend["picture"]).convert("RGB").getcolors(10**6)) > 100
    assert [file.name for file in Path(bend["place"]).parent.glob(".*")] == []


def test_the_robot_gets_round_a_wall_that_stops_it_without_the_place(bend, monkeypatch):
    pair = (0.6, 0.5, 1.5), (2.4, 0.5)
    monkeypatch.setattr("tldr_robot.evaluation.place.draw_pairs", lambda *_: [pair])
    result = score_place(Bundle.open(paths.SHIPPED_BUNDLE), bend["place"], pairs=1)
    assert (result["reached"], result["bumps"]) == (1, 0)
    assert result["baselines"]["astar"]["reached"] == 1
    assert result["baselines"]["straight"]["bumps"] > 0
    assert 0.5 < result["time_against_astar"] < 1.5
    assert "Straight at the goal" in format_place(json.loads(json.dumps(result)))


def test_pairs_come_from_the_map_and_are_always_the_same(bend, a1):
    place = Place.open(bend["place"])
    pairs = draw_pairs(place, a1, 6)
    assert pairs[:3] == draw_pairs(place, a1, 3)
    for start, goal in pairs:
        place.scene.stand(a1, start)
        assert np.hypot(*np.subtract(start[:2], goal)) >= 2


@pytest.mark.parametrize(("height", "back"), [(0.015, True), (0.2, False)])
def test_a_low_step_is_climbed_and_a_high_one_is_not(tmp_path, height, back):
    walls = [((1.3, 0.05), (0, 0.4)), ((1.3, 0.05), (0, -0.4)), ((0.05, 0.4), (1.3, 0)), ((0.05, 0.4), (-1.3, 0))]
    geoms = "".join(f'<geom type="box" size="{a} {b} .5" pos="{x} {y} .5"/>' for (a, b), (x, y) in walls)
    geoms += f'<geom type="box" size=".65 .4 {height / 2}" pos=".65 0 {height / 2}"/>'
    (tmp_path / "step.xml").write_text(f"<mujoco><worldbody>{geoms}</worldbody></mujoco>")
    guide = Place.open(explore(tmp_path / "step.xml", start=(-0.8, 0), out=tmp_path / "place")["place"]).guide()
    if back:
        assert guide.check_journey((-0.8, 0), [(0.8, 0), (-0.8, 0)]) < 4.2
    else:
        with pytest.raises(InputError, match=r"The goal \(0.8, 0\)"):
            guide.check_journey((-0.8, 0), [(0.8, 0)])


def test_ctrl_c_keeps_what_was_found_and_no_place_is_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(making, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(cli._Progress, "__call__", lambda _, p: p["area"] > 1 and signal.raise_signal(signal.SIGINT))
    (tmp_path / "places/rooms").mkdir(parents=True)
    handler = signal.getsignal(signal.SIGINT)
    cli.command(two_rooms(tmp_path), start="1,1,90", as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["ended"] == "interrupted" and 0 < result["coverage"] < 0.5
    assert result["place"] == "places/rooms-2" and len(Place.open(result["place"]).roadmap.graph) > 5
    assert signal.getsignal(signal.SIGINT) is handler
    with pytest.raises(InputError, match="already exists"):
        explore("apartment", out=result["place"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": (3.05, 1)}, "inside a wall"),
        ({"start": (2.9, 1)}, "near a wall"),
        ({"start": (50, 1)}, "outside the map"),
        ({"start": (1,)}, "The start is"),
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
