"""Policies that learn from stored features, and that remember their own actions."""

import numpy as np
import torch

from tests.pixels.test_learning import SMALL, TASK, trained
from tests.trainers import TINY
from tldr_robot import evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle

RATES = [0.5, 0.1]


def test_stored_features_are_never_out_of_date():
    trainer, before = trained(0, pictures__refresh=3, pictures__batch_size=16)
    replay, convolutions = trainer.replay, trainer.method.observations.conv_encoder
    for _ in range(40):
        trainer.step()
        for columns in (replay.layout.state, replay.layout.goal) if len(replay) else ():
            stored = torch.from_numpy(replay.rows[: len(replay), columns])
            torch.testing.assert_close(stored, replay.look(stored))
    assert not any(map(torch.equal, convolutions.parameters(), before.conv_encoder.parameters()))


def test_only_the_saved_up_steps_of_phi_pass_through_the_convolutions():
    trainer, _ = trained(pictures__refresh=3, pictures__batch_size=16)
    replay, seen = trainer.replay, []
    replay.observations.conv_encoder.register_forward_hook(lambda module, given, features: seen.append(len(features)))
    batch = replay.sample(64, 3, 0.5, 0.2)
    assert not list(replay.encoder_steps(batch, 64, 5)) and not seen
    steps = list(replay.encoder_steps(batch, 64, 6))
    assert len(steps) == 3 and all(len(state) == 16 and state.requires_grad for pair in steps for state in pair)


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
