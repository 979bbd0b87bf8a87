"""The replay of pictures, who may see the true state, and which loss trains which convolutions."""

import copy

import numpy as np
import pytest
import torch

from tests.trainers import TINY, make_trainer
from tldr_robot import InputError, evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.learn.data.picture_replay import PictureReplay
from tldr_robot.learn.data.replay import Layout
from tldr_robot.observations.pictures import PictureObservations
from tldr_robot.observations.raw import RawObservations
from tldr_robot.report.run_plots import floor_figure
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.run_folder import Run
from tldr_robot.training.stored.storage import load_arrays

TASK = "pointmaze-pixels"
SMALL = {"pictures.channels": 4, "pictures.features": 8, "collect.round_updates": 1}
SIGHTS = [("pictures", "phi"), ("pictures", "pictures"), ("pictures", "state"), ("state", "pictures")]


def trained(steps=30, **changes):
    trainer = make_trainer(TASK, **SMALL | changes)
    before = copy.deepcopy(trainer.method.observations)
    for _ in range(steps):
        trainer.step()
    return trainer, before


def test_the_papers_replay_takes_under_five_gigabytes(monkeypatch):
    monkeypatch.setattr("tldr_robot.learn.data.replay.usable_memory", lambda: 1e11)
    s = load_settings("quadruped-pixels", "quadruped-pixels", overrides={"preset": "paper"})
    observations = PictureObservations(RawObservations(45, 12, (0, 1)), 64, s.pictures, s.encoder.size)
    replay = PictureReplay(
        Layout(observations.state_size, observations.actor_obs_size, 12),
        np.random.default_rng(0),
        s,
        observations,
        "cpu",
    )
    assert replay.pictures.shape == (300_000, 64, 64, 3) and replay.pictures.nbytes + replay.rows.nbytes < 5e9


def test_stacks_stay_within_their_episode_as_the_ring_turns():
    trainer, _ = trained(70, collect__replay_size=101, collect__steps_per_update=1000)
    replay, left = trainer.replay, trainer.replay.layout.steps_left
    assert replay.written > 3 * replay.capacity
    order = np.arange(replay.written - 101, replay.written) % 101
    for episode in np.split(order, np.flatnonzero(replay.rows[order, left] == 0) + 1)[:-1]:
        drawn = trainer.task.draw(replay.rows[episode, :2]).astype(int)
        expected = drawn[(np.arange(len(episode))[:, None] + [-2, -1, 0]).clip(0)]
        assert np.abs(replay.stacks(episode) - expected).max() <= 1


def test_a_batch_is_described_by_the_convolutions_as_they_are_now():
    trainer, _ = trained()
    observations, replay = trainer.method.observations, trainer.replay
    row = observations.state_terms.columns("replay_row").start
    batch = replay.sample(64, 3, 0.5, 0.2)
    for state in (batch.state, batch.next_state, batch.later_state, batch.goal):
        rows = state[:, row].long().numpy()
        np.testing.assert_array_equal(state[:, :2].detach(), replay.rows[rows, :2])
        torch.testing.assert_close(
            observations.encoded(state), observations.conv_encoder(torch.from_numpy(replay.stacks(rows)))
        )


@pytest.mark.parametrize(("encoder", "policy"), SIGHTS)
def test_each_network_sees_only_what_it_is_given_and_its_convolutions_learn(encoder, policy):
    trainer, before = trained(pictures__encoder=encoder, pictures__policy=policy)
    method, observations = trainer.method, trainer.method.observations
    row = observations.state_terms.columns("replay_row").start
    names = [name for name, _ in observations.named_parameters()]
    assert names and not any(
        torch.equal(observations.get_parameter(name), before.get_parameter(name)) for name in names
    )

    state, goal = trainer.replay.sample_states(16).chunk(2)
    moved = [torch.cat([x[:, :row] + x[:, :row].flip(0), x[:, row:]], 1) for x in (state, goal)]
    assert torch.equal(method.encoder(state), method.encoder(moved[0])) == (encoder == "pictures")
    assert torch.equal(method.goal_obs(state, goal), method.goal_obs(*moved)) == (policy != "state")

    inputs = trainer.task.inputs_toward(trainer.task.validation_goals())
    dark = {name: 0 * value if value.dtype == torch.uint8 else value for name, value in inputs.items()}
    assert torch.equal(method.drive(inputs)[0], method.drive(dark)[0]) == (policy == "state")
    torch.testing.assert_close(observations.actor_obs_from(inputs), trainer.task.observe(observations).actor_obs)


def test_lexa_learns_to_draw_what_it_sees_and_never_reads_the_true_state():
    trainer, before = trained(method="lexa", world__sequences=4, world__length=4, world__dreams=4, world__horizon=2)
    method, replay = trainer.method, trainer.replay
    assert not any(map(torch.equal, method.observations.parameters(), before.parameters()))
    replay.rows[:, : method.observations.state_terms.columns("replay_row").start] = np.nan
    reports = [method.update(replay, number) for number in range(60)]
    assert all(np.isfinite(float(value)) for value in reports[-1].values())
    assert reports[-1]["world/picture"] < reports[0]["world/picture"] / 2


@pytest.mark.parametrize(
    ("method", "encoder", "policy"),
    [
        *(("tldr", *policy_input) for policy_input in SIGHTS),
        ("tldr", "state", "state"),
        *(("metra", *s) for s in SIGHTS[:3]),
        ("lexa", "pictures", "phi"),
    ],
)
def test_each_trains_resumes_and_exports(method, encoder, policy, tmp_path, monkeypatch):
    monkeypatch.setattr("tldr_robot.tasks.pixels.puck.PuckPixels.episode_steps", 10)
    monkeypatch.setattr("tldr_robot.exporting.graphs.RECORDED_STEPS", 5)
    settings = TINY | SMALL | {"pictures.encoder": encoder, "pictures.policy": policy}
    folder = pretrain(TASK, steps=200, out=tmp_path / "run", method=method, overrides=settings, quiet=True)
    kept = load_arrays(folder / "checkpoint.npz")[0]["pictures"]
    pretrain(TASK, steps=400, out=folder, resume=True, quiet=True)
    np.testing.assert_array_equal(load_arrays(folder / "checkpoint.npz")[0]["pictures"][: len(kept)], kept)
    bundle = Bundle.open(export(folder, tmp_path / "bundle"))
    given = bundle.session("policy.onnx").get_inputs()[0]
    expected = ("tensor(uint8)", [3, 32, 32, 3]) if encoder == "pictures" else ("tensor(float)", [4])
    assert (given.type, given.shape[1:]) == expected and evaluate(bundle.path)["goals"] == 8
    assert floor_figure(Run.open(folder)).axes[1].has_data() == (method != "lexa")  # LEXA has no φ to draw.


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "peg"}, "tldr, metra or lexa"),
        ({"method": "lexa", "pictures.policy": "state"}, "sees only pictures"),
        ({"goal.reward": "sparse"}, "must be tldr"),
        ({"goal.steer": True}, "use the position"),
        ({"encoder.inputs": "position"}, "pictures.encoder=state"),
        ({"pictures.encoder": "state"}, "pictures or state"),
        ({"pictures.policy": "pictures"}, "round_updates=1"),
    ],
)
def test_what_pictures_cannot_do_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        make_trainer(TASK, **changes)
