"""Following a guide, and poses in a map's frame."""

import math

import numpy as np
import pytest

from tests.walking import Corners, Held, pose, walk
from tldr_robot.navigation.pose import PoseSource, TruePose
from tldr_robot.navigation.progress import STALL_SECONDS, Progress
from tldr_robot.runtime.navigator import Navigator


class Told(PoseSource):
    def __init__(self, pose, corrects=False):
        self.pose, self.corrects = pose, corrects

    def update(self, reading):
        return self.pose


def test_a_long_way_round_a_thin_wall_is_neither_a_stall_nor_an_arrival(controller, robot):
    guide = Corners((0, -4), (0.3, -4), share=0.5)
    navigator = Navigator(controller, [(0.3, 0)], pose_source=TruePose(), guide=guide)
    targets = walk(navigator, robot, 30, lambda: navigator.arrived or navigator.stalled)
    assert navigator.reached == 1 and not guide.corners and math.dist(pose(robot)[:2], (0.3, 0)) < 0.35
    assert targets[100, 2] == pytest.approx(0.5 * navigator.speed_limit) and navigator.route is None


def test_the_robot_stands_while_there_is_no_route_and_in_time_stalls(controller, robot):
    guide = Corners()
    guide.steer = lambda position, goal, max_speed: (None, math.inf)
    navigator = Navigator(controller, [(3, 0)], pose_source=TruePose(), guide=guide)
    assert not walk(navigator, robot, STALL_SECONDS)[:, :2].any() and navigator.stalled


def test_a_longer_route_is_no_stall_but_changing_routes_for_ever_is():
    progress = Progress(50)
    for metres in [*np.linspace(5, 4, 100), *np.linspace(15, 5, 1000)]:
        progress.update(None, metres)
        assert not progress.stalled
    for metres in np.tile(np.linspace(8, 7, 100), 15):
        progress.update(None, metres)
    assert progress.stalled


def test_a_start_puts_goals_and_pose_in_its_frame(controller, robot):
    navigator = Navigator(controller, [(10, 22)], pose_source=TruePose(), start=(10, 20, math.pi / 2))
    assert navigator.pose == (10, 20, math.pi / 2)
    walk(navigator, robot, 10, lambda: navigator.arrived)
    assert math.dist(pose(robot)[:2], (2, 0)) < 0.25 and math.dist(navigator.pose[:2], (10, 22)) < 0.25
    np.testing.assert_allclose(navigator.localiser.odometry[:2], pose(robot)[:2], atol=0.03)


def test_a_source_keeps_its_own_frame_unless_it_corrects(controller, robot):
    for corrects, expected in ((False, (1, 2, 0)), (True, (7, 8, 1))):
        source = Told((7, 8, 1), corrects)
        navigator = Navigator(controller, [(20, 20)], pose_source=source, start=(1, 2, 0))
        walk(navigator, Held(robot), 0.1)
        source.pose = None
        last = walk(navigator, Held(robot), 1)[-1]
        assert navigator.pose == pytest.approx(expected, abs=0.01) and last[:2].any() == corrects


def test_after_a_jump_the_robot_stands_and_then_sets_off_slowly(controller, robot):
    navigator = Navigator(controller, [(9, 0)], pose_source=TruePose())
    walk(navigator, robot, 1)
    navigator.set_pose(np.add(navigator.pose, (0.1, 0.1, 0)))
    assert walk(navigator, robot, 0.2)[:, 0].all()
    before = navigator.localiser.odometry
    navigator.set_pose((-20, 0, 0))
    targets = walk(navigator, robot, 8)
    assert not targets[:24, :2].any() and not navigator.stalled
    assert targets[30, 2] == pytest.approx(0.3) and np.diff(targets[30:, 2]).max() < 0.02 and targets[-1, 2] == 1.25
    assert navigator.localiser.odometry.relative_to(before).x == pytest.approx(navigator.pose.x + 20)


@pytest.mark.parametrize("wild", [(math.nan, 0, 0), (0, 0, math.inf), (1e300, 0, 0), (50, 0, 0), (0, 0, 3)])
def test_a_wild_pose_never_reaches_the_policy(controller, robot, wild):
    source = Told((0, 0, 0))
    navigator = Navigator(controller, [(2, 0)], pose_source=source)
    robot = Held(robot)
    walk(navigator, robot, 0.1)
    for step in range(50):
        source.pose = wild if step % 5 == 0 else (0, 0, 0)
        assert tuple(walk(navigator, robot, 0.02)[0, :2]) in ((2, 0), (0, 0))


def test_a_jump_does_not_disturb_driving(controller, robot):
    navigator = Navigator(controller, pose_source=TruePose())
    before = walk(navigator, robot, 3, lambda: navigator.drive(0.4, 0, 0))[-1]
    navigator.set_pose((-30, 5, 2))
    after = walk(navigator, robot, 0.02, lambda: navigator.drive(0.4, 0, 0))[0]
    np.testing.assert_allclose(after, before, atol=0.1)


def test_a_late_correction_is_carried_forward_and_one_may_be_awaited(controller, robot):
    navigator = Navigator(controller, [(5, 15)], pose_source=TruePose(), await_pose=True)
    assert not walk(navigator, robot, 7)[:, :2].any() and not navigator.stalled
    navigator.set_pose((5, 5, math.pi / 2))
    then = navigator.localiser.odometry
    walk(navigator, robot, 2)
    x, y, heading = navigator.pose
    navigator.set_pose((5.1, 5, math.pi / 2), odometry=then)
    assert y > 6 and navigator.pose == pytest.approx((x + 0.1, y, heading))
