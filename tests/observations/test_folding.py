"""The ant's eight images, against its physics."""

import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from tests.trainers import make_task
from tldr_robot.observations.folding import Folding


def critic_inputs(task, goals):
    inputs = {**task.inputs(), "goal": task.goal_input(goals)}
    goal_obs, actor_obs = (
        task.observations.goal_obs_from(inputs, task.observations.goal_obs_between),
        task.observations.actor_obs_from(inputs),
    )
    return torch.cat([goal_obs, actor_obs, task.observations.goal_velocity(goal_obs, actor_obs)], dim=1)


@pytest.mark.parametrize("number", range(8))
def test_an_image_of_the_ant_moves_as_the_image_of_its_motion(number):
    """The second ant is built from the first one's image. If that is a mirror image, so is its world."""
    torch.manual_seed(0)
    task = make_task("ant", envs=2)
    folding, chosen, observations = Folding(task.observations.images), torch.tensor([number]), task.observations
    for _ in range(12):
        task.step((0.6 * torch.rand(2, 8) - 0.3,))
    body = folding.obs(torch.eye(3), chosen.expand(3)).numpy().T
    world = np.diag([1, np.linalg.det(body), 1])
    goals = np.array([[3, 4], [3, 4 * world[1, 1]]])
    own = (folding.obs(critic_inputs(task, goals)[:1], chosen)[0, 4:30] / observations.scale).numpy()
    axes = Rotation.from_quat(task.qpos[0, 3:7], scalar_first=True).as_matrix()
    turned = Rotation.from_matrix(world @ axes @ body.T).as_quat(scalar_first=True)
    task.qpos[1] = *world @ task.qpos[0, :3], *turned, *own[7:15]
    task.qvel[1] = *world @ task.qvel[0, :3], *own[15:]
    for action in 0.6 * torch.rand(5, 1, 8) - 0.3:
        task.step((torch.cat([action, folding.action(action, chosen)]),))
    first, second = critic_inputs(task, goals).split(1)
    torch.testing.assert_close(folding.obs(first, chosen)[:, :30], second[:, :30], atol=2e-3, rtol=0)


def test_the_goal_is_folded_into_one_sector_and_the_action_out_of_it():
    torch.manual_seed(0)
    folding = Folding(make_task("ant", envs=1).observations.images)
    obs, action = torch.randn(200, 39), torch.randn(200, 8)
    before, taken, after = folding.step(obs, action, obs.flip(0))
    assert (before[:, 0] >= before[:, 1]).all() and (before[:, 1] >= 0).all() and after.equal(before.flip(0))
    assert folding.act(lambda folded: taken + (folded - before[:, :38]).sum(), obs[:, :38]).equal(action)
