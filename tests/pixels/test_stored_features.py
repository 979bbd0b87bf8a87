"""Policies that learn from stored features, and that remember their own actions."""

import numpy as np
import torch

from tests.pixels.test_learning import SMALL, TASK, trained
from tests.trainers import TINY
from tldr_robot import evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle

RATES = [0.5, 0.1]


def stale_episodes(replay):
    """For each episode, whether its features differ from what the convolutions give now. None may be partly so."""
    stored = torch.from_numpy(replay.rows[: len(replay), replay.layout.state])
    stale = ((stored - replay.look(stored)).abs().amax(1) > 1e-3).numpy()
    episodes = np.split(stale, np.flatnonzero(replay.rows[: len(replay), replay.layout.steps_left] == 0) + 1)[:-1]
    assert all(episode.all() or not episode.any() for episode in episodes)
    return [episode.all() for episode in episodes]


def test_a_new_episode_renews_whole_episodes():
    trainer, _ = trained(60, pictures__refresh=2, collect__steps_per_update=10_000)
    replay = trainer.replay
    assert len(stale_episodes(replay)) > 5 and not any(stale_episodes(replay))
    with torch.no_grad():
        for weight in replay.observations.conv_encoder.parameters():
            weight += 0.1
    assert all(stale_episodes(replay))
    first = np.arange(int(replay.rows[0, replay.layout.steps_left]) + 1)
    episode = replay.rows[first].copy()
    replay.illustrate(episode, replay.pictures[first])
    replay.add(episode)
    *older, newest = stale_episodes(replay)
    assert not newest and 1 <= older.count(False) <= 2


def test_only_the_batches_of_phi_pass_through_the_convolutions():
    trainer, before = trained(pictures__refresh=1, pictures__batch_size=16)
    replay, convolutions = trainer.replay, trainer.method.observations.conv_encoder
    assert not any(map(torch.equal, convolutions.parameters(), before.conv_encoder.parameters()))
    seen = []
    convolutions.register_forward_hook(lambda module, given, features: seen.append(len(features)))
    batch = replay.sample(64, 3, 0.5, 0.2)
    assert not seen
    state, next_state = replay.encoder_steps(batch, 64)
    assert seen == [16, 16] and state.requires_grad and next_state.requires_grad


def test_the_memory_is_a_running_average_of_the_actions_of_its_episode():
    trainer, _ = trained(pictures__action_memory=RATES)
    replay, at = trainer.replay, trainer.replay.layout
    rows, expected = replay.rows[: len(replay)], np.zeros((2, 2))
    memories = replay.observations.memory_in(torch.from_numpy(rows[:, at.critic_obs]))
    assert memories.abs().max() > 0.3
    for row, memory in zip(rows, memories, strict=True):
        np.testing.assert_allclose(memory, expected.ravel(), atol=1e-5)
        expected += np.array(RATES)[:, None] * (row[at.action] - expected)
        expected *= row[at.steps_left] > 0


def test_a_run_with_both_resumes_and_its_bundle_carries_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("tldr_robot.tasks.pixels.puck.PuckPixels.episode_steps", 10)
    monkeypatch.setattr("tldr_robot.exporting.graphs.RECORDED_STEPS", 5)
    settings = TINY | SMALL | {"pictures.refresh": 2, "pictures.action_memory": RATES}
    folder = pretrain(TASK, steps=200, out=tmp_path / "run", overrides=settings, quiet=True)
    pretrain(TASK, steps=400, out=folder, resume=True, quiet=True)
    bundle = Bundle.open(export(folder, tmp_path / "bundle"))
    dark, memory = np.zeros((1, 3, 32, 32, 3), np.uint8), np.ones((1, 4), np.float32)
    given = {"observation": dark, "goal": dark, "memory": memory}
    action, after = bundle.session("policy.onnx").run(["action", "next_memory"], given)
    np.testing.assert_allclose(after[0], (1 + np.array(RATES)[:, None] * (action - 1)).ravel(), atol=1e-5)
    assert evaluate(bundle.path)["goals"] == 8
