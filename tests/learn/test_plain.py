"""`--preset plain`: it must learn from the observation alone."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.trainers import TINY_PPO, fast, make_ppo_trainer
from tldr_robot import InputError, evaluate, export, pretrain
from tldr_robot.learn import encoder as encoders
from tldr_robot.learn.extensions.base import Aim
from tldr_robot.learn.extensions.slopes import FAR, WAIT
from tldr_robot.tasks import find_task
from tldr_robot.training.settings import flatten, load_settings
from tldr_robot.training.stored.checkpoint import open_policy
from tldr_robot.training.stored.run_folder import Run

TASKS = ["ant", "half-cheetah", "humanoid-run", "quadruped-escape", "antmaze-large", "antmaze-ultra"]


def plain(task, **overrides):
    return load_settings(task, find_task(task).config_name, overrides={"preset": "plain", **overrides})


def test_every_task_has_the_same_settings_and_no_prior_knowledge():
    first = plain("ant")
    for task in TASKS:
        differing = {key for key, value in flatten(plain(task)).items() if value != flatten(first)[key]}
        assert differing <= {"task", "collect.episode_steps"}
    assert not (first.safety or first.fall_value or first.collect.mirror or first.encoder.max_multiplier)
    assert not (first.goal.beyond or first.goal.fold or first.goal.graph_cell or first.encoder.wavelengths)
    assert first.encoder.inputs == "state"


@pytest.mark.parametrize("task", ["a1", "pointmaze-pixels"])
def test_robots_and_pictures_are_refused(task):
    with pytest.raises(InputError, match="--preset plain is for"):
        plain(task)


@given(st.integers(0, 1000), st.booleans())
@settings(max_examples=20, deadline=None, derandomize=True)
def test_with_sharp_corners_the_slope_is_the_gradient(seed, scaled):
    torch.manual_seed(seed)
    encoder = encoders.Encoder(5, fast("encoder", scale_inputs=scaled))
    state, target = torch.randn(8, 5, requires_grad=True), torch.randn(8, 4)
    expected = encoders.distance(encoder(state), target)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoders, "_CORNER", 1e9)
        steps, slope = encoder.slope(state, target)
    torch.testing.assert_close(steps[:, 0], expected)
    torch.testing.assert_close(slope, torch.autograd.grad(expected.sum(), state)[0], atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize("steps", [FAR / 2, 2 * FAR])
def test_an_episode_that_gets_no_nearer_to_a_far_goal_goes_on_in_another_direction(steps, monkeypatch):
    method = make_ppo_trainer("point", preset="plain").method
    state = torch.ones(8, method.observations.state_size)
    aim, slopes, dashed = Aim(*[5 * state] * 3), method.extensions["slopes"], []
    monkeypatch.setattr(method.encoder, "slope", lambda *arguments: (torch.full([8, 1], steps), state))
    for time in [*range(WAIT + 1), 0]:
        dashed.append(not torch.equal(slopes.pursue(aim, state, state, torch.full([8], time)).rewarded, aim.rewarded))
    assert dashed == [False] * WAIT + [steps > FAR, False]


@pytest.mark.parametrize(("pace", "longest"), [(0, 6), (1, 20)])
def test_an_episode_ends_early_only_if_it_gets_nowhere_in_phi(pace, longest, monkeypatch):
    trainer = make_ppo_trainer("point", preset="plain", collect__patience=5, collect__stagger=False)
    while not trainer.collector.warm:
        trainer.step()
    trainer.collector.rollout, lengths = None, []
    monkeypatch.setattr("tldr_robot.training.collector.distance", lambda a, b: torch.full([len(a)], 5.0 * pace))
    monkeypatch.setattr(trainer.method, "act", lambda state, *others: torch.zeros(len(state), 2))
    for _ in range(60):
        trainer.collector.step()
        lengths.append(trainer.collector.time.max() + 1)
    assert np.max(lengths[25:]) == longest


@pytest.mark.parametrize("changes", [{}, {"learner": "sac"}, {"learner": "sac", "method": "metra"}])
def test_it_trains_exports_and_evaluates(changes, tmp_path):
    overrides = TINY_PPO | changes | {"preset": "plain"}
    run = pretrain("pointmaze-large", steps=600, out=tmp_path / "run", overrides=overrides, quiet=True)
    assert evaluate(export(run, tmp_path / "bundle"))["goals"] == 7


def test_an_environment_with_no_position_and_a_target_that_never_moves_trains_and_exports(tmp_path):
    with pytest.warns(UserWarning, match="does not say what its position is"):
        run = pretrain("gym:Reacher-v5", steps=3000, out=tmp_path / "run", overrides=TINY_PPO, quiet=True)
    method = open_policy(Run.open(run))[1]
    state = torch.zeros(2, 10)
    state[1, method.observations.order.tolist().index(4)] = 0.1
    assert method.settings.preset == "plain" and torch.allclose(*method.encoder(state), atol=1e-4)
    assert export(run, tmp_path / "bundle").is_dir()
