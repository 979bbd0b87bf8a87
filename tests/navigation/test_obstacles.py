"""Remembering obstacles, closing routes near them, and governing the robot's speed among them."""

import math

import numpy as np
import pytest

from tests.rooms import swept_place
from tldr_robot.navigation.lidar.governor import IN_THE_WAY, MOVING, UNSEEN, Governor
from tldr_robot.navigation.lidar.obstacles import Obstacles
from tldr_robot.navigation.lidar.scan import Rays
from tldr_robot.navigation.pose import ORIGIN, Aim, Goal, Pose
from tldr_robot.navigation.routing.place import Place
from tldr_robot.robot.footprint import Footprint

AHEAD, BACK = Aim(2.0, 0.0, 0.0, 1.0), Aim(-0.3, 0.0, 0.0, 0.3)


def look(obstacles, time, ends, strange=True, returned=True, height=0.4, flat=True):
    ends, flags = np.column_stack([ends, np.full(len(ends), height)]), np.ones(len(ends), bool)
    obstacles.see(time, Rays(ends * (0, 0, 1), ends, flags & returned, flags & returned, flat), flags & strange)


def governed(points, seconds):
    """A governor that has seen `points` for this long."""
    governor = Governor(Footprint(0.68, 0.33), obstacles := Obstacles())
    for time in np.linspace(10 - seconds, 10, 5):
        look(obstacles, time, points)
    governor.see(10, np.array(points))
    return lambda aim, by_hand=False, time=10, route=None: governor.limit(time, aim, ORIGIN, 0.5, route, by_hand, True)


def test_what_stays_is_kept_out_of_sight_until_a_ray_passes_through_it():
    obstacles = Obstacles()
    look(obstacles, 0, [(2, 0.02), (0.02, 2)])
    look(obstacles, 1, [(2, 0.02)])
    assert sorted(obstacles.staying) == [False, True]
    assert [len(obstacles.on_all_floors(time, 0)) for time in (2, 3)] == [0, 1]
    look(obstacles, 60, [(1, 0.01), (-3, 0)], strange=False)
    assert obstacles.points.tolist() == [[2, 0.02]]
    look(obstacles, 61, [(4, 0.04)], strange=False)
    assert not len(obstacles.points)


def test_neither_a_ray_over_a_low_thing_nor_one_that_was_lost_clears_it():
    obstacles = Obstacles()
    for time in (0, 1):
        look(obstacles, time, [(2, 0.02)], height=0.15, flat=False)
    look(obstacles, 1.1, [(4, 0.04)], strange=False, height=0.3, flat=False)
    look(obstacles, 1.2, [(4, 0.04)], strange=False, returned=False, height=0.15, flat=False)
    assert len(obstacles.points) == 1
    look(obstacles, 1.3, [(4, 0.04)], strange=False, height=0.15, flat=False)
    assert not len(obstacles.points)


def test_a_box_is_cleared_neither_by_a_beam_that_tilts_over_it_nor_by_one_that_grazes_it():
    obstacles = Obstacles()
    for time in (0, 1):
        look(obstacles, time, [(2, 0.02), (2, 0.2)])
    look(obstacles, 1.1, [(4, 0.04), (4, 0.4)], strange=False, height=0.55)
    look(obstacles, 1.2, [(4, 0.04), (2, 0.2)], strange=np.array([False, True]))
    assert obstacles.staying.tolist() == [True, True]


def test_it_slows_and_stops_short_of_what_stays_and_passes_what_is_beside_it():
    speeds = [governed([(x, 0.1)], 2)(AHEAD)[0].max_speed for x in (3, 1.5, 0.8)]
    assert speeds[0] == 1 > speeds[1] > speeds[2] >= 0.3
    assert governed([(0.55, 0.1)], 2)(AHEAD) == (None, IN_THE_WAY) and governed([(0.55, 0.4)], 2)(AHEAD) == (
        AHEAD,
        None,
    )
    assert governed([(0.55, 0.1)], 2)(Aim(0.4, 0, 0.5), by_hand=True)[0][:3] == (0, 0, 0.5)


def test_it_gives_what_moves_a_wide_berth_unless_that_is_behind():
    assert governed([(1.2, 0.5)], 0.2)(AHEAD) == governed([(0, 0.8)], 0.2)(AHEAD) == (None, MOVING)
    assert governed([(-0.8, 0)], 0.2)(AHEAD) == (AHEAD, None)


def after_a_glimpse(point, times):
    governor, answers = Governor(Footprint(0.68, 0.33), obstacles := Obstacles()), []
    look(obstacles, 0, [point])
    for time in times:
        look(obstacles, time, [(-3, 0)], strange=False)
        governor.see(time, np.array([(-3, 0)]))
        answers.append(governor.limit(time, AHEAD, ORIGIN, 0.5, None, False, True))
    return answers


def test_it_slows_for_someone_who_has_gone_out_of_sight_and_stands_if_they_were_near():
    speeds = [aim.max_speed for aim, _ in after_a_glimpse((2, 1.5), (0, 0.6, 1.5, 2.5))]
    assert speeds[0] == speeds[3] == 1 > speeds[1] > 0.4 > speeds[2]
    assert [held for _, held in after_a_glimpse((1.6, 0.3), (0, 0.4, 1.1, 2.5))] == [None, MOVING, MOVING, None]


def test_before_it_turns_on_the_spot_it_steps_clear_of_a_wall_and_waits_for_what_moves_behind():
    pivot, route = Aim(turn=2.0), np.linspace((0, 0), (-1, 1), 15)
    near, far = (governed([(x, y) for x in np.linspace(-1, 1, 20)], 2)(pivot, route=route)[0] for y in (0.28, 0.6))
    assert near.left < -0.1 and near.turn == 0 and far == pivot
    assert governed([(-0.8, 0)], 0.2)(pivot) == (None, MOVING)


def test_it_backs_only_onto_floor_that_it_has_lately_seen():
    behind = [(-3, y) for y in np.linspace(-2, 2, 60)]
    assert governed(behind, 2)(BACK, by_hand=True) == (BACK, None)
    assert governed(behind, 2)(BACK, True, time=25)[1] == governed([(3, 0)], 2)(BACK, by_hand=True)[1] == UNSEEN
    assert governed([(3, 0)], 2)(BACK)[0][:3] == (0, 0, math.pi)


def test_it_pivots_at_a_sharp_turn_only_near_a_wall(a1, tmp_path):
    place, aims = Place.open(swept_place(tmp_path, a1)), []
    for y in (0.5, 2):
        guide = place.guide()
        guide.pivots = True
        aims.append([guide.steer(Pose(1.2, y, math.pi), Goal(5, 3), 1)[0] for _ in range(20)][-1])
    assert [round(math.hypot(aim.ahead, aim.left)) for aim in aims] == [0, 2] and abs(aims[0].turn) > 1


def test_routes_go_round_obstacles_close_behind_them_and_open_again(a1, tmp_path):
    guide = Place.open(swept_place(tmp_path, a1)).guide()

    def route(points, start=(1, 1)):
        guide.avoid(np.array(points, float).reshape(-1, 2))
        for _ in range(60):
            guide.steer(Pose(*start, 0), Goal(5, 3), 1)
        return guide.route

    direct = route([])
    post = direct[12]
    assert np.hypot(*(route([post]) - post).T).min() > 0.45
    assert route([(3.05, 3.4)]) is None and guide.blocked
    assert route([]) == pytest.approx(direct) and not guide.blocked
    assert route([(1.1, 1)]) is not None  # A robot that is already too near may still walk away.


def test_a_gap_that_was_too_narrow_is_tried_again_only_if_there_is_no_other_way(a1, tmp_path):
    guide = Place.open(swept_place(tmp_path, a1)).guide()

    def crossing(half_gap, south_end):
        fence = np.r_[np.linspace(south_end, 2.7 - half_gap, 12), np.linspace(2.7 + half_gap, 4, 6)]
        for _ in range(40):
            guide.avoid(np.column_stack([np.full(18, 1.9), fence]))
            guide.steer(Pose(1, 2.7, 0), Goal(2.6, 2.7), 1)
        return guide.route[abs(guide.route[:, 0] - 1.9).argmin(), 1]

    assert crossing(0.22, 1) < 1 and crossing(0.36, 1) < 1
    assert crossing(0.36, 0) == pytest.approx(2.7, abs=0.1)
