"""Final headings and driving by velocity."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.walking import Held, pose, walk
from tldr_robot import Controller, paths
from tldr_robot.navigation.approach import Approach
from tldr_robot.navigation.dubins import SPACING, dubins_paths
from tldr_robot.navigation.pose import Pose, TruePose, wrap
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.sim.backends.registry import open_simulator

poses = st.builds(Pose, st.floats(-3, 3), st.floats(-3, 3), st.floats(-4, 4))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(poses, poses)
def test_every_path_joins_its_poses_with_no_gap_and_no_kink(start, end):
    for path in dubins_paths(start, end, 0.4):
        np.testing.assert_allclose(path[[0, -1]], [start[:2], end[:2]], atol=1e-5)
        steps = np.diff(path, axis=0)
        assert np.hypot(*steps.T).max() < SPACING + 1e-5
        directions = [start.heading, *(math.atan2(y, x) for x, y in steps if math.hypot(x, y) > 1e-3), end.heading]
        assert np.abs(wrap(np.diff(directions))).max() < SPACING / 0.4 + 0.01


@pytest.mark.parametrize("goal", [(0, 0, math.pi), (0, 0, 0.4), (0.3, 0.3, 0.7)])
def test_the_robot_ends_at_the_goal_facing_its_heading(controller, robot, goal):
    navigator = Navigator(controller, [goal], pose_source=TruePose())
    walk(navigator, robot, 60, lambda: navigator.arrived or navigator.stalled)
    assert navigator.reached == 1 and math.dist(pose(robot)[:2], goal[:2]) < 0.3
    assert abs(wrap(pose(robot).heading - goal[2])) < math.radians(10)


def test_a_robot_that_is_blocked_on_its_way_in_stalls(controller, robot):
    navigator = Navigator(controller, [(1, 0, math.pi)], pose_source=TruePose())
    walk(navigator, robot, 2)
    walk(navigator, Held(robot), 7, lambda: navigator.stalled)
    assert navigator.stalled and navigator.reached == 0


def test_the_shipped_policy_turns_to_a_heading_and_holds_it():
    controller = Controller.load(paths.SHIPPED_BUNDLE)
    simulator = open_simulator("pybullet", controller.bundle)
    navigator = Navigator(controller, [(1, 0.5, math.pi / 2)])
    walk(navigator, simulator, 30, lambda: navigator.arrived or navigator.stalled)
    walk(navigator, simulator, 1)
    x, y, heading = TruePose().update(simulator.read())
    simulator.close()
    assert navigator.arrived and math.dist((x, y), (1, 0.5)) < 0.35 and abs(math.degrees(heading) - 90) < 10


def hold(navigator, robot, seconds, *velocity):
    """The mean forward speed and rate of turn while a velocity is given in every step."""
    trail = []
    walk(navigator, robot, seconds, lambda: trail.append(pose(robot)) or navigator.drive(*velocity))
    forward, _, turn = np.sum([after.relative_to(before) for before, after in pairwise(trail)], axis=0)
    return forward / seconds, turn / seconds


@pytest.mark.parametrize(("speed", "turn"), [(0.3, 1), (0.7, -0.3), (0.15, 0)])
def test_a_velocity_is_followed(controller, robot, speed, turn):
    navigator = Navigator(controller, pose_source=TruePose())
    hold(navigator, robot, 3, speed, 0, turn)
    got_speed, got_turn = hold(navigator, robot, 6, speed, 0, turn)
    assert got_speed == pytest.approx(speed, rel=0.2) and got_turn == pytest.approx(turn, abs=0.05)


def test_silence_and_letting_go_both_stop_the_robot(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose())
    hold(navigator, robot, 1, 0.6, 0, 0)
    assert 20 < len(walk(navigator, robot, 1, lambda: not navigator.busy)) <= 25
    walk(navigator, robot, 2.5)
    assert navigator.arrived
    hold(navigator, robot, 1, 0.6, 0, 0)
    navigator.drive(0, 0, 0)
    assert not navigator.busy


def test_sideways_and_backward_commands_move_nothing_and_any_velocity_replaces_the_goal(controller, robot):
    navigator = Navigator(controller, [(5, 0)], pose_source=TruePose())
    for velocity in [(0, 0.5, 0), (-0.5, 0, 0)]:
        assert hold(navigator, robot, 2, *velocity) == pytest.approx((0, 0), abs=0.03) and not navigator.busy


def test_the_speed_limit_holds_and_being_held_back_is_not_made_up_for(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose(), max_speed=0.6)
    assert 0.4 < hold(navigator, robot, 3, 1e6, 0, 0)[0] <= 0.6
    navigator.drive(0, 0, 0)
    walk(navigator, robot, 2.5)
    hold(navigator, Held(robot), 4, 0.3, 0, 0)
    assert hold(navigator, robot, 4, 0.3, 0, 0)[0] * 4 < 0.3 * 4 + 0.25


@pytest.mark.parametrize(("settle_seconds", "wall", "stops_at"), [(0, 9, -0.12), (1.5, 9, 0.09), (1.5, 0.1, -0.12)])
def test_a_gait_that_drifts_back_is_led_past_its_goal_unless_a_wall_is_there(settle_seconds, wall, stops_at):
    approach = Approach(Pose(0, 0, 0), 0.27, 50, 0.3, lambda path: path[:, 0].max() < wall, settle_seconds)
    approach.consider(Pose(-1, 0, 0), 1)
    x = next(x for x in np.arange(-1, 1, 0.005) if approach.step(Pose(x, 0, 0), 0) is None)
    assert x == pytest.approx(stops_at, abs=0.04)
