import math
from dataclasses import replace

import numpy as np
import pytest

from tests.bundles import STEPS_PER_METRE
from tests.cart import Cart, walk
from tests.glider import Glider, make_pointer
from tldr_robot import Controller, InputError, paths
from tldr_robot.errors import RunError
from tldr_robot.robot.frames import rotation_matrix
from tldr_robot.robot.kinematics import Kinematics
from tldr_robot.runtime.navigation.navigator import Navigator
from tldr_robot.runtime.navigation.pose import Goal, PoseSource, TruePose
from tldr_robot.runtime.navigation.progress import STALL_SECONDS, Progress
from tldr_robot.simulators.registry import open_simulator


@pytest.fixture
def controller(tmp_path):
    return Controller.load(make_pointer(tmp_path))


@pytest.fixture
def glider(controller):
    return Glider(controller.bundle)


def test_goals_are_taken_in_turn_in_the_frame_of_the_start(controller, glider):
    glider.start, glider.heading = (5.0, 5.0), math.pi / 2
    glider.reset()
    navigator = Navigator(controller, [(2, 0), (2, 1)], pose_source=TruePose())
    walk(navigator, glider, 10, lambda: navigator.reached == 1)
    assert math.dist(glider.place, (5, 7)) < 0.15 and not navigator.arrived
    walk(navigator, glider, 10, lambda: navigator.arrived)
    assert math.dist(glider.place, (4, 7)) < 0.15
    assert (navigator.reached, navigator.goal, navigator.steps_left) == (2, None, None)


def test_moving_before_the_first_step_does_not_count(controller, glider):
    navigator = Navigator(controller, pose_source=TruePose())
    navigator.observe(glider.read())
    glider.start = (1.0, 1.0)
    glider.reset()
    walk(navigator, glider, 0.1)
    assert navigator.pose == (0, 0, 0)


def test_a_goal_may_be_repeated_or_be_the_start(controller, glider):
    navigator = Navigator(controller, [(0, 0), (1, 0), (1, 0)], pose_source=TruePose())
    walk(navigator, glider, 6, lambda: navigator.arrived)
    assert navigator.reached == 3


def test_a_new_goal_is_accepted_on_the_way_and_after_arriving(controller, glider):
    navigator = Navigator(controller, [(9, 0), (9, 9)], pose_source=TruePose())
    walk(navigator, glider, 1)
    navigator.set_goal((0, 1))
    walk(navigator, glider, 5, lambda: navigator.arrived)
    navigator.set_goal((0, -1))
    assert not navigator.arrived
    walk(navigator, glider, 5, lambda: navigator.arrived)
    assert navigator.goals == [Goal(0, 1), Goal(0, -1)] and navigator.reached == 2
    assert math.dist(glider.place, (0, -1)) < 0.15


def test_dropping_the_goal_stops_the_robot_without_counting_it(controller, glider):
    navigator = Navigator(controller, [(9, 0)], pose_source=TruePose())
    walk(navigator, glider, 1)
    navigator.set_goal(None)
    walk(navigator, glider, 2)
    assert navigator.arrived and navigator.reached == 0
    assert glider.place[0] == pytest.approx(1)


def test_sliding_off_the_goal_while_braking_is_not_an_arrival(controller, glider):
    navigator = Navigator(controller, [(1, 0)], pose_source=TruePose())
    walk(navigator, glider, 5, lambda: navigator.distance < 0.12)
    walk(navigator, glider, 0.04)
    glider.place += (0, 0.45)
    walk(navigator, glider, 10, lambda: navigator.arrived)
    assert navigator.reached == 1 and math.dist(glider.place, (1, 0)) < 0.15


def test_a_robot_that_is_tipped_is_no_longer_at_rest(controller, glider):
    navigator = Navigator(controller, pose_source=TruePose())
    walk(navigator, glider, 0.2)
    assert not navigator.arrived
    walk(navigator, glider, 0.4)
    assert navigator.arrived
    glider.lean = 0.4
    walk(navigator, glider, 1)
    assert not navigator.arrived


def test_a_robot_that_stands_on_its_legs_on_a_slope_is_at_rest(controller, glider, a1):
    glider.lean = 0.45
    glider.reset()
    up = rotation_matrix(glider.read().orientation)[2]
    torque = -(a1.mass * 9.81 / 4 * up @ Kinematics(a1).feet(a1.home_pose).jacobian).sum(0)
    navigator = Navigator(controller, pose_source=TruePose())
    for _ in range(25):
        navigator.step(replace(glider.read(), joint_torque=torque))
    assert navigator.arrived


def test_a_gait_that_dithers_before_a_goal_behind_it_is_turned_round(controller):
    cart = Cart(controller.bundle)
    cart.dithers = True
    navigator = Navigator(controller, [(-3, 0)], pose_source=TruePose())
    walk(navigator, cart, 15, lambda: navigator.arrived)
    assert navigator.reached == 1


@pytest.mark.parametrize("encoder", [True, False])
def test_a_blocked_robot_stalls_and_a_slow_one_does_not(tmp_path, encoder):
    controller = Controller.load(make_pointer(tmp_path, encoder=encoder))
    glider, navigator = (
        Glider(controller.bundle),
        Navigator(controller, [(9, 0)], pose_source=TruePose(), max_speed=0.3),
    )
    walk(navigator, glider, 10, lambda: navigator.stalled)
    assert glider.place[0] == pytest.approx(3)
    assert navigator.steps_left == (pytest.approx(6 * STEPS_PER_METRE, abs=2) if encoder else None)
    glider.blocked = True
    waited = len(walk(navigator, glider, 10, lambda: navigator.stalled)) / 50
    assert STALL_SECONDS - 1 < waited <= STALL_SECONDS + 1 / 50


def test_fewer_steps_left_is_progress_even_at_the_same_distance():
    progress = Progress(50)
    for step in range(1000):
        progress.update(500 - step / 10, 5.0)
        assert not progress.stalled


def test_the_robot_waits_while_its_pose_source_has_no_fix(controller, glider):
    class Camera(PoseSource):
        sees = False

        def update(self, reading):
            return (reading.truth.position[0] + 7, reading.truth.position[1], 0) if self.sees else None

    camera = Camera()
    navigator = Navigator(controller, [(4, 0)], pose_source=camera)
    walk(navigator, glider, 1)
    assert glider.place[0] == 0
    camera.sees = True
    walk(navigator, glider, 1)
    camera.sees = False
    walk(navigator, glider, 3)
    assert glider.place[0] == pytest.approx(1.5, abs=0.05)
    camera.sees = True
    walk(navigator, glider, 6, lambda: navigator.arrived)
    assert math.dist(glider.place, (4, 0)) < 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goals": [(1, math.inf)]}, "two finite numbers"),
        ({"goals": (3, 2)}, "two finite numbers"),
        ({"goals": [(1, 2, math.nan)]}, "two finite numbers"),
        ({"start": (1, 2)}, "three finite numbers"),
        ({"max_speed": 5}, "from 0.3 to 1.5"),
        ({"max_speed": math.nan}, "from 0.3 to 1.5"),
    ],
)
def test_bad_goals_and_speeds_are_refused(controller, options, message):
    with pytest.raises(InputError, match=message):
        Navigator(controller, **options)


def test_a_broken_reading_stops_the_run(controller, glider):
    with pytest.raises(RunError, match="joint_position must be finite"):
        Navigator(controller, [(1, 0)]).step(replace(glider.read(), joint_position=np.full(12, np.nan)))


def test_the_shipped_policy_turns_round_slowly_by_odometry_and_stands_still():
    controller = Controller.load(paths.SHIPPED_BUNDLE)
    simulator = open_simulator("sim", controller.bundle)
    navigator = Navigator(controller, [(-1.5, 0.2)], max_speed=controller.bundle.manifest.speed_range[0])
    walk(navigator, simulator, 25, lambda: navigator.arrived or navigator.stalled)
    rest = simulator.read().truth.position[:2]
    assert navigator.arrived and math.dist(rest, (-1.5, 0.2)) < 0.5
    walk(navigator, simulator, 3)
    assert navigator.arrived and math.dist(simulator.read().truth.position[:2], rest) < 0.1
