"""A default never trains on something other than what was asked for."""

import numpy as np
import pytest

from tests.trainers import TINY_PPO, settings_for
from tldr_robot import pretrain
from tldr_robot.safety.builtin import BUILTIN
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.sidedness import one_sided
from tldr_robot.training.stored.run_folder import Run

ONE_SIDED = {
    "sore_leg": lambda step: -np.abs(step.joint_torque[:, 2]),
    "lifted_paw": lambda step: -1.0 * step.foot_contact[:, 0],
    "lean_left": lambda step: step.foot_offset[:, :, 1].mean(1),
    "turn_left": lambda step: step.angular_velocity[:, 2],
}


@pytest.mark.parametrize(("robot", "ground"), [("a1", "flat"), ("go2", "rough")])
def test_only_rewards_that_favour_a_side_are_found(robot, ground):
    safety = Safety(dict.fromkeys([*BUILTIN, *ONE_SIDED], 1), ONE_SIDED)
    assert one_sided(find_task(robot), settings_for(robot, ground=ground), safety) == list(ONE_SIDED)


def test_a_run_with_such_a_reward_does_without_symmetry(tmp_path):
    run = pretrain("a1", steps=200, out=tmp_path, safety=[ONE_SIDED["sore_leg"]], overrides=TINY_PPO, quiet=True)
    assert not Run.open(run).settings.collect.mirror


def test_another_goal_reward_is_not_steered_by_phi_and_a_baseline_has_its_tuned_values():
    assert settings_for("pointmaze-large").goal.steer
    assert not settings_for("pointmaze-large", goal__reward="qrl").goal.steer
    assert settings_for("ant", method="rnd").explorer.reward_deviation == 2
