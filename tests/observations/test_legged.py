import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import make_task
from tldr_robot.observations.mirror import Mirror
from tldr_robot.robot.frames import heading, heading_quaternion, to_heading_frame


@pytest.fixture(scope="module")
def task():
    return make_task(envs=1)


def multiply(a, b):
    return np.array([a[0] * b[0] - a[1:] @ b[1:], *(a[0] * b[1:] + b[0] * a[1:] + np.cross(a[1:], b[1:]))])


def row(values):
    return torch.tensor(np.array([values]), dtype=torch.float32)


LEANING = np.array([0.98, 0.1, -0.15, 0.05])


@given(angle=st.floats(-6, 6), scale=st.sampled_from([-1, 1, 0.9]))
def test_heading_and_quaternion_sign_do_not_matter(task, angle, scale):
    inputs, turned = task.inputs(), scale * multiply(heading_quaternion(angle), LEANING)
    critic_obs = [task.observations.actor_obs_from({**inputs, "orientation": row(q)}) for q in (LEANING, turned)]
    torch.testing.assert_close(*critic_obs, atol=1e-5, rtol=0)


@given(angle=st.floats(-6, 6), x=st.floats(-20, 20), y=st.floats(-20, 20))
def test_training_and_the_runtime_give_the_same_goal(task, angle, x, y):
    quaternion = multiply(heading_quaternion(angle), LEANING)
    state = task.observations.describe(row([1, 2, 0.3, *quaternion, *[0] * 30]))
    expected = to_heading_frame(np.array([x, y]) - state[0, :2].numpy(), heading(quaternion))
    np.testing.assert_allclose(task.observations.goals.relative(state, row([x, y]))["goal"][0], expected, atol=1e-4)


@given(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False, width=32)] * 2))
def test_a_goal_of_any_length_is_bounded(task, goal):
    assert task.observations.goals.observe({"goal": row(goal)}).abs().max() <= 2.001


def test_phis_place_moves_with_the_feet_and_ignores_the_heading(task, a1):
    def describe(angle, thigh):
        return task.observations.describe(
            row(
                [
                    1,
                    2,
                    0.3,
                    *heading_quaternion(angle),
                    *(a1.home_pose + np.tile([0, thigh, 0], 4)),
                    *[0] * 18,
                ]
            )
        )[0]

    swung = (
        task.observations.settings.feet_share * 0.4 * np.cos(0.9) * 0.1
    )  # two links of 0.2 m, swung forward by 0.1 rad
    np.testing.assert_allclose(describe(np.pi / 2, -0.1)[:2], [1, 2 + task.observations.lead + swung], atol=1e-5)
    torch.testing.assert_close(*(describe(angle, 0)[2 : task.observations.encoded_size] for angle in (0, 2)))


def test_the_clock_starts_from_zero_memory_and_keeps_time(task):
    inputs, hands = task.inputs() | {"memory": torch.zeros(1, task.observations.memory_terms.size)}, []
    for _ in range(50):
        inputs["memory"] = task.observations.act(torch.zeros(1, 12), task.observations.actor_obs_from(inputs))[1]
        hands.append(complex(*inputs["memory"][0, -2:]))
    assert np.unwrap(np.angle(hands))[-1] / (2 * np.pi) == pytest.approx(task.observations.settings.clock_hz, abs=0.01)


@pytest.mark.parametrize(("goal", "asked", "critic_obs"), [(2, 0.8, 0.8), (2, 0.01, 0.3), (2, 0, -1), (0.05, 0.8, -1)])
def test_the_speed_limit_is_clipped_and_is_zero_at_the_goal(task, goal, asked, critic_obs):
    given = []
    inputs = task.inputs() | {"goal": row([0, goal]), "max_speed": row([asked])}
    task.observations.drive(lambda x: given.append(x[0, -1].item()) or torch.zeros(1, 12), inputs)
    assert given == pytest.approx([critic_obs])


def test_targets_stay_within_the_joint_limits(a1):
    wild = make_task(envs=2, robot__action_range=9, robot__action_rate=1)
    target, _ = wild.observations.act(torch.tensor([[-1.0], [1.0]]).expand(2, 12), wild.observe().actor_obs)
    np.testing.assert_allclose(target, a1.joint_range, atol=1e-5)
    assert (target[0].double().numpy() >= a1.joint_range[0]).all()
    assert (target[1].double().numpy() <= a1.joint_range[1]).all()


def test_mirrored_actions_lead_to_mirrored_observations():
    """The mirror's indices and signs, against the physics."""
    task = make_task(envs=2, randomize__enabled=False, robot__speed_range=[1, 1], robot__stop_share=0)
    mirror_obs, mirror_action = map(Mirror, task.mirror)
    task.qpos[:, 3:] = 1, 0, 0, 0, *task.robot.home_pose
    task.memory[:, -2] = torch.tensor([1.0, -1.0])
    action = 0.8 * torch.sin(torch.arange(12.0) * 2).repeat(2, 1)
    for _ in range(4):
        task.step(task.observations.act(mirror_action(action.clone()), task.observe().actor_obs))
    now = task.observe()
    goal_obs = task.observations.goal_obs_between(now.state, torch.tensor([[1.0, 2.0], [1.0, -2.0]]))
    critic_obs = torch.cat([now.actor_obs, now.privileged], dim=1)
    critic_obs = torch.cat([goal_obs, critic_obs, task.observations.goal_velocity(goal_obs, critic_obs)], dim=1)
    assert (critic_obs[0] - critic_obs[1]).abs().max() > 1
    torch.testing.assert_close(*mirror_obs(critic_obs), atol=0.08, rtol=0)  # the trunk's mass is 4 mm off centre


def test_a_robot_that_is_told_to_stand_has_its_own_state_as_its_goal_and_its_clock_runs_down():
    task = make_task(envs=2, robot__stand_still=True)
    model, memory = task.observations, task.memory.clone()
    model.memory_terms.select(memory, "clock")[:] = torch.tensor([3.0, 0])
    actor_obs = model.actor_obs_from(task.inputs() | {"memory": memory, "max_speed": torch.tensor([[0.0], [1.0]])})
    state = task.observe().state
    assert model.practised_goal(state, state + 1, actor_obs).equal(torch.stack([state[0], state[1] + 1]))
    clock = model.memory_terms.select(model.act(torch.zeros(2, 12), actor_obs)[1], "clock")
    assert clock.norm(dim=1).tolist() == pytest.approx([2.7, 3])
