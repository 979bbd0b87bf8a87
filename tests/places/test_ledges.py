"""Routes among ledges, in a place of today and in one of format 1."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.bundles import make_bundle
from tests.rooms import Track, landing, write_scene
from tldr_robot import InputError, explore, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.navigation.routing.ledges import Ledges, find_ledges, ledge_height
from tldr_robot.navigation.routing.place import Place
from tldr_robot.places.source import open_scene
from tldr_robot.robot.frames import heading_quaternion, to_heading_frame
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid

FORMAT_1 = Path(__file__).with_name("landing-format-1")  # `landing`, as 60911ca explored it from TOP.
TOP, BELOW, WIDTH = (1.7, 0.6, math.pi), (1.7, 1.95), 0.3


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("landing")
    return Path(explore(landing(folder), start=TOP, out=folder / "place")["place"])


@pytest.fixture(params=["today", "format 1"])
def folder(request):
    return FORMAT_1 if request.param == "format 1" else request.getfixturevalue("fresh")


def ledges_of(scene):
    return Ledges(find_ledges(scene, ledge_height(WIDTH)), WIDTH)


def test_the_robot_takes_the_stairs_slowly_and_not_the_short_cut_off_the_landing(folder):
    bundle = Path(__file__).parents[1] / "released/60911ca/walker" if folder == FORMAT_1 else "a1-pretrained"
    result = run(bundle, [BELOW], place=folder, pose="true", quiet=True, watchers=[track := Track()])
    assert result["reached"] == 1 and not result["fell"]
    x, y, z = track.points.T
    assert y[(z > 0.42) & (x > 0.5)].max() < 1.0
    assert track.speeds[(x > 0.2) & (x < 0.7) & (y < 1.3)].max() < 0.6 < track.speeds.max()


def test_a_goal_at_the_brink_is_refused_and_a_robot_that_faces_it_stands(folder):
    guide = Place.open(folder).guide()
    with pytest.raises(InputError, match="m of a ledge"):
        guide.check_journey(TOP, [(1.7, 1.05)])
    goal = Goal(-0.8, 0.6)
    away, toward = ([guide.steer(Pose(1.7, 1.0, turn), goal, 1.0) for _ in range(9)][-1][0] for turn in (-2, 1.6))
    assert away.max_speed > 0 and toward is None


def test_the_grid_that_another_planner_gets_has_a_wall_all_along_the_ledge(fresh):
    grid = Place.open(fresh).occupancy
    assert all(grid.blocked(np.linspace((x, 1.0), (x, 1.5), 20)).any() for x in np.arange(0.7, 2.3, 0.05))
    assert not grid.blocked(np.linspace((-1, 0.6), (2, 0.6), 60)).any()


def test_another_policy_is_refused_where_there_are_steps(folder, tmp_path):
    with pytest.raises(InputError, match="another policy"):
        Place.open(folder, Bundle.open(make_bundle(tmp_path)))


def test_with_no_stairs_the_floor_below_is_refused_and_so_is_a_start_at_the_brink(tmp_path):
    scene = write_scene(tmp_path / "table.xml", (-0.9, 0.9, -0.9, 0.9, 0.2))
    result = explore(scene, out=tmp_path / "place")
    assert result["falls"] == 0 and result["area"] < 1.8**2
    with pytest.raises(InputError, match=r"The goal \(2, 0\)"):
        run("a1-pretrained", [(2, 0)], place=result["place"])
    with pytest.raises(InputError, match="m of a ledge"):
        explore(scene, start=(0.65, 0), out=tmp_path / "other")


@pytest.mark.parametrize("name", ["graph.npz", "scene.npz"])
def test_a_file_of_another_place_is_refused(folder, tmp_path, name):
    other = explore(write_scene(tmp_path / "box.xml", (1, 2, 1, 2, 1)), minutes=1e-9, out=tmp_path / "other")["place"]
    shutil.copy(Path(other, name), shutil.copytree(folder, tmp_path / "mixed"))
    with pytest.raises(InputError, match="not of one place"):
        Place.open(tmp_path / "mixed")


@given(st.floats(0, 7), st.floats(0.13, 3), st.floats(0, 0.9), st.floats(-0.05, 0.05))
def test_the_distance_to_a_ledge_is_right_however_the_platform_is_turned(turn, height, x, shift):
    box = Solid("box", (1, 1.5, height / 2), (shift, 0, height / 2), tuple(heading_quaternion(turn)))
    ledges, point = ledges_of(Scene([box])), to_heading_frame(np.array([x, 0]), -turn) + np.array([shift, 0])
    assert ledges.distance([*point, height]) == pytest.approx(1 - x, abs=0.07)
    assert ledges.distance([*point, 0]) == 2


def test_a_low_step_a_wall_and_a_seam_are_no_ledges_and_a_steep_bank_is_one(tmp_path):
    halves = [(-9, 0, -9, 0.5, 0.5), (0.005, 9, -9, 0.5, 0.5), (-9, 9, 0.5, 0.8, 1.5), (-0.5, 0.5, -1, -0.5, 0.6)]
    assert ledges_of(open_scene(write_scene(tmp_path / "deck.xml", *halves))).distance([0, 0, 0.5]) == 2
    for slope, ledge in ((0.4, False), (1.2, True)):
        heights = np.tile([2.0, 2.0, 2.0, 2 - slope, 2 - slope], (2, 1))
        field = Scene([Solid("hfield", (2, 9, 0.1), (0, 0, 0), heights=heights)])
        assert (ledges_of(field).distance([-0.3, 0, 2.0]) < 0.5) == ledge
