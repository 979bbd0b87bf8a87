"""The paper's equations, against known answers."""

import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import fast
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.encoder import Encoder, distance, spread
from tldr_robot.learn.goal_rewards import goal_reward
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.learn.networks import Actor
from tldr_robot.learn.novelty import neighbour_distance, novelty
from tldr_robot.learn.optimiser import Adam
from tldr_robot.learn.returns import discounted
from tldr_robot.observations.goals import StateGoals


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
    torch.set_num_threads(1)


@pytest.mark.parametrize("spread", ["softplus", "root"])
def test_phi_counts_steps_round_a_u_turn_not_straight_lines(spread):
    """Twenty steps out, three across, twenty back: the ends are 3 apart on the floor and 43 steps apart."""
    path = [(x, 0) for x in range(21)] + [(20, 1), (20, 2)] + [(x, 3) for x in range(20, -1, -1)]
    states = torch.tensor(path, dtype=torch.float32) / 10
    encoder = Encoder(2, fast("encoder", learning_rate=3e-3, spread=spread))
    for _ in range(1500):
        index = torch.randint(len(path) - 1, (128,))
        encoder.update(states[index], states[index + 1])
    with torch.no_grad():
        learned = distance(encoder(states)[:, None], encoder(states)).numpy()
    steps = np.abs(np.arange(len(path))[:, None] - np.arange(len(path)))
    straight = torch.cdist(states, states).numpy()
    assert learned[0, -1] == pytest.approx(43, rel=0.25)
    assert np.corrcoef(learned.ravel(), steps.ravel())[0, 1] > 0.98
    assert np.corrcoef(straight.ravel(), steps.ravel())[0, 1] < 0.5


@pytest.mark.parametrize(("step_cost", "squared_step"), [("sum", 8), ("mean", 4)])
def test_the_lagrangian(step_cost, squared_step):
    encoder = Encoder(2, fast("encoder", size=2, scale_inputs=False, step_cost=step_cost, multiplier=10))
    encoder.forward = lambda state: state
    state = torch.tensor([[0.0, 0], [3, 4]])
    slack = (1 - squared_step + 1e-3) / 2  # one step too long, one short enough
    apart = -np.mean([100 * math.log1p(math.exp((500 - d) / 100)) for d in (5, math.sqrt(5))])
    loss = encoder.loss(state, state + torch.tensor([[2.0, 2], [0, 0]]))
    assert loss.item() == pytest.approx(math.log(10) * slack - apart - 10 * slack, rel=1e-5)


def test_the_multiplier_rises_while_steps_are_too_long_up_to_its_bound():
    settings = fast(
        "encoder", scale_inputs=False, learning_rate=1e-9, multiplier=100, multiplier_rate=0.1, max_multiplier=150
    )
    encoder, state, critic_obs = Encoder(2, settings), torch.randn(16, 2), []
    for _ in range(8):
        encoder.update(state, state + 1000)
        critic_obs.append(encoder.log_multiplier.exp().item())
    assert 100 < critic_obs[0] < critic_obs[1] and critic_obs[-1] == pytest.approx(150)


def test_the_nearest_spread_pairs_each_state_with_the_closest_that_is_not_its_own_sequel():
    here = torch.tensor([[0.0, 0], [10, 0], [0, 3]])
    gains = Encoder(2, fast("encoder", spread="nearest")).apart(here, here + torch.tensor([0, 1]))
    assert gains.tolist() == pytest.approx([30 * math.log1p(d) for d in (4, math.hypot(10, 1), 2)])


def test_spread_stops_caring_about_far_pairs():
    distances = torch.tensor([0.0, 500, 2000], requires_grad=True)
    spread(distances).sum().backward()
    assert distances.grad.tolist() == pytest.approx([0.9933, 0.5, 0], abs=1e-4)


@given(st.integers(1, 40), st.floats(-300, 300))
def test_neighbour_distance_against_sorting(k, offset):
    points, crowd = (torch.randn(n, 4, generator=torch.Generator().manual_seed(n)) + offset for n in (30, 40))
    expected = distance(points[:, None], crowd).sort(1).values[:, :k].mean(1)
    torch.testing.assert_close(neighbour_distance(points, crowd, k), expected, atol=1e-3, rtol=0)


def test_novelty_of_an_outlier():
    crowd = torch.tensor([[0.0], [1], [2], [10]])
    assert novelty(neighbour_distance(crowd, crowd, 2)).tolist() == pytest.approx(np.log([1.5, 1.5, 1.5, 5]))


def test_goal_reward_is_the_distance_gained():
    assert goal_reward(torch.tensor([3.0, 4]), torch.tensor([0.0, 2]), torch.zeros(2)) == 3


def test_a_goal_moves_along_the_line_from_the_start():
    moved = StateGoals().further(torch.tensor([[4.0, 5, 7]]), torch.tensor([[1.0, 1]]), torch.tensor([[5.0]]))
    assert moved.tolist() == [[7, 9, 7]]


@given(st.integers(1, 9), st.floats(0.5, 0.99), st.booleans())
def test_discounting_a_steady_reward(steps, gamma, fell):
    total, discount = discounted(*torch.tensor([2.0 * steps, steps, fell], dtype=torch.float64), gamma, -20)
    assert total == pytest.approx(sum(2 * gamma**k for k in range(steps)) - 20 * fell * gamma**steps)
    assert discount == pytest.approx(0 if fell else gamma**steps)


def test_log_density_against_torchs_distributions():
    actor, critic_obs, noise = Actor(5, 16, 2, 3), torch.randn(64, 5), torch.randn(64, 3)
    action, log_density = actor.sample(critic_obs, noise)
    mean = actor(critic_obs).atanh()
    log_std = (actor.explore(critic_obs, torch.ones_like(noise)).atanh() - mean).log()
    squash = torch.distributions.TanhTransform()
    expected = torch.distributions.TransformedDistribution(torch.distributions.Normal(mean, log_std.exp()), squash)
    torch.testing.assert_close(log_density, expected.log_prob(action).sum(1), atol=1e-3, rtol=0)
    torch.testing.assert_close(actor(critic_obs), actor.explore(critic_obs, 0 * noise))


def test_adam_against_torchs():
    ours, theirs = torch.nn.Linear(3, 2), torch.nn.Linear(3, 2)
    theirs.load_state_dict(ours.state_dict())
    acceleration, plain = Adam(ours.parameters(), 0.01), torch.optim.Adam(theirs.parameters(), 0.01)
    for inputs in torch.randn(20, 8, 3):
        acceleration.descend(ours(inputs).square().mean())
        plain.zero_grad()
        theirs(inputs).square().mean().backward()
        plain.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


@pytest.mark.parametrize(("critics", "combine"), [(1, "mean"), (2, "min")])
def test_sac_finds_the_best_action_and_its_value(critics, combine):
    """The reward is 1 − (a − s/2)² for ever, so at γ = 0.5 the best action is s/2 and is worth about 2."""
    settings = fast("sac", width=32, critics=critics, combine=combine, learning_rate=5e-3, target_rate=0.1)
    sac = SAC(1, 1, 1, settings.model_copy(update={"value_scale": 1, "average_rate": 0.1}), Acceleration())
    for first in range(0, 600, 4):
        critic_obs, action, next_critic_obs = 2 * torch.rand(3, 512, 1) - 1
        batch = Transitions(
            critic_obs, action, 1 - (action - critic_obs / 2).square()[:, 0], next_critic_obs, torch.full([512], 0.5)
        )
        sac.update(batch, range(first, first + 4), entropy=-1)
    critic_obs = torch.tensor([[-0.8], [0], [0.8]])
    torch.testing.assert_close(sac.average_actor(critic_obs), critic_obs / 2, atol=0.1, rtol=0)
    assert sac.critics[0](critic_obs, critic_obs / 2).tolist() == pytest.approx([2, 2, 2], abs=0.15)
