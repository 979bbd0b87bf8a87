"""The baselines and TLDR's ablations: each objective against a known answer, and each through the whole tool."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.trainers import TINY, fast, make_trainer, settings_for
from tldr_robot import InputError, evaluate, export, pretrain, run
from tldr_robot.bundle.reader import Bundle
from tldr_robot.learn.baselines.metra import skill_along, skill_reward
from tldr_robot.learn.baselines.quasimetric import Quasimetric, interval_quasimetric
from tldr_robot.learn.encoder import Encoder
from tldr_robot.learn.extensions.base import Aim
from tldr_robot.learn.extensions.steering import Dashes, downhill
from tldr_robot.learn.goal_rewards import DynamicalDistance, SparseReward
from tldr_robot.learn.methods import find_method
from tldr_robot.observations.raw import RawObservations
from tldr_robot.training.stored.storage import load_arrays

PLANE = RawObservations(2, 2, (0, 1))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
    torch.set_num_threads(1)


def plain_settings():
    return settings_for("point", auxiliary__width=32, auxiliary__learning_rate=3e-3, collect__batch_size=64)


def steps_from(state):
    action = 2 * torch.rand_like(state) - 1
    return SimpleNamespace(state=state, action=action, later_state=state + 0.2 * action, steps=torch.ones(len(state)))


@pytest.mark.parametrize("name", ["apt", "rnd", "disagreement"])
def test_a_bonus_is_greatest_where_nothing_has_been(name):
    bonus = find_method(name).bonus_kind(PLANE, plain_settings(), "cpu")
    losses = [bonus.update(steps_from(torch.rand(64, 2)), slice(None)) for _ in range(300)]
    scores = bonus(steps_from(torch.cat([torch.rand(64, 2), torch.tensor([[-1.5, 2.5]])])))
    assert scores.argmax() == 64 and scores[64] > 1.5 * scores[:64].mean() and losses[-1] < 0.6 * losses[0]


def test_the_bonuses_formulas():
    apt, rnd, ensemble = (
        find_method(n).bonus_kind(PLANE, plain_settings(), "cpu") for n in ("apt", "rnd", "disagreement")
    )
    points = torch.stack([torch.arange(12.0), torch.zeros(12)], dim=1)
    apt.features.forward = rnd.target.forward = lambda x: x
    assert apt.score(points, points, points)[0].item() == pytest.approx(np.log(1 + 5.5), abs=1e-3)
    rnd.predictor.forward = torch.zeros_like
    assert rnd.score(points, points, points)[[2, 11]].tolist() == [2, 12.5]  # 11 is clipped to 5
    ensemble.predictions = lambda state, action: torch.stack([0 * state, state, 2 * state])
    assert ensemble.score(points, points, None)[3] == 4.5


def test_metra_turns_phi_so_that_each_skill_is_the_direction_it_moves_in():
    """Each skill moves a step at right angles to itself, so φ must learn that rotation, at unit speed."""
    encoder = Encoder(2, fast("encoder", size=2, multiplier=fast("metra").multiplier))
    for _ in range(500):
        skill, state = skill_along(torch.randn(128, 2), False), torch.randn(128, 2)
        later = state + 0.1 * torch.stack([-skill[:, 1], skill[:, 0]], dim=1)
        encoder.update(state, later, lambda here, there, skill=skill: skill_reward(here, there, skill))
    assert skill_reward(encoder(state), encoder(later), skill).mean().item() == pytest.approx(0.95, abs=0.1)


def test_metra_aims_with_the_skill_that_points_at_the_goal():
    assert skill_along(torch.tensor([[3.0, -4]]), False)[0].tolist() == pytest.approx([0.6, -0.8])
    assert skill_along(torch.tensor([[1.0, 2, -9]]), True).tolist() == [[-0.5, 1, -0.5]]
    trainer = make_trainer("point", method="metra")
    for _ in range(30):
        trainer.step()
    assert trainer.replay.sample(50, 1, 1, 0).skill.norm(dim=1).tolist() == pytest.approx([1] * 50)
    trainer.method.encoder.forward = lambda state: state[:, :2]
    assert trainer.method.goal_obs(torch.ones(1, 8), torch.tensor([[1.0, -5]])).tolist() == [[0, -3]]
    at_the_goal = trainer.method.goal_obs(torch.full((1, 8), 60.0), torch.tensor([[60, 60 + 4e-6]]))
    assert 0 < at_the_goal.norm() < 1e-5  # rounding error points nowhere


def test_the_sparse_reward():
    batch = SimpleNamespace(later_state=torch.tensor([[1.0, 1], [1, 1.3], [1, 2]]), steps=torch.full([3], 2.0))
    batch.goal = torch.ones(3, 2)
    assert SparseReward(0)(batch, None).tolist() == [0, -2, -2]
    assert SparseReward(0.5)(batch, None).tolist() == [0, 0, -2]


def test_ddl_learns_the_mean_time_taken_not_the_shortest():
    """Half the episodes take 10 steps to a metre, and half take 30."""
    ddl = DynamicalDistance(PLANE, plain_settings(), "cpu")
    for _ in range(500):
        state, metres = torch.rand(128, 2), 2 * torch.rand(128, 1)
        ddl.update(state, state + metres * torch.tensor([1, 0]), metres[:, 0] * (10 + 20 * (torch.arange(128) % 2)))
    assert ddl.steps(torch.tensor([[0.5, 0.5]]), torch.tensor([[1.5, 0.5]])).item() == pytest.approx(20, abs=2.5)


def test_the_interval_quasimetric_measures_a_union():
    a, b = torch.tensor([[[[0.0, 1, 5, 9], [0, 0, 0, 0]]], [[[2, 3, 6, 0], [1, 1, 1, 1]]]])
    assert interval_quasimetric(a, b, 0.5).item() == 0.5 * 4 + 0.5 * 2.5
    assert interval_quasimetric(b, a, 1.0).item() == 9


@given(arrays(float, (3, 1, 2, 4), elements=st.floats(-9, 9)))
def test_the_interval_quasimetric_obeys_the_triangle_inequality(points):
    a, b, c = torch.from_numpy(points)
    assert interval_quasimetric(a, a, 0.3) == 0
    assert interval_quasimetric(a, c, 0.3) <= interval_quasimetric(a, b, 0.3) + interval_quasimetric(b, c, 0.3) + 1e-9


def test_qrl_learns_that_a_one_way_ring_is_longer_backward():
    qrl, angle = Quasimetric(PLANE, plain_settings(), "cpu"), torch.arange(8) * torch.pi / 4
    ring = torch.stack([angle.cos(), angle.sin()], dim=1)
    for _ in range(600):
        index = torch.randint(8, (64,))
        qrl.update(ring[index], torch.zeros(64, 2), ring[(index + 1) % 8])
    points = qrl.point(qrl.latent(ring))
    assert qrl(points, points.roll(-1, 0)).mean().item() == pytest.approx(1.1, abs=0.3)
    assert qrl(points, points.roll(1, 0)).mean() > 3.5


def test_steering_follows_phi_and_not_the_straight_line():
    """This φ counts only x, so the way to (30, 40) is straight along x."""
    goal = downhill(lambda state: state[:, :1], torch.zeros(1, 3), torch.tensor([[30.0, 40, 7]]))
    assert goal[0].tolist() == pytest.approx([50, 0, 7])


@pytest.mark.parametrize(("goal", "steps_per_metre"), [([1.0, 2, 7], 10), ([30.0, 40, 7], 0.1)])
def test_a_goal_in_sight_or_on_a_flat_is_aimed_at_directly(goal, steps_per_metre):
    aimed = downhill(lambda state: steps_per_metre * state[:, :1], torch.zeros(1, 3), torch.tensor([goal]))
    assert aimed[0].tolist() == goal


def test_dashes_begin_at_the_goal_and_end_with_the_episode():
    headings, goal, far = Dashes(1, 10**6, "cpu"), torch.zeros(1, 2), torch.full((1, 2), 9.0)
    states = [(far, 5), (goal, 6), (far, 7), (far, 0)]
    before, first, second, anew = (
        headings.pursue(Aim(goal, goal, goal), s, s, torch.tensor([time])).shown for s, time in states
    )
    assert not before.any() and not anew.any() and first.norm().item() == pytest.approx(8)
    torch.testing.assert_close(second - far, first)


@pytest.mark.parametrize(
    "changes",
    [
        *({"method": name} for name in ("metra", "apt", "rnd", "disagreement")),
        {"method": "metra", "metra.discrete": True, "metra.size": 12},
        *({"goal.reward": name} for name in ("sparse", "ddl", "qrl")),
        *({"explorer.novelty": name} for name in ("apt", "rnd", "disagreement")),
    ],
    ids=str,
)
def test_each_trains_resumes_and_exports(changes, tmp_path):
    pretrain("point", steps=240, out=tmp_path / "run", overrides=TINY | changes, quiet=True)
    pretrain("point", steps=400, out=tmp_path / "run", resume=True, quiet=True)
    bundle = export(tmp_path / "run", tmp_path / "bundle")
    expected = {"tldr": {"policy", "explorer", "encoder"}, "metra": {"policy", "encoder"}}
    graphs = {name.removesuffix(".onnx") for name in Bundle.open(bundle).graphs}
    assert graphs == expected.get(changes.get("method", "tldr"), {"explorer"}) and evaluate(bundle)["coverage"] >= 1
    if "policy" not in graphs:
        with pytest.raises(InputError, match="only an explorer"):
            run(bundle, goals=[(1, 1)])


def test_learning_offline_collects_nothing(tmp_path):
    data = pretrain("point", steps=800, out=tmp_path / "data", method="metra", overrides=TINY, quiet=True)
    offline = TINY | {"offline": str(data)}
    learned = pretrain("point", steps=400, out=tmp_path / "learned", overrides=offline, quiet=True)
    (theirs, _), (ours, facts) = (load_arrays(run / "checkpoint.npz") for run in (data, learned))
    np.testing.assert_array_equal(ours["replay"][:, :18], theirs["replay"][:, :18])
    assert facts["counters"]["updates"] == 48
    with pytest.raises(InputError, match="same task"):
        pretrain("pointmaze-large", steps=8, out=tmp_path / "other", overrides=offline, quiet=True)


def test_metra_is_refused_for_a_robot():
    with pytest.raises(InputError, match="position and heading"):
        make_trainer("a1", method="metra")


@pytest.mark.parametrize(("second", "live"), [(0.01, 1), (0.3, 2)])
def test_phi_counts_its_live_dimensions_and_the_steps_that_are_too_long(second, live):
    encoder = Encoder(3, fast("encoder").model_copy(update={"scale_inputs": False}))
    encoder.net = torch.nn.Identity()
    state = torch.randn(200, 3, generator=torch.Generator().manual_seed(0)) * torch.tensor([50, 50 * second, 0.1])
    steps = torch.where(torch.arange(200)[:, None] < 50, 1.2, 0.9) * torch.tensor([1.0, 0, 0])
    assert encoder.health(state, state + steps) == {"live_dimensions": live, "over_limit": 0.25}
