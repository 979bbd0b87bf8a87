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

from tests.rooms import swept_place
from tldr_robot.errors import InputError
from tldr_robot.physics.clearance import clearance
from tldr_robot.robot.description import load_robot
from tldr_robot.routing import search
from tldr_robot.routing.graph import Graph
from tldr_robot.routing.place import TRUSTED_METRES, Place
from tldr_robot.routing.turning import HARDEST


@pytest.fixture(scope="module")
def folder(tmp_path_factory, a1):
    return swept_place(tmp_path_factory.mktemp("rooms"), a1)


@pytest.fixture(scope="module")
def place(folder, a1):
    return Place.open(folder, a1)


def glide(guide, position, goal, steps=1000, heading=math.pi / 2):
    """Move and turn at about the shipped gait's rates. Returns the positions, the shares and the metres left."""
    position, rows = np.array(position, float), []
    while math.dist(position, goal) > 0.09 and len(rows) < steps:
        aim, share, left = guide.steer((*position, heading), goal)
        rows.append((*position, share, left))
        if share:
            bearing = math.remainder(math.atan2(*(aim - position)[::-1]) - heading, math.tau)
            heading += 0.04 * np.clip(1.8 * bearing, -2.1, 2.1)
            speed = min(0.9 - 0.28 * abs(bearing), 0.15 + 0.6 * share)
            position = position + 0.04 * speed * np.array([math.cos(heading), math.sin(heading)])
    return np.array(rows)[:, :2], *np.array(rows)[:, 2:].T


def test_the_route_goes_through_the_middle_of_the_door_and_slows_there(place):
    path, shares, left = glide(place.guide(), (2, 1), (4, 1))
    assert math.dist(path[-1], (4, 1)) < 0.15
    assert place.occupancy.look_up(clearance(place.occupancy), path, 0).min() > place.record.footprint[1] / 2 + 0.05
    door = abs(path[:, 0] - 3.05).argmin()
    assert path[door, 1] == pytest.approx(3.4, abs=0.1)
    assert shares[door] < 1 and shares[20] == shares[-1] == 1
    assert left[np.isfinite(left)][0] == pytest.approx(np.hypot(*np.diff(path, axis=0).T).sum(), rel=0.1)


def test_a_push_brings_a_new_route_and_a_nudge_does_not(place):
    guide = place.guide()
    path, _, _ = glide(guide, (2, 1), (4, 1), steps=30)
    route = guide.route
    guide.steer(path[-1] + (-0.15, 0), (4, 1))
    assert guide.route is route
    path, _, _ = glide(guide, (4, 2.5), (4, 1), heading=-1.5)
    assert guide.route is not route and len(path) < 65


def test_planning_is_spread_over_steps_in_which_the_robot_stands(place, monkeypatch):
    monkeypatch.setattr(search, "SLICE", 5)
    path, shares, left = glide(place.guide(), (2, 1), (4, 1))
    assert not shares[:3].any() and np.isinf(left[:3]).all()
    assert math.dist(path[-1], (4, 1)) < 0.15


@pytest.mark.parametrize(("wall", "side"), [(False, -1), (True, 1)])
def test_a_robot_turns_round_the_short_way_unless_a_wall_is_there(place, wall, side):
    hazards = np.linspace((1, 1.6, 0), (3, 1.6, 0), 20 * wall)
    guide = replace(place, roadmap=replace(place.roadmap, hazards=hazards)).guide()
    aim, _, _ = [guide.steer((2.1, 2.1, -0.6), (0.5, 2.1)) for _ in range(3)][-1]
    assert math.atan2(aim[1] - 2.1, aim[0] - 2.1) == pytest.approx(-0.6 + side * HARDEST)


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
    edges = (values[kept] for values in (graph.sources, graph.targets, graph.seconds, graph.costs))
    graph = Graph.from_edges(graph.positions, *edges)
    roadmap = replace(place.roadmap, graph=graph, landmarks=search.measure_landmarks(graph))
    guide = replace(place, roadmap=roadmap).guide()
    assert 5 < guide.check_journey((2, 1), [(4, 1)]) < 7
    with pytest.raises(InputError, match="no way from"):
        guide.check_journey((2, 1), [(4, 1), (1, 1)])
    glide(guide, (2, 1), (4, 1))
    with pytest.raises(InputError, match="no way from where the robot is"):
        guide.check_goal((1, 1))
    assert guide.steer((4, 1), (1, 1))[1:] == (0, math.inf)


def test_the_fence_and_the_clear_floor_follow_the_place(place):
    guide = place.guide()
    assert all(map(guide.contains, [(1, 1), (5.5, 3.5), (-0.5, 2)]))
    assert not any(map(guide.contains, [(-1.5, 2), (3, 5.5), (1e30, 0), (math.nan, 0)]))
    assert guide.is_clear(np.array([(1, 1), (4, 2)]))
    assert not guide.is_clear(np.array([(1, 1), (3.05, 1)]))


def test_only_a_long_route_gets_the_odometry_warning(place):
    assert place.odometry_warning(TRUSTED_METRES) is None
    assert "40 m long" in place.odometry_warning(40)


def test_another_robots_place_is_refused(folder):
    go2 = load_robot("go2")
    with pytest.raises(InputError, match="explored with the robot 'a1'"):
        Place.open(folder, go2)
    with pytest.raises(InputError, match="another robot of that name"):
        Place.open(folder, go2.model_copy(update={"name": "a1"}))


def test_a_damaged_or_newer_place_is_refused_and_a_pickle_is_not_loaded(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    arrays = dict(np.load(folder / "graph.npz"))
    for change in ({"targets": arrays["targets"] + 5}, {"room": np.array([{}], object)}, {"cell": np.array(1e-9)}):
        np.savez(copy / "graph.npz", **arrays | change)
        with pytest.raises(InputError, match=r"graph\.npz is missing or damaged"):
            Place.open(copy)
    (copy / "scene.npz").write_bytes((folder / "scene.npz").read_bytes()[:500])
    with pytest.raises(InputError, match=r"scene\.npz is missing or damaged"):
        Place.open(copy)
    (copy / "place.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="has format 2"):
        Place.open(copy)
    with pytest.raises(InputError, match="is not a place"):
        Place.open(tmp_path)


def test_following_a_place_needs_numpy_alone(folder):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['mujoco', 'torch', 'PIL', 'matplotlib']));"
        "from tldr_robot.routing.place import Place;"
        "print(Place.open(sys.argv[1]).guide().check_journey((2, 1), [(4, 1)]))"
    )
    assert 5 < float(subprocess.check_output([sys.executable, "-c", script, folder])) < 7
