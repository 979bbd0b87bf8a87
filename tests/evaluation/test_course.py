import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.bundles import exact_reading, make_bundle
from tldr_robot import InputError, paths
from tldr_robot.bundle.reader import Bundle
from tldr_robot.evaluation import course
from tldr_robot.evaluation.course import chosen_levels, format_course, highest_passed, score_course
from tldr_robot.evaluation.course_ground import Obstacle, course_scale, lay_out
from tldr_robot.evaluation.episode import Scorer
from tldr_robot.evaluation.gait import standing_figures, walking_figures
from tldr_robot.evaluation.protocol import Episode
from tldr_robot.robot.description import load_robot
from tldr_robot.sim.backends.disturbance import Disturbance


def profile(kind, level, scale=1.0):
    """Places along the middle of an obstacle, and the ground's height at each."""
    layout = lay_out(Obstacle(kind=kind, level=level, seed=3), scale)
    x = np.arange(-0.203, layout.middle[-1][0] + 0.2, 0.01)
    return x, layout.scene.ground(np.column_stack([x, 0 * x + 0.1]))


def test_flights_are_those_of_buildings(a1):
    turns = open_risers = 0
    for seed in range(20):
        up, down = (lay_out(Obstacle(kind=kind, level=17, seed=seed), 1) for kind in ("stairs-up", "stairs-down"))
        line = [up.start[:2], *up.middle, up.waypoints[-1]]
        points = np.vstack([np.linspace(a, b, round(500 * math.dist(a, b))) for a, b in pairwise(line)])
        height = up.scene.ground(points)
        edges = np.flatnonzero(np.abs(np.diff(height)) > 1e-6)
        np.testing.assert_allclose(np.diff(height)[edges], 0.17)
        treads = np.sort(np.diff(edges) / 500)[: len(edges) - len(up.waypoints)]  # without the landing
        assert 8 <= len(edges) <= 14 and 0.245 < treads[0] <= treads[-1] < min(0.325, treads[0] + 0.01)
        assert down.middle == up.middle[::-1] and down.scene.stand(a1, down.start)[0][2] > height[-1]
        assert down.crossed(down.waypoints[-1]) and not any(map(down.crossed, [down.start[:2], *down.middle]))
        assert not any(map(up.beside, line)) and up.beside((0.1, 1.1))
        under_nose, behind_riser = up.scene.inside(np.array([[1e-4, 0, 0.05], [0.04, 0, 0.05]]))
        assert not under_nose
        turns, open_risers = turns + len(up.waypoints) - 1, open_risers + (not behind_riser)
    assert (turns, open_risers) == (5, 6)


@pytest.mark.parametrize("scale", [1, 0.5])
def test_a_slope_has_its_angle_and_no_lip(scale):
    gradient = np.diff(height := profile("slope", 25, scale)[1]) / 0.01
    assert (gradient.max(), -gradient.min()) == pytest.approx([math.tan(math.radians(25))] * 2)
    assert height.max() == pytest.approx(2 * scale * math.sin(math.radians(25))) and height[-1] == 0


def test_rubble_is_three_metres_of_tiles_up_to_its_level():
    x, height = profile("rubble", 8)
    assert len(set(height[height > 0].round(9))) == 8 and 0.04 < height.max() <= 0.08
    assert np.ptp(x[height > 0]) == pytest.approx(3, abs=0.02)


def test_levels_follow_the_robots_size_unless_they_are_named(a1):
    small = a1.model_copy(update={"standing_height": 0.135})
    assert course_scale(load_robot("go2")) == 1 and len(chosen_levels([], a1)) == 22
    levels = chosen_levels(["Rubble", "stairs: 8cm", "slope:20", "stairs:8"], small)
    assert levels == [("stairs-up", 8), ("stairs-down", 8), ("slope", 20), *(("rubble", cm) for cm in (2.5, 4, 6, 7.5))]
    assert chosen_levels(["stairs-down:17"], a1) == [("stairs-down", 17)]
    for wrong in ("stair:x", "stairs:0.08", "stairs:nan", "slope:80", "flat:1", "lava"):
        with pytest.raises(InputError):
            chosen_levels([wrong], a1)


def test_a_level_passes_only_with_every_lower_one_in_each_simulator():
    counts = [(4, 20), (4, 18), (6, 20), (6, 17), (8, 20), (8, 20)]
    rows = [
        {"kind": "slope", "way": None, "level": level, "crossed": n, "stuck": 20 - n, "fell": 0} for level, n in counts
    ]
    assert highest_passed(rows, "slope") == 4 and highest_passed(rows[2:], "slope") is None


def test_the_gaits_figures(a1, tmp_path):
    reading = exact_reading(a1)
    assert walking_figures(a1, [reading])["foot_gap"] == pytest.approx(0.264, abs=0.002)
    inward = replace(reading, joint_position=a1.home_pose + np.array([0.2, 0, 0, -0.2] + [0] * 8))
    assert walking_figures(a1, [inward])["foot_gap"] < 0.18
    assert standing_figures(a1, [inward]) == {"standing_joint_speed": 0, "standing_asymmetry": 0}
    truth = replace(reading.truth, joint_velocity=np.full(12, -0.3))
    crooked = replace(reading, joint_position=a1.home_pose + 0.1 * np.eye(12)[7], truth=truth)
    assert list(standing_figures(a1, [crooked]).values()) == pytest.approx([0.3, 0.1])


def test_a_policy_that_stands_is_stuck_and_one_that_topples_has_fallen(a1, tmp_path):
    episode = Episode(backend="sim", goal=(5, 0), obstacle=Obstacle(kind="stairs-up", level=4))
    stuck = Scorer(Bundle.open(make_bundle(tmp_path / "a"))).run(episode)
    fallen = Scorer(Bundle.open(make_bundle(tmp_path / "b", target=100))).run(episode)
    assert (stuck.reached, stuck.fell, fallen.reached, fallen.fell) == (False, False, False, True)


def test_the_shipped_policy_crosses_a_slope_and_knows_where_it_is():
    result = score_course(
        Bundle.open(paths.SHIPPED_BUNDLE), backends=["sim"], only=["slope:10"], tries=1, odometry=True
    )
    (row,) = json.loads(json.dumps(result))["obstacles"]
    assert (row["crossed"], row["stuck"], row["fell"]) == (1, 0, 0)
    assert row["odometry_error"] < 0.05 and 5 < row["steepest_tilt"] < 50
    assert "lower one: slope 10°" in format_course(result)


def test_the_shipped_policy_crosses_stairs_and_gets_up_from_its_side_and_its_back():
    result = score_course(Bundle.open(paths.SHIPPED_BUNDLE), backends=["sim"], only=["get-up", "stairs:6"], tries=1)
    assert [(row["from"], row["arrived"]) for row in result["get_up"]] == [("side", 1), ("back", 1)]
    assert result["highest"] == {"stairs": 6, "stairs-up": 6, "stairs-down": 6}
    assert "Up from its back" in format_course(result)


def test_a_robot_that_stays_down_has_not_got_up(a1, tmp_path):
    with pytest.raises(InputError, match=r"no recovery\.onnx"):
        score_course(Bundle.open(make_bundle(tmp_path / "a")), only=["get-up"])
    episode = Episode(backend="sim", goal=(0.1, 0), disturbance=Disturbance(roll=math.pi))
    outcome = Scorer(Bundle.open(make_bundle(tmp_path / "b", recovery=a1.home_pose))).run(episode)
    assert (outcome.reached, outcome.fell, outcome.figures["tries"]) == (False, True, 3)


@pytest.mark.parametrize(
    ("failing", "rise"), [((), 0.2), (("stairs-down:15",), 0.13), (("stairs-up:17",), 0.15), (("stairs-up:10",), None)]
)
def test_a_bundles_stair_rise_is_below_the_first_level_that_it_fails_either_way(monkeypatch, failing, rise):
    def score(bundle, only):
        way, level = only[0].split(":")
        return {"highest": {way: None if f"{way}:{float(level):g}" in failing else float(level)}}

    monkeypatch.setattr(course, "score_course", score)
    assert course.stair_rise(Bundle.open("a1-pretrained")) == rise
