"""`--preset plain`: it must learn from the observation alone."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.trainers import TINY_PPO, fast, make_ppo_trainer
from tldr_robot import InputError, evaluate, export, pretrain
from tldr_robot.learn import encoder as encoders
from tldr_robot.learn.data.replay import Layout, Replay
from tldr_robot.learn.extensions.base import Aim
from tldr_robot.learn.extensions.landmarks import Landmarks
from tldr_robot.learn.extensions.slopes import FAR, MOVED, WAIT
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
    assert not (first.goal.beyond or first.goal.fold or first.encoder.wavelengths)
    assert first.encoder.inputs == "state"


@pytest.mark.parametrize("task", ["a1", "pointmaze-pixels"])
def test_robots_and_pictures_are_refused(task):
    with pytest.raises(InputError, match="--preset plain is for"):
        plain(task)


@given(st.integers(0, 1000), st.booleans(), st.integers(0, 2))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_with_sharp_corners_the_slope_is_the_gradient(seed, scaled, depth):
    torch.manual_seed(seed)
    encoder = encoders.Encoder(5, fast("encoder", scale_inputs=scaled, depth=depth))
    state, target = torch.randn(8, 5, requires_grad=True), torch.randn(8, 4)
    expected = encoders.distance(encoder(state), target)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoders, "_CORNER", 1e9)
        steps, slope = encoder.slope(state, target)
    torch.testing.assert_close(steps[:, 0], expected)
    torch.testing.assert_close(slope, torch.autograd.grad(expected.sum(), state)[0], atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize(
    ("start", "pace", "dashes"), [(FAR / 2, 0, False), (2 * FAR, 0, True), (2 * FAR, MOVED, False)]
)
def test_an_episode_that_stops_far_from_the_start_goes_on_in_another_direction(start, pace, dashes, monkeypatch):
    method = make_ppo_trainer("point", preset="plain").method
    state = torch.ones(8, method.observations.state_size)
    aim, slopes, dashed = Aim(*[5 * state] * 3), method.extensions["slopes"], []
    for time in [*range(WAIT + 1), 0]:
        point = torch.tensor([start + pace * time, 0, 0, 0])
        monkeypatch.setattr(method.encoder, "forward", lambda x, point=point: point * (x[:, :1] == 1))
        dashed.append(not torch.equal(slopes.pursue(aim, state, state, torch.full([8], time)).rewarded, aim.rewarded))
    assert dashed == [False] * WAIT + [dashes, False]


def landmarks_of(paths):
    """φ reads the last two of three columns, so the first is not the position."""
    replay = Replay(100_000, Layout(3, 0, 0), np.random.default_rng(0))
    torch.manual_seed(0)
    while replay.written < 70_000:
        corners = np.array(paths(replay.rng), float)
        along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
        episode = np.zeros((int(along[-1]) + 2, replay.layout.width))
        episode[:, 0] = 1000 * replay.rng.random(len(episode))
        episode[:, 1:3] = np.transpose([np.interp(np.arange(len(episode)), along, axis) for axis in corners.T])
        replay.add(episode)
    graph = Landmarks(SimpleNamespace(forward=lambda x: x[:, 1:], settings=SimpleNamespace(size=2)), 3, 8)
    graph.learn(replay)
    return graph


def test_routes_in_phi_lead_round_a_wall():
    graph = landmarks_of(lambda rng: np.array([(0, 0), (100, 0), (100, 40), (0, 40)]) + rng.uniform(-6, 6, 2))
    state, goal, passed = torch.zeros(1, 3), torch.tensor([[0.0, 0, 40]]), []
    while not torch.equal(state, goal):
        state = graph.subgoal(state, goal)
        passed.append(state[0, 1:].tolist())
        assert len(passed) < 40
    assert all(x > 90 or abs(y - 20) > 12 for x, y in passed) and max(passed)[0] > 90


def test_two_corridors_that_meet_at_a_corner_are_enough_for_routes():
    graph = landmarks_of(lambda rng: np.array([(0, 0), rng.permutation([0, 80])]) + rng.uniform(-8, 8, 2))
    assert graph.subgoal(torch.tensor([[0.0, 80, 0]]), torch.tensor([[0.0, 0, 80]]))[0, 2] < 15


@pytest.mark.parametrize("size", [100, 500])
def test_on_open_ground_the_goal_is_pursued_directly(size):
    graph = landmarks_of(lambda rng: rng.uniform(-size, size, (2, 2)))
    state, goal = 40 * torch.randn(2, 50, 3, generator=torch.manual_seed(0))
    assert graph.count == 0 and torch.equal(graph.subgoal(state, goal), goal)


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


@pytest.mark.parametrize("method", ["tldr", "metra"])
@pytest.mark.parametrize("learner", ["ppo", "sac"])
def test_it_trains_exports_and_evaluates(learner, method, tmp_path):
    overrides = TINY_PPO | {"preset": "plain", "learner": learner, "method": method}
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


def test_metra_gets_the_same_learner_and_its_own_tuning_only_under_this_preset():
    metra, tuned = plain("antmaze-large", method="metra"), load_settings("ant", "ant", overrides={"method": "metra"})
    assert (metra.learner, metra.groups, tuned.groups) == ("ppo", {"ppo", "metra"}, {"sac", "metra"})
    assert metra.encoder.depth > plain("antmaze-large").encoder.depth
    assert plain("ant", method="metra", offline="runs/other").learner == "sac"


def test_by_ppo_metras_skills_move_the_puck_along_themselves_in_phi():
    trainer = make_ppo_trainer("point", preset="plain", method="metra", collect__envs=64, collect__batch_size=256)
    while trainer.count.steps < 40_000:
        trainer.means.take()
        trainer.step()
    assert trainer.means.take()["skill_policy/reward"] > 0.4  # A step is at most 1 long, and random ones earn 0.
