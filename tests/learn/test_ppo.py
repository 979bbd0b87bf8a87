"""PPO's mathematics against known answers, and the steps that TLDR's learner gives it."""

import itertools

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import make_ppo_trainer, make_task
from tldr_robot.learn.learners.ppo import PPO, Samples, advantages, clipped_slope, log_density
from tldr_robot.learn.learners.settings import PpoSettings
from tldr_robot.learn.ranks import Ranks
from tldr_robot.learn.returns import Ramp


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
    torch.set_num_threads(1)


@given(gamma=st.floats(0, 1), lam=st.floats(0, 1), cut=st.integers(0, 5))
def test_an_advantage_is_the_discounted_sum_of_the_errors_until_its_episode_ends(gamma, lam, cut):
    reward, value, later = torch.randn(3, 6, 1, dtype=torch.float64, generator=torch.Generator().manual_seed(1))
    errors, goes_on = reward + gamma * later - value, torch.arange(6)[:, None] != cut
    expected = [
        sum((gamma * lam) ** (k - t) * errors[k] for k in range(t, cut + 1 if t <= cut else 6)) for t in range(6)
    ]
    torch.testing.assert_close(advantages(reward, value, later, goes_on.double(), gamma, lam), torch.stack(expected))


def test_clipping_caps_a_gain_and_never_a_loss():
    ratio, advantage = torch.tensor([[2.0, 2, 0.5, 0.5], [1, -1, 1, -1]])
    assert clipped_slope(ratio, advantage, 0.25).tolist() == [0, -2, 0.5, 0]


def test_the_log_density_is_a_gaussians():
    noise, log_std = torch.randn(5, 3), torch.randn(3)
    true = torch.distributions.Normal(0, log_std.exp()).log_prob(noise * log_std.exp()).sum(1)
    torch.testing.assert_close(log_density(noise, log_std) - 1.5 * np.log(2 * np.pi), true)


def test_the_rate_follows_the_budget():
    assert [Ramp(done=done).decay(0.2) for done in (0, 0.5, 0.75, 1)] == pytest.approx([1, 1, 0.6, 0.2])


def random_samples(ppo, inputs, count=64):
    obs, noise = torch.randn(count, inputs), torch.randn(count, len(ppo.actor.log_std))
    density = log_density(noise, ppo.actor.log_std) + 0.4 * torch.randn(count)
    return Samples(obs, ppo.actor.draw(obs, noise), density, torch.randn(count), 15 * torch.randn(count))


def test_the_written_gradients_are_autograds():
    ppo = PPO((3, 5, 2), PpoSettings(width=8, depth=3, entropy=0.1), None, "cpu")
    samples = random_samples(ppo, 5)
    found = [gradient.clone() for gradient in ppo.gradients(samples)[0]]
    weights = actor, log_std, critic = [weight.clone().requires_grad_() for weight in ppo.optimiser.weights]

    def network(flat, values, sizes):
        for number, (columns, rows) in enumerate(itertools.pairwise(sizes)):
            weight, bias, flat = flat.tensor_split([rows * columns, rows * columns + rows])
            values = (torch.nn.functional.hardswish(values) if number else values) @ weight.view(rows, -1).T + bias
        return values

    value = 15 * network(critic, samples.critic_obs, [5, 8, 8, 8, 1])[:, 0]
    noise = (samples.action - network(actor, samples.critic_obs[:, :3], [3, 8, 8, 8, 2])) / log_std.exp()
    ratio = (log_density(noise, log_std) - samples.log_density).exp()
    gain = torch.minimum(ratio * samples.advantage, ratio.clamp(0.7, 1.3) * samples.advantage).mean()
    loss = ((value - samples.target) / 15).square().mean() - gain - 0.1 * log_std.sum()
    torch.testing.assert_close(found, list(torch.autograd.grad(loss, weights)))


def test_the_actor_and_the_critic_stay_symmetric_as_they_learn():
    (index, sign), (twin, turn) = mirrors = make_task(envs=1).mirror
    ppo = PPO((78, len(index), 12), PpoSettings(width=15, depth=3), mirrors, "cpu")
    for _ in range(3):
        ppo.update(random_samples(ppo, len(index)), 4, 2, 0.02, Ranks())
    obs = torch.randn(9, len(index))
    image, action = obs[:, index] * torch.tensor(sign).float(), ppo.actor.mean(obs)
    torch.testing.assert_close(ppo.actor.mean(image), action[:, twin] * torch.tensor(turn).float())
    torch.testing.assert_close(ppo.value(image), ppo.value(obs), atol=1e-4, rtol=0)
    assert ppo.actor.log_std.equal(ppo.actor.log_std[twin]) and (action - ppo.actor.mean(image)).abs().max() > 0.1


def test_ppo_finds_the_best_action_of_a_bandit():
    ppo = PPO((1, 1, 1), PpoSettings(width=16, value_scale=1), None, "cpu")
    for _ in range(25):
        obs, noise = torch.rand(128, 1), torch.randn(128, 1)
        action = ppo.actor.draw(obs, noise)
        reward = -(action - 0.5 * obs).square().flatten()
        with torch.no_grad():
            advantage, density = reward - ppo.value(obs), log_density(noise, ppo.actor.log_std)
        ppo.update(Samples(obs, action, density, advantage / advantage.std(), reward), 4, 1, 0.005, Ranks())
    assert ppo.actor(torch.tensor([[0.1], [0.9]])).flatten().tolist() == pytest.approx([0.05, 0.45], abs=0.08)


def updates_of(trainer, rounds):
    """The samples that each policy is given, in each of `rounds`. Nothing is learned from them."""
    learner, given = trainer.method.learner, {"goal_policy": [], "explorer": []}
    for name, samples in given.items():
        getattr(learner, name).update = lambda found, *rest, samples=samples: samples.append(found) or {}
    for _ in range(rounds):
        trainer.step()
    return given


@pytest.mark.parametrize("task", ["a1", "ant"])
def test_each_policy_learns_from_its_own_steps_as_it_took_them(task):
    """Mirrored or folded, a sample must have the density under the policy that is recorded for it."""
    trainer = make_ppo_trainer(task, explorer__episode_share=1, explorer__every=1, collect__envs=32)
    given = updates_of(trainer, 6)
    for name, samples in given.items():
        actor, last = getattr(trainer.method.learner, name).actor, samples[-1]
        noise = (last.action - actor.mean(last.critic_obs)) / actor.log_std.exp()
        torch.testing.assert_close(log_density(noise, actor.log_std), last.log_density, atol=1e-3, rtol=0)
        assert len(last.action) > 8
    rollout = trainer.method.learner.rollout
    assert sum(len(samples[-1].action) for samples in given.values()) == (rollout.fell >= rollout.ended).sum()


def test_with_phi_silenced_nothing_rewards_progress():
    trainer = make_ppo_trainer("point", explorer__every=1)
    method = trainer.method
    method.encoder.forward, method.encoder.update = lambda state: 0 * state, lambda *states: torch.zeros(())
    for ppo in (method.learner.goal_policy, method.learner.explorer):
        ppo.value = lambda obs: torch.zeros(len(obs))
    assert not any(samples.target.any() for each in updates_of(trainer, 4).values() for samples in each)
    method.encoder.forward = lambda state: state[:, :2]
    assert updates_of(trainer, 1)["goal_policy"][0].target.any()


def test_a_fall_has_its_value_and_a_time_limit_is_bootstrapped():
    sizes = {"collect__envs": 2, "ppo__rollout_steps": 3, "ppo__minibatches": 1}
    changes = {"ppo__gae_lambda": 1, "goal__discount": 0.5, "goal__early_discount": 0}
    method = make_ppo_trainer("point", fall_value=-8, **changes, **sizes).method
    learner, given = method.learner, []
    learner.rollout.ended[1], learner.rollout.fell[1, 0] = 1, 1
    learner.goal_policy.value = lambda obs: torch.full([len(obs)], 4.0)
    learner.goal_policy.update = lambda samples, *rest: given.append(samples) or {}
    learner.update_policies(learner.rollout.batch(), method.goal_obs, torch.ones(6), None, 1)
    (samples,) = given
    assert samples.target.tolist() == [1 + 0.5 * -3, 1 + 0.5 * 4, 1 + 0.5 * -8, 3, 3]


def test_it_learns_to_reach_the_pucks_goals():
    trainer = make_ppo_trainer("point", collect__envs=32, collect__episode_steps=50, ppo__width=32)
    before = trainer.validate()["reached"]
    for _ in range(50):
        trainer.step()
    assert before < 0.2 and trainer.validate()["reached"] > 0.8
