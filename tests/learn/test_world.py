"""The world model, what is learned in it, and how LEXA and PEG collect."""

import copy

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.distributions import Normal, kl_divergence

from tests.trainers import TINY, fast, make_trainer
from tldr_robot import InputError, evaluate, export, pretrain, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.learn.baselines.peg import mppi
from tldr_robot.learn.baselines.world.behaviour import Behaviour, lambda_returns
from tldr_robot.learn.baselines.world.model import Sequences, WorldModel, divergence
from tldr_robot.learn.baselines.world.rewards import LatentDisagreement, TemporalDistance

SIZES = {"width": 32, "recurrent": 16, "stochastic": 4, "horizon": 5, "dreams": 16, "sequences": 8, "candidates": 8}
SMALL = {f"world.{key}": value for key, value in SIZES.items()}
WORLD = fast("world", **SIZES, learning_rate=5e-3, policy_rate=3e-3)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
    torch.set_num_threads(1)


def walks(steps=6, count=48):
    """On a line, where an action is the step taken."""
    action = (torch.rand(1, count, 1) + torch.rand(steps, count, 1) - 1).clamp(-1, 1)
    state = 6 * torch.rand(1, count, 1) - 3 + action.cumsum(0) - action
    return Sequences(state, action, action[..., 0].roll(1, 0), *torch.eye(2)[1, :, None, None].expand(2, steps, count))


@pytest.fixture(scope="module")
def line():
    torch.manual_seed(0)
    torch.set_num_threads(1)
    model = WorldModel(1, 1, WORLD, "cpu")
    for _ in range(500):
        model.update(walks())
    return model


@given(st.lists(st.floats(0.1, 5), min_size=4, max_size=4))
def test_the_divergence_is_torchs(values):
    a, b, c, d = torch.tensor(values, dtype=torch.float64)[:, None]
    assert divergence((a, b), (c, d)).item() == pytest.approx(kl_divergence(Normal(a, b), Normal(c, d)).item())


def test_lambda_returns():
    rewards, values, discounts = torch.tensor([[1.0, 2], [10, 20], [0.5, 0.5]])
    assert lambda_returns(rewards, values, discounts, mix=0).tolist() == [6, 12]
    assert lambda_returns(rewards, values, discounts, mix=1).tolist() == [7, 12]
    assert lambda_returns(rewards, values, torch.tensor([0, 0.5])).tolist() == [1, 12]


def test_the_model_predicts_where_actions_lead(line):
    batch = walks()
    miss = line.predict(batch.state[:1], batch.action[:-1]) - batch.state[-1]
    assert miss.abs().mean() < 0.3 * (batch.state[0] - batch.state[-1]).abs().mean()


def test_a_running_average_predicts_better_than_the_model_that_it_follows(line):
    def miss(model):
        return (model.predict(batch.state[:1], batch.action[:-1]) - batch.state[-1]).abs().mean().item()

    learning, average, batch, misses = copy.deepcopy(line), WorldModel(1, 1, WORLD, "cpu"), walks(count=500), []
    average.follow(learning, 1)
    assert miss(average) == pytest.approx(miss(learning))
    for _ in range(100):
        learning.update(walks())
        average.follow(learning, WORLD.average_rate)
        misses.append(miss(learning))
    assert miss(average) < 0.8 * np.mean(misses)


def test_a_policy_learns_in_imagination_alone(line):
    behaviour = Behaviour(line.size + 1, 1, WORLD, "cpu")

    def begin(places):
        return line.perceive(torch.zeros(len(places), WORLD.recurrent), places).detach()

    for _ in range(150):
        goal = 4 * torch.rand(32, 1) - 2

        def reward(latent, goal=goal):
            gap = (line.decode(latent) - goal)[..., 0].abs()
            return -10 * gap, torch.ones_like(gap)

        behaviour.update(line, begin(4 * torch.rand(32, 1) - 2), goal, reward)
    left, right = behaviour.actor(torch.cat([begin(torch.zeros(2, 1)), torch.tensor([[-2.0], [2]])], dim=1))
    assert left < -0.5 < 0.5 < right


def test_the_ensemble_disagrees_where_it_has_seen_nothing():
    ensemble = LatentDisagreement(4, WORLD, "cpu")
    for _ in range(200):
        ensemble.update(torch.rand(1, 64, 4).expand(2, -1, -1), torch.ones(2, 64))
    assert ensemble(-3 * torch.ones(1, 4)) > ensemble(torch.rand(64, 4)).max() + 1


def test_the_distance_counts_steps_as_a_share_of_the_horizon():
    distance = TemporalDistance(1, WORLD, "cpu")
    for _ in range(400):
        distance.update(4 * torch.rand(1, 32, 1) + torch.linspace(0, 1, 11)[:, None, None])
    found = distance(torch.full((4, 1), 2.0), torch.tensor([[2.0], [2.3], [2.7], [1]]))
    assert found[:, None].tolist() == [pytest.approx([share], abs=0.12) for share in (0, 0.3, 0.7, 1)]


def test_mppi_finds_a_peak():
    mean, deviation = mppi(
        lambda x: -(x - torch.tensor([2, -1])).norm(dim=1), torch.zeros(2), torch.full([2], 2), 256, 4
    )
    assert mean.tolist() == pytest.approx([2, -1], abs=0.1) and deviation.max() < 0.2


def test_peg_chooses_goals_by_the_explorers_value_where_the_achiever_ends():
    """Here the achiever ends at its goal, and the explorer's value grows with x."""
    trainer = make_trainer("point", method="peg", **SMALL | {"world.candidates": 64, "collect.steps_per_update": 1000})
    for _ in range(25):
        trainer.step()
    method, critic_obs = trainer.method, trainer.replay.sample_states(200)
    method.achiever.explore = lambda latent, goal: goal
    method.model.foresee = lambda latent, action: action[:, :1].expand_as(latent)
    method.as_goal, method.explorer.critic.forward = (lambda state: state), (lambda latent: latent[:, :1])
    goals = method.sample_goals(trainer.replay, trainer.rng, warm=True)
    assert goals[:, 0].mean() > critic_obs[:, 0].mean() + 3 * critic_obs[:, 0].std()


@pytest.mark.parametrize(("method", "switch_steps"), [("lexa", {0, 20}), ("peg", {10})])
def test_who_acts_in_an_episode(method, switch_steps):
    trainer = make_trainer("point", method=method, collect__steps_per_update=1000, **SMALL)
    assert not trainer.collector.switch.any()
    for _ in range(45):
        trainer.step()
    assert set(trainer.collector.switch) == switch_steps


def test_sequences_end_with_their_episode():
    trainer = make_trainer("half-cheetah", method="lexa", safety__upright=1, **SMALL)
    for _ in range(30):
        trainer.step()
    rows, real = trainer.replay.sample_sequences(200, 6)
    left = rows[..., trainer.replay.layout.steps_left]
    assert real[:2].all() and not real.all() and torch.equal(left.diff(dim=0), -real[1:].float())
    batch = trainer.method.sequences(trainer.replay, 200, 6)
    torch.testing.assert_close(batch.safety[1:], batch.state[1:, :, 13] / 2 * batch.real[1:], atol=1e-4, rtol=0)


@pytest.mark.parametrize("method", ["lexa", "peg"])
def test_each_trains_resumes_and_exports_with_its_memory(method, tmp_path):
    pretrain("point", steps=240, out=tmp_path / "run", method=method, overrides=TINY | SMALL, quiet=True)
    pretrain("point", steps=400, out=tmp_path / "run", resume=True, quiet=True)
    bundle = Bundle.open(export(tmp_path / "run", tmp_path / "bundle"))
    assert set(bundle.graphs) == {"policy.onnx", "explorer.onnx"} and bundle.manifest.memory_size == 16
    given = {name: np.ones((1, 4), np.float32) for name in ("observation", "goal")}
    first, memory = bundle.session("policy.onnx").run(None, given | {"memory": np.zeros((1, 16), np.float32)})
    assert (bundle.session("policy.onnx").run(None, given | {"memory": memory})[0] != first).all()
    assert evaluate(bundle.path)["coverage"] >= 1 and run(bundle.path, goals=[(30, 0)])["reached"] == 0


def test_a_benchmark_carries_the_memory_until_the_episode_ends():
    task = make_trainer("point").task
    task.remember(3)
    task.step((torch.zeros(8, 2), torch.ones(8, 3)))
    task.reset(np.arange(2))
    assert task.inputs()["memory"][:, 0].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]


def test_a_world_model_is_refused_for_a_robot():
    with pytest.raises(InputError, match="position and heading"):
        make_trainer("a1", method="lexa")
