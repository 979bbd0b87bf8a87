import math
from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.walking import Held, pose, walk
from tldr_robot import Controller, InputError, paths
from tldr_robot.errors import RunError
from tldr_robot.navigation.pose import Goal, PoseSource, TruePose
from tldr_robot.navigation.progress import STALL_SECONDS, Progress
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.navigator import Navigator
from tldr_robot.sim.backends.registry import open_simulator

NEAR = 0.06


def leaning(reading, radians):
    return replace(reading, orientation=np.array([math.cos(radians / 2), math.sin(radians / 2), 0, 0]))


def test_goals_are_taken_in_turn_in_the_frame_of_where_walking_begins(controller, robot):
    navigator = Navigator(controller, [(2, 0), (2, 1)], pose_source=TruePose())
    navigator.observe(robot.read())
    robot.reset(start=(5, 5, math.pi / 2))
    walk(navigator, robot, 10, lambda: navigator.reached == 1)
    assert math.dist(pose(robot)[:2], (5, 7)) < NEAR and not navigator.arrived
    walk(navigator, robot, 10, lambda: navigator.arrived)
    assert math.dist(pose(robot)[:2], (4, 7)) < NEAR
    assert (navigator.reached, navigator.goal, navigator.steps_left) == (2, None, None)


def test_a_goal_may_be_repeated_or_be_the_start(controller, robot):
    navigator = Navigator(controller, [(0, 0), (1, 0), (1, 0)], pose_source=TruePose())
    walk(navigator, robot, 15, lambda: navigator.arrived)
    assert navigator.reached == 3


def test_a_new_goal_is_accepted_on_the_way_and_after_arriving(controller, robot):
    navigator = Navigator(controller, [(9, 0), (9, 9)], pose_source=TruePose())
    walk(navigator, robot, 1)
    for goal in [(0, 1), (0, -1)]:
        navigator.set_goal(goal)
        assert not navigator.arrived
        walk(navigator, robot, 10, lambda: navigator.arrived)
    assert navigator.goals == [Goal(0, 1), Goal(0, -1)] and navigator.reached == 2
    assert math.dist(pose(robot)[:2], (0, -1)) < NEAR


def test_dropping_the_goal_stops_the_robot_without_counting_it(controller, robot):
    navigator = Navigator(controller, [(9, 0)], pose_source=TruePose())
    walk(navigator, robot, 1)
    navigator.set_goal(None)
    dropped_at = pose(robot).x
    walk(navigator, robot, 3)
    assert navigator.arrived and navigator.reached == 0 and pose(robot).x == pytest.approx(dropped_at, abs=0.4)


def test_sliding_off_the_goal_while_braking_is_not_an_arrival(controller, robot):
    navigator = Navigator(controller, [(1, 0)], pose_source=TruePose())
    walk(navigator, robot, 5, lambda: navigator.distance < 0.12)
    walk(navigator, robot, 0.04)
    robot.data.qpos[1] += 0.55
    walk(navigator, robot, 15, lambda: navigator.arrived)
    assert navigator.reached == 1 and math.dist(pose(robot)[:2], (1, 0)) < NEAR


def test_a_robot_that_is_tipped_is_no_longer_at_rest(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose())
    walk(navigator, Held(robot), 0.2)
    assert not navigator.arrived
    walk(navigator, Held(robot), 0.4)
    assert navigator.arrived
    for _ in range(50):
        navigator.step(replace(leaning(robot.read(), 0.4), joint_torque=np.zeros(12)))
    assert not navigator.arrived


def test_a_robot_that_stands_on_its_legs_on_a_slope_is_at_rest(controller, robot, a1):
    reading = leaning(robot.read(), 0.45)
    up = rotation_matrix(reading.orientation)[2]
    torque = -(a1.mass * 9.81 / 4 * up @ Kinematics(a1).feet(a1.home_pose).jacobian).sum(0)
    navigator = Navigator(controller, pose_source=TruePose())
    for _ in range(25):
        navigator.step(replace(reading, joint_torque=torque))
    assert navigator.arrived


def test_a_blocked_robot_stalls_and_a_slow_one_does_not(controller, robot):
    navigator = Navigator(controller, [(9, 0)], pose_source=TruePose(), max_speed=0.3)
    walk(navigator, robot, 10, lambda: navigator.stalled)
    assert not navigator.stalled and navigator.goal and pose(robot).x > 1.5
    assert navigator.steps_left == pytest.approx(controller.steps_to_go((navigator.distance, 0)), rel=0.05)
    waited = len(walk(navigator, Held(robot), 10, lambda: navigator.stalled)) / 50
    assert STALL_SECONDS - 1 < waited <= STALL_SECONDS + 1 / 50


def test_a_bundle_with_no_encoder_stalls_too(tmp_path, robot):
    navigator = Navigator(Controller.load(make_bundle(tmp_path, encoder=False)), [(9, 0)])
    walk(navigator, Held(robot), STALL_SECONDS + 0.1)
    assert navigator.stalled and navigator.steps_left is None


def test_fewer_steps_left_is_progress_even_at_the_same_distance():
    progress = Progress(50)
    for step in range(1000):
        progress.update(500 - step / 10, 5.0)
        assert not progress.stalled


def test_the_robot_waits_while_its_pose_source_has_no_fix(controller, robot):
    class Camera(PoseSource):
        sees = False

        def update(self, reading):
            return (reading.truth.position[0] + 7, reading.truth.position[1], 0) if self.sees else None

    camera = Camera()
    navigator = Navigator(controller, [(4, 0)], pose_source=camera)
    assert not walk(navigator, robot, 1)[:, :2].any()
    camera.sees = True
    walk(navigator, robot, 1)
    camera.sees = False
    goals = walk(navigator, robot, 3)[:, :2]
    assert goals[:24].any(axis=1).all() and not goals[26:].any()
    camera.sees = True
    walk(navigator, robot, 10, lambda: navigator.arrived)
    assert math.dist(pose(robot)[:2], (4, 0)) < NEAR


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goals": [(1, math.inf)]}, "two finite numbers"),
        ({"goals": (3, 2)}, "two finite numbers"),
        ({"goals": [(1, 2, math.nan)]}, "two finite numbers"),
        ({"start": (1, 2)}, "three finite numbers"),
        ({"tolerance": 0.01}, "at least 0.05 m"),
        ({"tolerance": math.nan}, "at least 0.05 m"),
        ({"max_speed": 5}, "from 0.3 to 1.3"),
        ({"max_speed": math.nan}, "from 0.3 to 1.3"),
    ],
)
def test_bad_goals_and_speeds_are_refused(controller, options, message):
    with pytest.raises(InputError, match=message):
        Navigator(controller, **options)


def test_a_broken_reading_stops_the_run(controller, robot):
    with pytest.raises(RunError, match="joint_position must be finite"):
        Navigator(controller, [(1, 0)]).step(replace(robot.read(), joint_position=np.full(12, np.nan)))


def test_the_shipped_policy_turns_round_slowly_by_odometry_and_stands_still():
    controller = Controller.load(paths.SHIPPED_BUNDLE)
    simulator = open_simulator("sim", controller.bundle)
    navigator = Navigator(controller, [(-1.5, 0.2)], max_speed=controller.bundle.manifest.speed_range[0])
    walk(navigator, simulator, 25, lambda: navigator.arrived or navigator.stalled)
    rest = simulator.read().truth.position[:2]
    assert navigator.arrived and math.dist(rest, (-1.5, 0.2)) < 0.5
    walk(navigator, simulator, 3)
    assert navigator.arrived and math.dist(simulator.read().truth.position[:2], rest) < 0.1
