"""A stored place, and its guide."""

import json
import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.rooms import swept_place
from tldr_robot import paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError
from tldr_robot.navigation.pose import Goal, Pose
from tldr_robot.navigation.routing.place import Place


@pytest.fixture(scope="module")
def folder(tmp_path_factory, a1):
    return swept_place(tmp_path_factory.mktemp("rooms"), a1)


@pytest.fixture(scope="module")
def place(folder):
    return Place.open(folder)


def planned(guide, pose, goal):
    """What `steer` returns in each control step, until there is a route."""
    pose, goal = Pose(*pose), Goal(*goal)
    before, answers = guide.route, [guide.steer(pose, goal, 1.0)]
    while guide.route is None or guide.route is before:
        answers.append(guide.steer(pose, goal, 1.0))
        assert len(answers) < 50
    return answers


def test_a_push_brings_a_new_route_and_a_nudge_does_not(place):
    guide = place.guide()
    planned(guide, (2, 1, 1.5), (4, 1))
    route = guide.route
    for _ in range(20):
        guide.steer(Pose(1.85, 1.1, 1.5), Goal(4, 1), 1.0)
    assert guide.route is route
    assert planned(guide, (4, 2.5, -1.5), (4, 1))[-1][1] == pytest.approx(1.5, abs=0.2)


def test_planning_is_spread_over_steps_in_which_the_robot_stands(place):
    *waiting, (aim, left) = planned(place.guide(), (0.5, 0.5, 1.5), (4, 0.5))
    assert waiting and all(answer == (None, math.inf) for answer in waiting)
    assert aim.max_speed > 0 and 6 < left < 8.5


@pytest.mark.parametrize(("room", "turn", "speed"), [(1.0, math.pi, 1.0), (0.25, 0, 0.3)])
def test_a_robot_turns_round_on_the_spot_and_backs_out_where_there_is_no_room_for_that(place, room, turn, speed):
    roadmap = replace(
        place.roadmap, room=np.full_like(place.roadmap.room, room), share=np.ones_like(place.roadmap.room)
    )
    aim, _ = planned(replace(place, roadmap=roadmap).guide(), (5, 3, 0), (0.5, 3))[-1]
    assert aim.ahead < 0 and abs(aim.turn) == pytest.approx(turn, abs=0.4) and aim.max_speed == speed


def test_the_last_aim_of_a_route_is_the_goal_with_its_heading(place):
    aim, _ = planned(place.guide(), (1, 2, 0), (1.3, 2.1, 1.0))[-1]
    assert aim[:3] == pytest.approx((0.3, 0.1, 1.0))


@pytest.mark.parametrize(
    ("goal", "why"),
    [((3.05, 1), "inside a wall"), ((5.6, 0.5), "never reached"), ((5.5, 0.98), "never"), ((9, 9), "outside")],
)
def test_a_bad_goal_is_refused_with_one_that_is_not(place, goal, why):
    with pytest.raises(InputError, match=why) as refusal:
        place.guide().check_journey((1, 1), [(2, 2), goal])
    offered = tuple(map(float, re.search(r"is \((.+), (.+)\), ", str(refusal.value)).groups()))
    place.guide().check_goal(offered)
    assert math.dist(offered, goal) < 1 or why == "outside"


def test_a_one_way_passage_is_refused_the_other_way(place):
    graph = place.roadmap.graph
    x = graph.positions[:, 0]
    kept = ~((x[graph.sources] > 3) & (x[graph.targets] <= 3))
    roadmap = replace(place.roadmap, graph=graph.with_edges(kept))
    guide = replace(place, roadmap=roadmap).guide()
    assert 5 < guide.check_journey((2, 1), [(4, 1)]) < 7
    with pytest.raises(InputError, match="no safe way from"):
        guide.check_journey((2, 1), [(4, 1), (1, 1)])
    planned(guide, (4, 2, 0), (4, 1))
    with pytest.raises(InputError, match="no safe way from where the robot is"):
        guide.check_goal((1, 1))
    assert guide.steer(Pose(4, 1, 0), Goal(1, 1), 1.0) == (None, math.inf)


def test_the_fence_follows_the_place(place):
    guide = place.guide()
    assert all(map(guide.contains, [(1, 1), (5.5, 3.5), (-0.5, 2)]))
    assert not any(map(guide.contains, [(-1.5, 2), (3, 5.5), (1e30, 0), (math.nan, 0)]))


def test_another_robots_place_is_refused_and_on_level_floor_another_policys_is_not(folder, tmp_path):
    go2 = Bundle.open(paths.find_bundle("go2-pretrained"))
    with pytest.raises(InputError, match="explored with the robot 'a1'"):
        Place.open(folder, go2)
    renamed = go2.manifest.model_copy(update={"robot": go2.robot.model_copy(update={"name": "a1"})})
    with pytest.raises(InputError, match="another robot of that name"):
        Place.open(folder, replace(go2, manifest=renamed))
    assert Place.open(folder, Bundle.open(make_bundle(tmp_path))).record.robot == "a1"


def test_a_damaged_or_newer_place_is_refused_and_a_pickle_is_not_loaded(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    arrays = dict(np.load(folder / "graph.npz"))
    for change in ({"targets": arrays["targets"] + 5}, {"room": np.array([{}], object)}, {"cell": np.array(-1)}):
        np.savez(copy / "graph.npz", **arrays | change)
        with pytest.raises(InputError, match=r"graph\.npz is missing or damaged"):
            Place.open(copy)
    (copy / "scene.npz").write_bytes((folder / "scene.npz").read_bytes()[:500])
    with pytest.raises(InputError, match=r"scene\.npz is missing or damaged"):
        Place.open(copy)
    (copy / "place.json").write_text(json.dumps({"format": 4}))
    with pytest.raises(InputError, match="has format 4"):
        Place.open(copy)
    with pytest.raises(InputError, match="is not a place"):
        Place.open(tmp_path)


def test_following_a_place_needs_numpy_alone(folder):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['mujoco', 'torch', 'PIL', 'matplotlib']));"
        "from tldr_robot.navigation.routing.place import Place;"
        "print(Place.open(sys.argv[1]).guide().check_journey((2, 1), [(4, 1)]))"
    )
    assert 5 < float(subprocess.check_output([sys.executable, "-c", script, folder])) < 7
