"""Goals that are poses, and how training practises them."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import fast, make_ppo_trainer
from tldr_robot import InputError
from tldr_robot.learn.extensions.base import Aim
from tldr_robot.observations.legged import LeggedObservations
from tldr_robot.observations.poses import angle_of
from tldr_robot.robot.frames import heading_quaternion

metres, angles = st.floats(-20, 20), st.floats(-3.1, 3.1)


@pytest.fixture(scope="module")
def model(a1):
    return LeggedObservations(a1, fast("robot", poses=True, stand_still=True, lead=0))


def wish(x, y, turn=None):
    heading = [0.0, 0.0] if turn is None else [math.cos(turn), math.sin(turn)]
    return {"goal": torch.tensor([[float(x), float(y)]]), "goal_heading": torch.tensor([heading])}


def next_pose(model, *goal):
    step = model.goals.next_goal(wish(*goal))
    return *step["goal"][0].tolist(), angle_of(step["goal_heading"]).item()


@given(metres, metres, angles)
def test_the_next_pose_is_a_short_way_toward_the_goal(model, x, y, turn):
    ahead, left, turned = next_pose(model, x, y, turn)
    assert math.hypot(ahead, left) <= min(1.5, math.hypot(x, y)) + 1e-5 and abs(turned) <= 1.2 + 1e-5
    assert ahead * x + left * y >= 0 and ahead * y - left * x == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ((9, 0, 3), (1.5, 0, 0)),
        ((-9, 0, 0), (-0.15, 0, 1.2)),
        ((-0.8, 0, 0), (-0.8, 0, 0)),
        ((0, 0.5, -0.3), (0, 0.5, -0.3)),
        ((0, 0, 3), (0, 0, 1.2)),
        ((0, 0.5, None), (0, 0.5, 0)),
        ((0, 0, None), (0, 0, 0)),
    ],
)
def test_a_far_goal_is_faced_and_a_near_one_is_stepped_to(model, goal, expected):
    assert next_pose(model, *goal) == pytest.approx(expected, abs=1e-4)


@given(metres, metres, angles, angles)
def test_training_shows_the_policy_the_pose_of_the_trunk_whatever_the_legs_do(model, x, y, heading, turn):
    def state(x, y, heading, bend):
        raw = np.r_[x, y, 0.3, heading_quaternion(heading), model.home + bend, np.zeros(18)]
        return model.describe(torch.tensor(raw[None], dtype=torch.float32))

    ahead = x + 0.5 * math.cos(heading), y + 0.5 * math.sin(heading)
    seen = model.goals.relative(state(x, y, heading, 0.3), state(*ahead, heading + turn, 0))
    torch.testing.assert_close(seen, wish(0.5, 0, turn), atol=1e-4, rtol=0)


def test_the_exported_policy_stops_at_a_pose_and_sets_off_again_only_for_a_larger_error(model):
    inputs = {name: torch.zeros(1, port.size) for name, port in model.inputs.items()}
    inputs |= {"orientation": torch.eye(4)[:1], "joint_position": model.home[None], "max_speed": torch.ones(1, 1)}

    def walks(*goal):
        seen = []
        _, inputs["memory"] = model.drive(lambda obs: seen.append(obs) or torch.zeros(1, 12), inputs | wish(*goal))
        return not model.told_to_stand(seen[0][:, model.goal_obs_size :])

    goals = [(0.04, 0), (0.06, 0), (0.04, 0), (0, 0, 0.04), (0.02, 0, 0.02), (0.04, 0, 0.04), (0, 0, 0.06)]
    assert [walks(*goal) for goal in goals] == [False, True, True, True, False, False, True]


def test_a_robot_that_is_told_to_stand_is_rewarded_toward_where_it_stopped():
    trainer = make_ppo_trainer()
    task, poses = trainer.task, trainer.method.extensions["poses"]
    task.stopped[:] = True
    now, time = task.observe(), torch.ones(task.envs)
    poses.pose += 9
    poses.pursue(Aim(*[now.state] * 3), now.state, now.actor_obs, time)
    crept = now.state + 0.03 * torch.eye(now.state.shape[1])[0]
    aim = poses.pursue(Aim(*[crept] * 3), crept, now.actor_obs, time)
    torch.testing.assert_close(poses.goals.pose_of(aim.rewarded), poses.goals.pose_of(now.state), atol=1e-4, rtol=0)


def test_near_poses_are_practised_on_the_floor_and_waypoints_among_obstacles():
    trainer = make_ppo_trainer(ground="rough", goal__near_share=1)
    task, poses = trainer.task, trainer.method.extensions["poses"]
    now = task.observe()
    aim, floor = Aim(*[now.state + 30] * 3), torch.from_numpy(task.on_floor)
    poses.pursue(aim, now.state, now.actor_obs, torch.zeros(task.envs))
    metres, passing = poses.pose[:, :2].norm(dim=1), poses.passing[:, 0].clone()
    assert floor.any() and passing.any() and not (floor & passing).any()
    assert (metres < 2.5).tolist() == (floor | passing).tolist()
    torch.testing.assert_close(poses.pose[passing, 0], poses.pose[passing, 1], atol=0.05, rtol=0)

    there = now.state.clone()
    there[:, :2] += 0.95 * poses.pose[:, :2]
    poses.pursue(aim, there, now.actor_obs, torch.ones(task.envs))
    assert (poses.pose[passing, :2].norm(dim=1) > metres[passing]).all()


def test_a_setting_with_which_poses_cannot_be_learned_trains_for_points_or_is_refused():
    assert "goal_heading" not in make_ppo_trainer(robot__stop_share=0).task.observations.inputs
    with pytest.raises(InputError, match=r"robot\.poses needs"):
        make_ppo_trainer(robot__poses=True, robot__lead=1)
