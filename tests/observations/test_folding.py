"""The ant's eight images, against its physics."""

import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from tests.trainers import make_task
from tldr_robot.observations.folding import Folding


def critic_inputs(task, goals):
    inputs = {**task.inputs(), "goal": task.goal_input(goals)}
    aim, sensed = task.view.aim_from(inputs, task.view.aim_between), task.view.sense(inputs)
    return torch.cat([aim, sensed, task.view.hint(aim, sensed)], dim=1)


@pytest.mark.parametrize("number", range(8))
def test_an_image_of_the_ant_moves_as_the_image_of_its_motion(number):
    """The second ant is built from the first one's image. If that is a mirror image, so is its world."""
    torch.manual_seed(0)
    task = make_task("ant", envs=2)
    folding, chosen, view = Folding(task.view.images), torch.tensor([number]), task.view
    for _ in range(12):
        task.step((0.6 * torch.rand(2, 8) - 0.3,))
    body = folding.seen(torch.eye(3), chosen.expand(3)).numpy().T
    world = np.diag([1, np.linalg.det(body), 1])
    goals = np.array([[3, 4], [3, 4 * world[1, 1]]])
    own = (folding.seen(critic_inputs(task, goals)[:1], chosen)[0, 4:30] / view.scale).numpy()
    axes = Rotation.from_quat(task.qpos[0, 3:7], scalar_first=True).as_matrix()
    turned = Rotation.from_matrix(world @ axes @ body.T).as_quat(scalar_first=True)
    task.qpos[1] = *world @ task.qpos[0, :3], *turned, *own[7:15]
    task.qvel[1] = *world @ task.qvel[0, :3], *own[15:]
    for action in 0.6 * torch.rand(5, 1, 8) - 0.3:
        task.step((torch.cat([action, folding.action(action, chosen)]),))
    first, second = critic_inputs(task, goals).split(1)
    torch.testing.assert_close(folding.seen(first, chosen)[:, :30], second[:, :30], atol=2e-3, rtol=0)


def test_the_goal_is_folded_into_one_sector_and_the_action_out_of_it():
    torch.manual_seed(0)
    folding = Folding(make_task("ant", envs=1).view.images)
    seen, action = torch.randn(200, 39), torch.randn(200, 8)
    before, taken, after = folding.step(seen, action, seen.flip(0))
    assert (before[:, 0] >= before[:, 1]).all() and (before[:, 1] >= 0).all() and after.equal(before.flip(0))
    assert folding.act(lambda folded: taken + (folded - before[:, :38]).sum(), seen[:, :38]).equal(action)
