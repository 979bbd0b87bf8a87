import numpy as np
import pytest
import torch

from tests.trainers import make_task
from tldr_robot.errors import InputError
from tldr_robot.tasks import find_task


def hold(task, steps, offset=0.0):
    target = torch.tensor(np.tile(task.robot.home_pose + offset, (task.envs, 1)), dtype=torch.float32)
    return [task.step((target, task.memory)) for _ in range(steps)][-1]


def test_the_robot_stands_on_its_feet_alone():
    task = make_task(randomize__enabled=False)
    outcome = hold(task, 40)
    step, trunk_contact = task.measure()
    assert not (outcome.fell.any() or outcome.diverged.any() or trunk_contact.any() or step.body_contact.any())
    assert step.foot_contact.all()
    np.testing.assert_allclose(step.foot_height, -0.005, atol=0.01)
    holding = task.robot.control.kp * (step.action - step.joint_position)
    np.testing.assert_allclose(step.joint_torque, holding, atol=0.2)


def test_tilt_and_a_trunk_on_the_floor_are_falls_and_a_knee_is_not():
    task = make_task(envs=3, randomize__enabled=False)
    task.qpos[0, 2:7] = 1, np.cos(0.6), np.sin(0.6), 0, 0
    task.qpos[1, 2], task.qpos[1, 7:] = 0.05, np.tile([0, 3, -1], 4)
    task.qpos[2, 2], task.qpos[2, 7:] = 0.2, np.tile([0, 0, -2.5], 4)
    assert hold(task, 1).fell.tolist() == [True, True, False]
    assert task.measure()[0].body_contact.tolist() == [False, True, True]


@pytest.mark.parametrize("speed", [np.nan, 1e3, 1e12])
def test_divergence_is_noticed_and_a_reset_clears_it(speed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MuJoCo logs its warning to a file
    task = make_task()
    task.qvel[2, 0] = speed
    assert hold(task, 1).diverged.tolist() == [False, False, True, False]
    task.reset(np.array([2]))
    assert not hold(task, 1).diverged.any()


def test_threads_do_not_change_the_result():
    one, two = make_task(threads=1), make_task(threads=2)
    hold(one, 10, 0.2), hold(two, 10, 0.2)
    np.testing.assert_array_equal(one.qpos, two.qpos)


@pytest.mark.parametrize(("delay", "late_substeps"), [(0, 0), (0.01, 2), (0.025, 5), (0.04, 8)])
def test_a_target_arrives_after_the_delay(delay, late_substeps):
    task = make_task(envs=1, randomize__delay=[delay, delay], randomize__joint_offset=0)
    followed = []
    for _ in range(3):
        hold(task, 1, 0.1)
        followed += task.control[0, :, 0].tolist()
    np.testing.assert_allclose(followed, [0] * late_substeps + [0.1] * (12 - late_substeps), atol=1e-6)


def test_each_episode_draws_a_robot_within_the_ranges():
    task = make_task(envs=64, randomize__friction=[0.5, 0.6], randomize__payload=[0.1, 0.2])
    before = task.simulation.batch.get_model(0).body_mass.sum()
    task.reset(np.array([0]))
    models = [task.simulation.batch.get_model(sim) for sim in range(64)]
    masses = np.array([model.body_subtreemass[1] for model in models]) / task.robot.mass
    frictions = np.array([model.geom("FR_calf_foot").friction[0] for model in models])
    assert models[0].body_mass.sum() != before
    assert 1.1 <= masses.min() < 1.11 and 1.19 < masses.max() <= 1.2
    assert 0.5 <= frictions.min() < 0.51 and 0.59 < frictions.max() <= 0.6


def test_rough_ground_lifts_the_feet():
    def foot_height(share):
        task = make_task(randomize__rough_share=share, randomize__roughness=0.1, randomize__push=0)
        hold(task, 30)
        return task.measure()[0].foot_height.mean()

    assert foot_height(0) < 0.002 and foot_height(1) > 0.008


def test_a_motor_at_top_speed_pulls_no_faster(a1):
    world = make_task(envs=1).world
    angles, speeds = a1.home_pose[None], a1.max_joint_speed[None]
    torque = world.kp * (world.actuate(angles + 3, angles, speeds) - angles) - world.kd * speeds
    np.testing.assert_allclose(torque, 0, atol=1e-9)


def test_the_robot_is_told_to_stand_for_its_share_of_the_time():
    task = make_task(envs=64, randomize__enabled=False, robot__stop_share=0.3)
    hold(task, 120)
    assert (task.inputs()["max_speed"] == 0).float().mean() == pytest.approx(0.3, abs=0.15)


def test_noise_reaches_the_actor_but_not_the_encoder():
    task = make_task()
    first, second = task.observe(), task.observe()
    assert torch.equal(first.state, second.state) and not torch.equal(first.actor_obs, second.actor_obs)


def test_the_actor_cannot_see_position_height_or_velocity():
    task = make_task(randomize__enabled=False)
    before = task.observe().actor_obs
    task.qpos[:, :3] += 1
    task.qvel[:, :3] += 1
    assert torch.equal(task.observe().actor_obs, before)


def test_names_are_taken_as_people_type_them():
    assert find_task("A1").name == "a1" and find_task("Point").name == "point"
    with pytest.raises(InputError, match="Did you mean 'point'"):
        find_task("pont")
