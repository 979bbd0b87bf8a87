"""Where `--preset paper` follows the authors' code, and the `fast` preset does not."""

import numpy as np
import pytest
import torch
from torch import nn

from tests.trainers import TINY, fast, make_trainer
from tldr_robot import evaluate, pretrain
from tldr_robot.learn.networks import Actor, Critic
from tldr_robot.observations.pictures import ConvEncoder
from tldr_robot.training.stored.storage import load_arrays


def test_actors_use_tanh_and_their_deviation_starts_at_1_and_ends_at_e_squared():
    actor, obs, noise = Actor(3, 16, 2, 1, paper=True), torch.zeros(1, 3), torch.full((1, 1), 0.1)
    assert [type(layer) for layer in actor.net[1::2]] == [nn.Tanh] * 2
    assert actor.explore(obs, noise).atanh().item() == pytest.approx(0.1)
    actor.net[-1].bias.data[1] = 9
    assert actor.explore(obs, noise).atanh().item() == pytest.approx(0.1 * np.e**2, rel=1e-5)


def test_critics_have_xavier_weights_and_learned_layer_norms():
    torch.manual_seed(0)
    critic = Critic(3, 1, 256, 2, paper=True)
    assert critic.hidden[0].weight.std().item() == pytest.approx((2 / 512) ** 0.5, rel=0.02)
    assert len(list(critic.norms.parameters())) == 4 and not list(Critic(3, 1, 8, 2).norms.parameters())


@pytest.mark.parametrize("size", [32, 64])
def test_phi_has_the_atari_convolutions(size):
    encoder = ConvEncoder(size, fast("pictures"), atari=True)
    assert [layer.out_channels for layer in encoder.net if isinstance(layer, nn.Conv2d)] == [32, 64, 64]
    assert encoder(torch.zeros(2, 3, size, size, 3, dtype=torch.uint8)).shape == (2, 64)


def test_every_second_episode_explores_and_novelty_forgets_nothing():
    method, rng = make_trainer("point", preset="paper").method, np.random.default_rng(0)
    switches = np.concatenate([method.switch_steps(count, rng, warm=True) for count in (3, 1, 4)])
    assert (switches < 20).tolist() == [False, True] * 4
    for value in range(1001):
        mean = method.novelty.typical_distance(torch.tensor(float(value)))
    assert mean.item() == pytest.approx(500, rel=1e-4)


def test_the_current_policy_is_scored_on_twenty_goals(tmp_path):
    run = pretrain(
        "point", preset="paper", steps=480, out=tmp_path, overrides=TINY | {"validate_steps": 160}, quiet=True
    )
    assert load_arrays(run / "best.npz")[1]["scores"]["steps"] == 480 and evaluate(run)["goals"] == 20


def test_every_seed_has_the_same_normaliser():
    one, other = (make_trainer("point", inputs="normalised", seed=seed).task.observations for seed in (1, 2))
    assert torch.equal(one.deviation, other.deviation) and (one.deviation != 1).all()


def test_phi_has_plain_relus_and_the_ants_normaliser_has_the_authors_spread():
    paper = make_trainer("ant", preset="paper", collect__envs=32)
    assert paper.method.encoder.net[1].negative_slope == 0
    np.testing.assert_allclose(paper.task.observations.deviation[:2], 0.62, rtol=0.25)
