"""Final headings and driving by velocity."""

import math
from itertools import pairwise

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.engines import OTHER_ENGINES
from tests.walking import Held, pose, walk
from tldr_robot import Controller, InputError, paths
from tldr_robot.navigation.pose import TruePose, wrap
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.sim.backends.registry import open_simulator


@pytest.mark.parametrize("goal", [(-0.8, 0, 0), (0, 0.5, 0), (0, 0, math.pi), (0, 0, 0.2), (0.3, -0.3, 2)])
def test_the_robot_parks_at_a_pose_by_the_short_way_and_stays_there(controller, robot, goal):
    navigator, trail = Navigator(controller, [goal], pose_source=TruePose()), []
    walk(navigator, robot, 7, lambda: trail.append(pose(robot)) or navigator.arrived)
    assert navigator.reached == 1 and math.dist(pose(robot)[:2], goal[:2]) < 0.06
    assert abs(wrap(pose(robot).heading - goal[2])) < math.radians(3)
    assert max(math.hypot(x, y) for x, y, _ in trail) < math.hypot(*goal[:2]) + 0.15
    assert goal[2] or max(abs(heading) for *_, heading in trail) < 0.3
    walk(navigator, robot, 5)
    assert navigator.arrived and math.dist(pose(robot)[:2], trail[-1][:2]) < 0.02


def test_on_a_longer_way_the_robot_faces_where_it_is_going(controller, robot):
    navigator = Navigator(controller, [(-4, 0, 0)], pose_source=TruePose())
    walk(navigator, robot, 8, lambda: pose(robot).x < -2)
    assert pose(robot).x < -2 and abs(pose(robot).y) < 0.4 and math.cos(pose(robot).heading) < -0.95
    walk(navigator, robot, 10, lambda: navigator.arrived)
    assert navigator.reached == 1 and abs(pose(robot).heading) < 0.06


@pytest.mark.parametrize("heading", [None, 1.5])
def test_with_a_tolerance_the_robot_stops_short_but_within_it(controller, robot, heading):
    navigator = Navigator(controller, [(3, 0, heading)], pose_source=TruePose(), tolerance=2)
    walk(navigator, robot, 10, lambda: navigator.arrived)
    assert navigator.reached == 1 and 0.4 < math.dist(pose(robot)[:2], (3, 0)) < 2
    assert heading is None or pose(robot).heading == pytest.approx(heading, abs=0.1)


def test_a_policy_that_takes_only_points_refuses_a_heading_and_never_turns_round_to_back_up(tmp_path, robot):
    controller = Controller.load(make_bundle(tmp_path))
    with pytest.raises(InputError, match=r"only to points.*pretrain a1 --from"):
        Navigator(controller, [(1, 0, 0)])
    with pytest.raises(InputError, match=r"at least 0\.25 m"):
        Navigator(controller, tolerance=0.1)
    navigator = Navigator(controller)
    for velocity, moves in [((-0.3, 0, 0), False), ((0, 0.3, 0), False), ((0.3, 0, 0.5), True)]:
        navigator.drive(*velocity)
        assert navigator.busy == moves


def test_a_robot_that_is_blocked_on_its_way_in_stalls(controller, robot):
    navigator = Navigator(controller, [(1, 0, math.pi)], pose_source=TruePose())
    walk(navigator, robot, 0.5)
    walk(navigator, Held(robot), 7, lambda: navigator.stalled)
    assert navigator.stalled and navigator.reached == 0


@pytest.mark.parametrize("backend", OTHER_ENGINES)
def test_the_shipped_policy_turns_to_a_heading_and_holds_it(backend):
    controller = Controller.load(paths.SHIPPED_BUNDLE)
    simulator = open_simulator(backend, controller.bundle)
    navigator = Navigator(controller, [(1, 0.5, math.pi / 2)])
    walk(navigator, simulator, 30, lambda: navigator.arrived or navigator.stalled)
    walk(navigator, simulator, 1)
    x, y, heading = TruePose().update(simulator.read())
    simulator.close()
    assert navigator.arrived and math.dist((x, y), (1, 0.5)) < 0.12 and abs(math.degrees(heading) - 90) < 4


def hold(navigator, robot, seconds, *velocity):
    """The mean velocity while one is given in every step."""
    trail = []
    walk(navigator, robot, seconds, lambda: trail.append(pose(robot)) or navigator.drive(*velocity))
    return np.sum([after.relative_to(before) for before, after in pairwise(trail)], axis=0) / seconds


@pytest.mark.parametrize(
    "velocity", [(0.3, 0, 1), (0.7, 0, -0.3), (0.1, 0, 0), (-0.1, 0, 0), (-0.4, 0, 0), (0, 0.3, 0), (0, 0, -1.5)]
)
def test_a_velocity_is_followed(controller, robot, velocity):
    navigator = Navigator(controller, pose_source=TruePose())
    hold(navigator, robot, 2, *velocity)
    assert hold(navigator, robot, 4, *velocity) == pytest.approx(velocity, rel=0.2, abs=0.02)


def test_silence_and_letting_go_both_stop_the_robot(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose())
    hold(navigator, robot, 1, 0.6, 0, 0)
    assert 20 < len(walk(navigator, robot, 1, lambda: not navigator.busy)) <= 25
    walk(navigator, robot, 2.5)
    assert navigator.arrived
    hold(navigator, robot, 1, 0.6, 0, 0)
    navigator.drive(0, 0, 0)
    assert not navigator.busy


def test_the_robot_backs_up_only_slowly_and_any_velocity_replaces_the_goal(controller, robot):
    navigator = Navigator(controller, [(5, 0)], pose_source=TruePose())
    assert -0.45 < hold(navigator, robot, 4, -5, 0, 0)[0] < -0.25 and navigator.goal is None


def test_the_speed_limit_holds_and_being_held_back_is_not_made_up_for(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose(), max_speed=0.6)
    assert 0.4 < hold(navigator, robot, 3, 1e6, 0, 0)[0] <= 0.6
    navigator.drive(0, 0, 0)
    walk(navigator, robot, 2.5)
    hold(navigator, Held(robot), 4, 0.3, 0, 0)
    assert hold(navigator, robot, 4, 0.3, 0, 0)[0] * 4 < 0.3 * 4 + 0.25
