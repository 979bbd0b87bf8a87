import numpy as np
import pytest
import torch

from tests.trainers import make_trainer, settings_for
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.runner import Runner


def run(trainer, steps):
    for _ in range(steps):
        trainer.step()
    return trainer.replay.rows[: len(trainer.replay)], trainer.replay.layout


def test_rows_follow_the_dynamics():
    rows, at = run(make_trainer("point"), 60)
    now, after = rows[:-1], rows[1:]
    stepped = now[:, at.steps_left] > 0
    expected = (now[:, 2:4] + now[:, at.action]) / 2
    np.testing.assert_allclose(after[stepped, 2:4], expected[stepped], atol=1e-6)


def test_episodes_go_to_the_goal_and_then_explore():
    trainer = make_trainer("point", explorer__episode_share=0.5, collect__steps_per_update=1e9, collect__envs=32)
    trainer.method.learner.goal_policy.actor.explore = lambda critic_obs, noise: torch.ones_like(noise)
    trainer.method.learner.explorer.actor.explore = lambda critic_obs, noise: -torch.ones_like(noise)
    rows, at = run(trainer, 50)
    stepped = rows[:, at.steps_left] > 0
    np.testing.assert_array_equal(rows[stepped, at.action.start], 1 - 2 * rows[stepped, at.exploring])
    episodes = np.split(rows, np.flatnonzero(~stepped) + 1)[:-1]
    assert episodes[0][:, at.exploring].all()  # the explorer is alone at first
    late = np.array([episode[:-1, at.exploring] for episode in episodes[-32:]])
    assert (np.diff(late) >= 0).all() and 0.25 < late[:, -1].mean() < 0.75


def test_the_most_novel_states_become_goals():
    trainer = make_trainer("point", goal__beyond=0, goal__familiar_share=0, explorer__neighbours=12)
    states = torch.zeros(32, 8)
    states[5:13, 0] = 10 * torch.arange(1, 9)
    trainer.replay.sample_states = lambda count: states
    trainer.method.encoder.forward = lambda state: state
    goals = trainer.method.sample_goals(trainer.replay, trainer.rng, warm=True)
    assert sorted(goals[:, 0].tolist()) == states[5:13, 0].tolist()


def test_a_diverged_episode_never_reaches_the_replay():
    trainer = make_trainer(collect__stagger=False)
    run(trainer, 5)
    trainer.task.qpos[3, 0] = 500  # marks the episode
    run(trainer, 5)
    trainer.task.qvel[3, 0] = 1000
    rows, _ = run(trainer, 10)
    assert trainer.means.take()["episodes/diverged"] == pytest.approx(1 / 8)
    assert len(trainer.replay.episodes()) == 7 and np.abs(rows[:, 0]).max() < 5


def test_the_paper_preset_updates_between_episodes():
    trainer = make_trainer("half-cheetah", preset="paper")
    run(trainer, 19)
    assert trainer.count.updates == 0
    run(trainer, 20)
    assert trainer.count.updates == 20 and trainer.task.observations.deviation.max() > 3


@pytest.mark.parametrize(("ramp", "scale"), [(0, 1 + 100), (0.5, 1 + 10 * 0.25 + 100 * 0.75), (1, 1 + 10)])
def test_safety_rewards_fade_and_reach_both_policies(ramp, scale):
    """With φ silenced, only the safety rewards are left: weights 1, 10 and 100 on the trunk's height."""
    weights = {"steady": 1, "rising": 10, "falling": 100}
    settings = settings_for(
        fade_in=["rising"], fade_out=["falling"], sac__return_steps=1, collect__steps_per_update=1e9
    )
    safety = Safety(weights, dict.fromkeys(weights, lambda step: step.position[:, 2]))
    trainer = Runner(find_task("a1"), settings, safety)
    trainer.collector.start()
    run(trainer, 20)
    method, given = trainer.method, []
    batch = trainer.replay.sample(128, 1, 0, 0)
    trainer.replay.sample = lambda *arguments: batch
    method.encoder.forward, method.encoder.update = lambda state: 0 * state, lambda *states: torch.zeros(())
    method.learner.goal_policy.update_policy = method.learner.explorer.update = lambda transitions, *rest: (
        given.append(transitions.reward) or {}
    )
    method.ramp.age = ramp
    method.update(trainer.replay, 0)
    expected = scale * (batch.later_state[:, 2] - batch.later_state[:, 2].mean())
    torch.testing.assert_close(given, [expected, expected[:32]], atol=1e-3, rtol=0)


def test_trial_goals_surround_the_start():
    goals = make_trainer(collect__envs=32).task.validation_goals()
    assert np.histogram(np.arctan2(goals[:, 1], goals[:, 0]), 4, (-np.pi, np.pi))[0].tolist() == [8] * 4
